"""Running several trainings at once on one machine, each in a process of its own.

On a CPU, two trainings of one thread each get more done than two threads of one training. The processes are started
afresh, because a Celery worker cannot have children by `multiprocessing`, and a fork of a process that has used torch's
threads hangs.
"""

import json
import logging
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from importlib import import_module
from typing import Any

import psutil

from hastalipi import errors
from hastalipi.environment import thread_count
from hastalipi_tasks import events

log = logging.getLogger(__name__)

_MEMORY_OF_ONE = 5e9  # In bytes. A run on the public sets takes about 4 GB.


def _call(name: str, arguments: list[Any]) -> Any:
    module, _, function = name.partition(".")
    return getattr(import_module(f"hastalipi_tasks.{module}"), function)(*arguments)


def _process_count(calls: int) -> int:
    """As many as there are cores and memory for. A GPU is kept busy by one."""
    count = min(calls, thread_count(), int(psutil.virtual_memory().available // _MEMORY_OF_ONE))
    if count < 2:
        return 1
    from hastalipi.training.hardware import detect_hardware

    return count if detect_hardware().device.type == "cpu" else 1


class _Children:
    """Processes that each make one call. They end when their standard input closes, so none outlives this process."""

    def __init__(self, name: str, threads: int) -> None:
        self._name, self._threads = name, threads
        self._started: list[subprocess.Popen[bytes]] = []
        self._lock, self._stopped = threading.Lock(), False

    def call(self, arguments: list[Any]) -> Any:
        ours, theirs = os.pipe()
        environment = os.environ | {"HASTALIPI_THREADS": str(self._threads), "HASTALIPI_EVENTS_FD": str(theirs)}
        command = [sys.executable, "-m", __name__, self._name, json.dumps(arguments)]
        with os.fdopen(ours) as received:
            with self._lock, os.fdopen(theirs, "w"):
                if self._stopped:
                    return None
                child = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, pass_fds=[theirs])
                self._started.append(child)
            outcome: dict[str, Any] = {}
            for event in map(json.loads, received):
                if "log" in event:
                    log.info("%s", event["log"])
                else:
                    outcome |= event
        code = child.wait()
        if "result" in outcome:
            return outcome["result"]
        if outcome.get("error"):
            raise getattr(errors, outcome["crash"].partition(":")[0], errors.TrainingError)(outcome["error"])
        raise RuntimeError(outcome.get("crash") or f"A training process ended with code {code}, perhaps out of memory")

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for child in self._started:
                assert child.stdin is not None
                with suppress(OSError):
                    child.stdin.close()


def run_side_by_side(name: str, calls: list[list[Any]]) -> list[Any]:
    """The results of ``module.function`` of this package for each list of arguments. The first failure ends all."""
    count = _process_count(len(calls))
    if count == 1:
        return [_call(name, arguments) for arguments in calls]
    log.info("Training %d runs side by side", count)
    children = _Children(name, thread_count() // count)
    with ThreadPoolExecutor(count) as pool:
        try:
            futures = [pool.submit(children.call, arguments) for arguments in calls]
            for future in as_completed(futures):
                future.result()
        finally:
            children.stop()
    return [future.result() for future in futures]


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with events.reporting():
        events.send(result=_call(sys.argv[1], json.loads(sys.argv[2])))
