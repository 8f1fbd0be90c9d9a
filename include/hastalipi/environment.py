"""What the environment says about this machine: where local state lives, and how many cores to use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from hastalipi.errors import SettingsError

_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def home() -> Path:
    """The folder of all local state: ``HASTALIPI_HOME``, or else the user's data folder."""
    chosen = os.environ.get("HASTALIPI_HOME")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("hastalipi")


def _quota() -> float:
    """The cores' worth of time that this process's control groups allow, in either version of those."""
    least = math.inf
    with suppress(OSError):
        for _, controllers, group in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            # A container sees its own group at the root, under whatever name it has outside.
            root, own = _GROUPS / controllers, Path(group.lstrip("/"))
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            for folder in (own, *own.parents) if not controllers or "cpu" in controllers.split(",") else ():
                with suppress(OSError, ValueError, ZeroDivisionError):
                    time, period = map(int, " ".join((root / folder / name).read_text() for name in names).split())
                    least = min(least, time / period) if time > 0 else least
    return least


def allowed_cores() -> list[int]:
    """The numbers of the cores that this process may run on."""
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))


def whole_number(variable: str, least: int) -> int | None:
    """The number in an environment variable, if it is set."""
    if not (chosen := os.environ.get(variable)):
        return None
    if not chosen.isdecimal() or int(chosen) < least:
        raise SettingsError(f"{variable} must be a whole number from {least} up, and is {chosen!r}.")
    return int(chosen)


def chosen_device() -> str:
    """``HASTALIPI_DEVICE``: auto, cuda or cpu. With auto, training uses a GPU if it finds one, and reading does not."""
    if (chosen := os.environ.get("HASTALIPI_DEVICE") or "auto") not in ("auto", "cuda", "cpu"):
        raise SettingsError(f"HASTALIPI_DEVICE must be auto, cuda or cpu, and is {chosen!r}.")
    return chosen


def thread_count() -> int:
    """How many threads one job may use: ``HASTALIPI_THREADS``, or else one for each allowed core, up to eight."""
    return whole_number("HASTALIPI_THREADS", 1) or max(int(min(len(allowed_cores()), _quota() + 0.25, 8)), 1)
