"""Reading the collection again with a new champion.

The batches are shares of the pages' ids, so the tasks need no list between them. Each page records the model that read
it, which lets a retry or a later run go on where this one stopped.
"""

import logging
import math

from hastalipi.collection import Collection, rereading
from hastalipi.progress import tracked
from hastalipi.reading.reader import Reader
from hastalipi.registry.references import DEFAULT_NAME, fetch, is_local, name_of
from hastalipi.store import open_store

log = logging.getLogger(__name__)

_BATCH_PAGES = 50
_MOST_BATCHES = 256  # Airflow maps a task over at most 1,024 items.


def pin_model(chosen: str | None, promoted: str | None = None) -> str:
    """The version that all batches read with: the chosen one, or else the champion of the name that was promoted."""
    if chosen and is_local(chosen):
        return chosen
    name = promoted.partition("@")[0] if promoted else DEFAULT_NAME
    return name_of(fetch(chosen or (None if name == DEFAULT_NAME else f"{name}@champion")))


def list_batches(model: str, chosen: str | None = None) -> list[str]:
    """The batches' names, such as "2 of 5". Only a model that was `chosen` also reads the pages of other names."""
    outdated = rereading.outdated_pages(Collection(open_store()), name_of(fetch(model)), any_name=bool(chosen))
    log.info("%s has %d pages to read again.", model, len(outdated))
    count = min(math.ceil(len(outdated) / _BATCH_PAGES), _MOST_BATCHES)
    return [f"{number} of {count}" for number in range(1, count + 1)]


def read_batch(model: str, chosen: str | None, batch: str) -> dict[str, int]:
    """Read one share of the outdated pages, and count those that were read and those that could not be."""
    number, count = map(int, batch.split(" of "))
    collection, reader = Collection(open_store()), Reader.load(model)
    outdated = rereading.outdated_pages(collection, reader.name, any_name=bool(chosen))
    ids = [id for id in outdated if int(id, 16) % count == number - 1]
    return rereading.reread(collection, reader, tracked(ids, "pages read"))._asdict()
