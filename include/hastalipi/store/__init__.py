"""The store, which is all that the steps of the workflow and the programs that read have in common."""

import os
from pathlib import Path

from hastalipi.environment import home
from hastalipi.errors import SettingsError
from hastalipi.store.base import Entry, Store
from hastalipi.store.folder import FolderStore

__all__ = ["Entry", "FolderStore", "Store", "open_store"]


def open_store(location: str | None = None, *, patience: float = 60) -> Store:
    """The store at a folder or an ``s3://bucket/prefix``; by default ``HASTALIPI_STORE``, or else the home's own.

    `patience` is how many seconds a request waits for an S3 server that is down.
    """
    configured = os.environ.get("HASTALIPI_STORE")
    location = location or configured
    if not location:
        return FolderStore(home() / "store")
    if location.startswith("s3://"):
        from hastalipi.store.s3 import S3Store

        # Any other bucket may be just the target of a transcription, which needs no conditional writes.
        return S3Store(location, patience, probe_early=location == configured)
    if "://" in location:
        raise SettingsError(f"A store is a folder or s3://bucket/prefix, and not {location.partition('://')[0]}://.")
    return FolderStore(Path(location).expanduser())
