"""Making batches in other processes, so that a GPU does not wait for one Python thread.

A Celery worker's process is daemonic, and `multiprocessing` starts no children from it. A plain fork works, and also
hands over the batch makers, which are closures over gigabytes of images.
"""

import os
import signal
import traceback
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from itertools import cycle
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from queue import Queue
from threading import Thread
from typing import NoReturn

import torch
from safetensors.torch import load, save
from torch import Tensor

from hastalipi.errors import TrainingError
from hastalipi.synthesis.sampling import Random

Batch = dict[str, Tensor]

STREAMS = 12
"""Batches come in turn from so many seeded streams, however many processes share those."""

_AHEAD = 3


def _make(streams: list[Iterator[Batch]], pipe: Connection) -> NoReturn:
    made: Queue[bytes] = Queue(_AHEAD)

    def send() -> None:
        try:
            while True:
                pipe.send_bytes(made.get())
        finally:
            os._exit(0)  # The training has ended or died.

    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        torch.set_num_threads(1)  # The parent's other threads did not come along, and would be waited for.
        Thread(target=send, daemon=True).start()
        for stream in cycle(streams):
            made.put(save({name: tensor.contiguous() for name, tensor in next(stream).items()}))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


def _end(process: int) -> None:
    os.kill(process, signal.SIGKILL)
    os.waitpid(process, 0)


def loaded(batches: Callable[[Random], Iterator[Batch]], rng: Random, processes: int) -> Generator[Batch, None, None]:
    """Batches without end, which are the same for the same `rng` with any number of processes."""
    streams, pipes = [batches(own) for own in rng.spawn(STREAMS)], []
    processes = min(processes, STREAMS)
    with ExitStack() as stack:
        for number in range(processes):
            ours, theirs = Pipe(duplex=False)
            pipes.append(stack.enter_context(ours))
            if not (process := os.fork()):
                for pipe in pipes:
                    pipe.close()
                _make(streams[number::processes], theirs)
            theirs.close()
            stack.callback(_end, process)
        for stream in cycle(range(STREAMS)):
            try:
                yield load(pipes[stream % processes].recv_bytes())
            except EOFError:
                raise TrainingError("A process that makes batches has died; the task's log may say why.") from None
