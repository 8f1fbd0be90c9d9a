"""Clearing what killed writers left behind. No page that is in the collection loses anything by it."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from hastalipi.collection.migration import Migration
from hastalipi.collection.records import NewerFormatError, now
from hastalipi.collection.revisions import File, Head, Revisions, thumbnail_name
from hastalipi.files import PARTIAL
from hastalipi.store import Entry, Store


def _unused(revisions: Revisions, head: Head, files: list[File], cutoff: datetime) -> Iterator[Entry]:
    """The files of one folder that are no part of its page. A tombstone comes after all that it stands for."""
    page = head.page
    images = {revisions.key(page.id, name) for name in (page.image, thumbnail_name(page.image))} if page else set()
    tombstone = page.first_revision - 1 if page else head.number
    for file in sorted(files, key=lambda file: (file.is_revision, file.number)):
        if file.entry.key in images or (file.is_revision and file.number > tombstone):
            continue
        # A writer that is still at work may need the tombstone, or an image whose revision is on its way.
        may_be_needed = (file.is_revision and file.number == tombstone) or file.number > head.number
        if not may_be_needed or file.entry.modified <= cutoff:
            yield file.entry


def _half_written(store: Store) -> Iterator[Entry]:
    """A store in a folder writes each file under another name first, and does not list those names."""
    if (folder := store.local_path("collection")) is not None:
        for path in folder.rglob(f"*{PARTIAL}"):
            with suppress(FileNotFoundError):
                status = path.stat()
                modified = datetime.fromtimestamp(status.st_mtime, UTC)
                yield Entry(path.relative_to(folder.parent).as_posix(), status.st_size, modified)


def prunable(store: Store, older_than: timedelta) -> list[Entry]:
    """The objects that can go, in the order in which to delete them.

    They are the rest of any page whose removal was interrupted and, once older than `older_than`, images that no
    revision names, half-written files, tombstones and the journal's entries. A damaged page is left alone.
    """
    revisions, cutoff, doomed = Revisions(store), now() - older_than, list[Entry]()
    for id, files in revisions.folders():
        with suppress(NewerFormatError):
            if not (head := revisions.head(id, files)).damage:
                doomed += _unused(revisions, head, files, cutoff)
    loose = [*_half_written(store), *Migration(revisions).images_without_record()]
    return doomed + [entry for entry in loose if entry.modified <= cutoff] + revisions.journal.prunable(cutoff)
