"""Training with as many threads as there are idle cores.

torch's threads wait for each other at the end of every operation. If one shares its core with another process, all
wait for that process's turn to end, and two threads do many times worse than one.
"""

import os
from time import monotonic

import psutil
import torch

from hastalipi.environment import allowed_cores, thread_count

_LOOK_EVERY = 0.5  # Seconds.
_TOLERATED = 0.3  # The share of a core that others may take before it counts as theirs.


def _others_seconds() -> float:
    """The time that the allowed cores have given to other processes, but for a constant."""
    cores, own = psutil.cpu_times(percpu=True), os.times()
    used = (cores[at] for at in allowed_cores() if at < len(cores))
    return float(sum(each.user + each.system + getattr(each, "nice", 0) for each in used)) - own.user - own.system


class ThreadCount:
    """Starts with one thread and follows the load, unless ``HASTALIPI_THREADS`` fixes the number."""

    def __init__(self) -> None:
        self._most = thread_count()
        self._fixed = self._most == 1 or bool(os.environ.get("HASTALIPI_THREADS"))
        self._looked = monotonic(), _others_seconds()
        torch.set_num_threads(self._most if self._fixed else 1)

    def adjust(self) -> None:
        """To be called between steps."""
        if self._fixed or (seconds := monotonic() - self._looked[0]) < _LOOK_EVERY:
            return
        before, self._looked = self._looked[1], (monotonic(), _others_seconds())
        taken = (self._looked[1] - before) / seconds
        torch.set_num_threads(max(min(int(len(allowed_cores()) - taken + _TOLERATED), self._most), 1))
