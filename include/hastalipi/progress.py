"""Progress of long work, as log lines, which read as well in a terminal as in Airflow's task log."""

import logging
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")
log = logging.getLogger(__name__)

_INTERVAL = 15


def duration(seconds: float) -> str:
    """A time as people say it: 40 s, 12 min, 2 h 05 min."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def tracked(items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
    """Pass items through, and now and then log how many are done and, if the total is known, the time left."""
    total = len(items) if total is None and isinstance(items, Sized) else total
    started = reported = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - reported > _INTERVAL:
            reported = now
            left = f" of {total:,}, {duration((now - started) / done * max(total - done, 0))} left" if total else ""
            log.info("%s: %s%s", what, f"{done:,}", left)
