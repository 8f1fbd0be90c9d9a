"""The model in use, and the processes that read with it."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures.process import BrokenProcessPool
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, TypeVar

from hastalipi.errors import HastalipiError, StoreUnavailableError
from hastalipi.reading.pool import reading_pool
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.references import STARTER, fetch, name_of
from hastalipi.registry.watch import ReferenceWatch
from hastalipi.serving.jobs import try_out
from hastalipi.serving.messages import RequestError
from hastalipi.serving.waiting import run_while_marked

T = TypeVar("T")
log = logging.getLogger(__name__)

_LOOK_EVERY = 2  # Seconds.


def _first_bundle(reference: str | None) -> Bundle:
    try:
        return fetch(reference)
    except StoreUnavailableError as error:
        if reference:
            raise
        log.warning("%s Serving starter until it answers.", error)
        return fetch(STARTER)


@asynccontextmanager
async def temporary_file(content: bytes = b"") -> AsyncIterator[Path]:
    """A file that the worker processes can open, and that only this user can read."""
    with NamedTemporaryFile(prefix="hastalipi-serve-", delete=False) as file:
        path = Path(file.name)
    try:
        if content:
            await asyncio.to_thread(path.write_bytes, content)
        yield path
    finally:
        with suppress(OSError):  # Windows refuses while an abandoned job has the file open.
            path.unlink()


class Workers:
    """Runs jobs with whichever version a reference named last. A request keeps the version that it began with."""

    def __init__(self, reference: str | None, jobs: int) -> None:
        self.bundle, self._reference, self._jobs = _first_bundle(reference), reference, jobs
        self._pool, self._watch = reading_pool(jobs), ReferenceWatch(reference)

    async def run(self, job: Callable[..., T], *arguments: Any) -> T:
        """Do a job in a worker. If this call is cancelled, the job stops before its next page.

        If a worker dies, as one may for want of memory, new ones take over.
        """
        pool = self._pool
        try:
            async with temporary_file() as marker:
                return await asyncio.wrap_future(pool.submit(run_while_marked, marker, job, *arguments))
        except BrokenProcessPool:
            if pool is self._pool:
                log.warning("A reading process has died; starting new ones.")
                self._pool = reading_pool(self._jobs)
            raise RequestError(503, "The process that was reading the file has died; try again.") from None

    async def warm_up(self) -> None:
        """Start the workers, so that the first requests do not wait for that."""
        await asyncio.gather(*(self.run(try_out, self.bundle) for _ in range(self._jobs)))

    async def follow(self) -> None:
        """Move to each new version once it has been downloaded and has read something. Never returns."""
        trouble, refused = "", None
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            try:
                if await asyncio.to_thread(self._watch.manifest) not in (self.bundle.manifest, refused):
                    bundle = await asyncio.to_thread(fetch, self._reference)
                    try:
                        await self.run(try_out, bundle)
                    except Exception as error:  # ONNX Runtime's errors have no base of their own.
                        refused = None if isinstance(error, RequestError) else bundle.manifest
                        raise HastalipiError(f"{bundle.manifest.reference} cannot read: {error}") from error
                    self.bundle = bundle
                    log.info("Now serving %s.", name_of(bundle))
                trouble = ""
            except (HastalipiError, OSError) as error:
                if not trouble:
                    log.warning("%s Still serving %s.", error, name_of(self.bundle))
                trouble = str(error)

    def close(self) -> None:
        """End the processes."""
        self._pool.shutdown(cancel_futures=True)
