"""Stopping a job whose client has gone.

A job runs in a worker process, which cannot see the connection. The server therefore keeps an empty file for as long
as it waits for a job, and the job looks for that file between two pages.
"""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any, TypeVar

from starlette.requests import Request

from hastalipi.serving.messages import RequestError

T = TypeVar("T")

CLIENT_CLOSED = 499  # The status that nginx logs for this case. No client ever sees it, but the metrics count it.

_marker: Path | None = None


def _abandoned() -> RequestError:
    return RequestError(CLIENT_CLOSED, "The client closed the connection before the answer was ready.")


def stop_if_abandoned() -> None:
    """In a worker: raise an error if the server no longer waits for the job that is running."""
    if _marker and not _marker.exists():
        raise _abandoned()


def run_while_marked(marker: Path, job: Callable[..., T], *arguments: Any) -> T:
    """In a worker: run a job, which is abandoned once the file `marker` is gone."""
    global _marker
    _marker = marker
    try:
        stop_if_abandoned()
        return job(*arguments)
    finally:
        _marker = None


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def while_connected(request: Request, work: Awaitable[T]) -> T:
    """Await some work, and cancel it if the client goes. The request's body must have been read already."""
    working, gone = asyncio.ensure_future(work), asyncio.ensure_future(_disconnection(request))
    try:
        await asyncio.wait([working, gone], return_when=asyncio.FIRST_COMPLETED)
        if working.done():
            return working.result()
        raise _abandoned()
    finally:
        working.cancel()
        gone.cancel()
