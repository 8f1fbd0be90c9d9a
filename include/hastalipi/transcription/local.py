"""Sharing a transcription out among the processes of this machine."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from hastalipi.reading.pool import reader_of, reading_pool
from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle
from hastalipi.transcription.inputs import Input
from hastalipi.transcription.job import Job, Note
from hastalipi.transcription.transcriber import Transcriber

Outcome = tuple[Input, Note]

_transcribers: list[Transcriber] = []


def _attempt(transcriber: Transcriber, reader: Reader, each: Input) -> Outcome:
    note = transcriber.attempt(each.name, partial(transcriber.transcribe, reader, stamp=each.stamp))
    return each, note or transcriber.note(each.name)


def _in_worker(job: Job, bundle: Bundle, each: Input) -> Outcome:
    if not _transcribers:  # A worker serves only one job, and its hints take time to prepare.
        _transcribers.append(Transcriber(job))
    return _attempt(_transcribers[0], reader_of(bundle), each)


def _until_a_worker_dies(
    job: Job, bundle: Bundle, waiting: deque[Input], jobs: int, interrupted: list[Input]
) -> Iterator[Outcome]:
    """Work through `waiting`. If a worker dies, the pool is lost, and what it was doing goes into `interrupted`."""
    running: dict[Future[Outcome], Input] = {}
    # A forked worker would share this process's open connections to an S3 server.
    with reading_pool(jobs, fork="://" not in job.source + job.target) as pool:
        try:
            while waiting or running:
                while waiting and len(running) < jobs:
                    future = pool.submit(_in_worker, job, bundle, waiting[0])
                    running[future] = waiting.popleft()
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield future.result()
                    del running[future]
        except BrokenProcessPool:
            interrupted += running.values()


def transcribe_all(job: Job, bundle: Bundle, inputs: Sequence[Input], jobs: int) -> Iterator[Outcome]:
    """Transcribe some inputs, and yield each with its note as it ends. This is for a program without other threads."""
    transcriber = Transcriber(job)
    # What failed before comes last, so that a file which kills the whole process cannot block the others for ever.
    waiting = deque(sorted(inputs, key=lambda each: transcriber.note(each.name).error is not None))
    if (jobs := min(jobs, len(waiting))) < 2:
        reader = Reader(bundle)
        yield from (_attempt(transcriber, reader, each) for each in waiting)
        return
    while waiting:
        interrupted: list[Input] = []
        yield from _until_a_worker_dies(job, bundle, waiting, jobs, interrupted)
        for each in interrupted:  # Each is tried again alone, which shows whether it was the cause.
            died: list[Input] = []
            yield from _until_a_worker_dies(job, bundle, deque([each]), 1, died)
            if died:
                yield each, transcriber.give_up(each.name)
