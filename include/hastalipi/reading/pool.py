"""Reading in several processes, since threads would wait for one another in the part of a page that is Python."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from pathlib import Path

from PIL import Image

from hastalipi.errors import HastalipiError, ImageError
from hastalipi.imaging.decode import OnePage, Source, extent
from hastalipi.imaging.picture import Picture
from hastalipi.reading.options import Options
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Level, Page
from hastalipi.registry.bundle import Bundle

Result = tuple[Page, Picture] | ImageError

_TASK_PIXELS, _TASK_FILES = 1_500_000, 128
_NO_IMAGE = Image.new("L", (1, 1))

_readers: list[Reader] = []
_options: list[Options] = []


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(options: Options | None) -> None:
    _options[:] = [options or Options()]  # Given once, since a word list may be large.
    os.environ["HASTALIPI_THREADS"] = "1"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle.
    threading.Thread(target=_end_with_parent, daemon=True).start()


def reading_pool(jobs: int, fork: bool = False, options: Options | None = None) -> ProcessPoolExecutor:
    """Workers of one thread each. A `fork` starts at once, but is only safe in a process that has no other threads."""
    context = multiprocessing.get_context("fork" if fork and sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(jobs, context, _start_worker, (options,))


def reader_of(bundle: Bundle) -> Reader:
    """In a worker: the reader of a bundle, which is kept until another bundle is asked for."""
    if not _readers or _readers[0].folder != bundle.folder:
        _readers[:] = [Reader(bundle)]
    return _readers[0]


def _tasks(sources: Iterable[Path | bytes]) -> Iterator[list[Source]]:
    """Each page of a document by itself, and small images together, since those are read faster in batches."""
    task, pixels = list[Source](), 0
    for source in sources:
        count, size = extent(source) if isinstance(source, Path) else (1, _TASK_PIXELS)
        for number in range(1, count + 1):
            task.append(OnePage(source, number) if isinstance(source, Path) and count > 1 else source)
            if (pixels := pixels + size) >= _TASK_PIXELS or len(task) == _TASK_FILES:
                yield task
                task, pixels = [], 0
    if task:
        yield task


def _read(bundle: Bundle, task: list[Source], level: Level, images: bool) -> list[Result]:
    return [
        each if images or isinstance(each, ImageError) else (each[0], each[1]._replace(image=_NO_IMAGE, original=None))
        for each in reader_of(bundle).stream(task, level, _options[0], images)
    ]


def stream_in_processes(
    bundle: Bundle, sources: Iterable[Path | bytes], level: Level, options: Options, jobs: int, images: bool
) -> Iterator[Result]:
    """`Reader.stream` in the same order, for a program without threads. Pictures have their pixels only if `images`."""
    tasks: Iterator[list[Source]] = _tasks(sources) if jobs > 1 else ([source] for source in sources)
    if len(first := list(islice(tasks, jobs))) < 2:
        yield from Reader(bundle).stream(chain.from_iterable(chain(first, tasks)), level, options, images)
        return
    pool = reading_pool(len(first), True, options)
    try:
        submitted = (pool.submit(_read, bundle, task, level, images) for task in chain(first, tasks))
        waiting = deque(islice(submitted, 3 * jobs))
        while waiting:
            results = waiting.popleft().result()
            waiting.extend(islice(submitted, 1))
            yield from results
    except BrokenProcessPool:
        raise HastalipiError("A reading process has died, perhaps for want of memory; try fewer --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)
