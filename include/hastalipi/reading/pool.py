"""Reading in several processes, since most of a page's time is spent in Python."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle

_readers: list[Reader] = []


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    os.environ["HASTALIPI_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def reading_pool(jobs: int) -> ProcessPoolExecutor:
    """Workers of one thread each. They are spawned, since a fork would copy locks that other threads hold."""
    return ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)


def reader_of(bundle: Bundle) -> Reader:
    """In a worker: the reader of a bundle, which is kept until another bundle is asked for."""
    if not _readers or _readers[0].folder != bundle.folder:
        _readers[:] = [Reader(bundle)]
    return _readers[0]
