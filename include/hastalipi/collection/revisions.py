"""The revisions of pages in the store, and the one way in which they are written.

Each page has a folder::

    collection/pages/<id>/000001.json.gz                  a revision, which is never changed
    collection/pages/<id>/000001-<random>.jpg             the image, named after the revision that brought it
    collection/pages/<id>/000001-<random>.thumbnail.jpg

The revision with the highest number is the page. A writer creates the next number only if it is free, and starts again
from the winner's revision if it is not. A removal is a revision too: a tombstone without content, after which every
file with a lower number is deleted.
"""

import gzip
import json
import re
import uuid
import zlib
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

from hastalipi.collection.images import PageImage
from hastalipi.collection.journal import Journal
from hastalipi.collection.records import BY_PERSON, FORMAT, ID, KeptLine, KeptPage, NewerFormatError, NotFoundError, now
from hastalipi.errors import DataError
from hastalipi.store import Entry, Store

_PREFIX = "collection/pages/"
_KEY = re.compile(rf"{_PREFIX}(?P<page>{ID})/(?P<number>\d+)(?:(?P<revision>\.json\.gz)|-[\w.]+)")
_TOMBSTONE = json.dumps({"format": FORMAT, "removed": True}).encode()

Change = Callable[[KeptPage | None], KeptPage | None]
"""From the page as it is to the page as it should be. None stands for a page that is not in the collection."""


class File(NamedTuple):
    """One file of a page's folder."""

    page: str
    number: int
    is_revision: bool
    entry: Entry


class Head(NamedTuple):
    """The latest revision's number, and the page unless it was removed or never added."""

    number: int
    page: KeptPage | None
    damage: str = ""
    """If later revisions than `page` cannot be read, a sentence that says so."""


def thumbnail_name(image: str) -> str:
    """The name of the thumbnail of an image file."""
    return f"{image.partition('.')[0]}.thumbnail.jpg"


def _revision_name(number: int) -> str:
    return f"{number:06d}.json.gz"


def _last_number(files: list[File]) -> int:
    return max((file.number for file in files if file.is_revision), default=0)


def _stamped(page: KeptPage, before: KeptPage | None, number: int) -> KeptPage:
    """The page as revision `number`, with that number and the time on each line that has changed."""
    earlier = {line.id: line for line in before.lines} if before else {}
    # The first revision keeps its own time, which for migrated corrections is when they were saved.
    stamp = {"revision": number, "changed": now() if before else page.added}

    def stamped(line: KeptLine) -> KeptLine:
        if line.edited == BY_PERSON:
            return line.model_copy(update=stamp | {"edited": number})
        return line if line.id in earlier and line.same_as(earlier[line.id]) else line.model_copy(update=stamp)

    first = before.first_revision if before else number
    return page.model_copy(update=stamp | {"first_revision": first, "lines": tuple(map(stamped, page.lines))})


class Revisions:
    """The pages of one store."""

    def __init__(self, store: Store) -> None:
        self.store, self.journal = store, Journal(store)

    def key(self, id: str, name: str) -> str:
        """The key of a file in a page's folder."""
        return f"{_PREFIX}{id}/{name}"

    def _files(self, prefix: str) -> list[File]:
        matches = ((_KEY.fullmatch(entry.key), entry) for entry in self.store.entries(prefix))
        return [File(key["page"], int(key["number"]), bool(key["revision"]), entry) for key, entry in matches if key]

    def files(self, id: str) -> list[File]:
        """The files in a page's folder."""
        return self._files(self.key(id, "")) if re.fullmatch(ID, id) else []

    def folders(self) -> Iterator[tuple[str, list[File]]]:
        """Every page's id and files."""
        return ((id, list(files)) for id, files in groupby(self._files(_PREFIX), lambda file: file.page))

    def has_image(self, page: KeptPage, files: list[File]) -> bool:
        """Whether a page's image is among the files of its folder."""
        return any(file.entry.key == self.key(page.id, page.image) for file in files)

    def exists(self, id: str, number: int) -> bool:
        """Whether a revision has been written, and not removed since."""
        return self.store.get(self.key(id, _revision_name(number))) is not None

    def read(self, id: str, number: int) -> KeptPage | None:
        """One revision, or None for a tombstone. Raises `NotFoundError` if it is gone, or `DataError` if damaged."""
        key = self.key(id, _revision_name(number))
        if (content := self.store.get(key)) is None:
            raise NotFoundError(f"The page {id} has no revision {number}.")
        try:
            record = json.loads(gzip.decompress(content))
            if record["format"] > FORMAT:
                raise NewerFormatError(f"{key} has collection format {record['format']}; upgrade Hastalipi to open it.")
            page = None if record.get("removed") else KeptPage.model_validate(record)
            if page and (page.id, page.revision) != (id, number):
                raise ValueError("it is the record of another page or revision")
        except (ValueError, KeyError, TypeError, OSError, EOFError, zlib.error) as error:
            raise DataError(f"{key} in the store {self.store.url} is damaged.") from error
        return page

    def head(self, id: str, files: list[File] | None = None) -> Head:
        """A page as it is now. If its latest revision is damaged, the last sound one stands in for it."""
        files, damage = self.files(id) if files is None else files, ""
        for number in sorted((file.number for file in files if file.is_revision), reverse=True):
            try:
                return Head(_last_number(files), self.read(id, number), damage)
            except NotFoundError:  # The page was removed after its folder was listed.
                return self.head(id)
            except NewerFormatError:
                raise
            except DataError as error:
                damage = damage or str(error)
        return Head(_last_number(files), None, damage)

    def change(self, id: str, change: Change, image: PageImage | None = None) -> KeptPage | None:
        """Write the revision that `change` makes of a page, and return it. `change` is called again after a lost race.

        `image` is stored if the page has none yet. A change that leaves the page as it is writes nothing.
        """
        while True:
            files = self.files(id)
            head = self.head(id, files)
            page = change(head.page)
            new_image = image if page and not self.has_image(page, files) else None
            if page == head.page and not new_image:
                return page
            number = head.number + 1
            if page is None:
                if self._write_tombstone(id, number):
                    return None
            elif written := self._write(_stamped(page, head.page, number), new_image):
                return written

    def _create(self, id: str, number: int, record: bytes, is_first: bool = False) -> bool:
        """Take a revision's number, and say whether that made it the successor of the revision before it."""
        self.journal.announce(id, number)
        if not self.store.create(key := self.key(id, _revision_name(number)), gzip.compress(record, 6, mtime=0)):
            return False
        if record == _TOMBSTONE or self._follows_on(id, number, is_first):
            return True
        self.store.delete(key)
        return False

    def _follows_on(self, id: str, number: int, is_first: bool) -> bool:
        """False if a revision's number was free only because a removal had deleted the revision that held it."""
        files = self.files(id)
        if not is_first and not any(file.is_revision and file.number == number - 1 for file in files):
            return False
        if _last_number(files) == number:
            return True
        page = self.head(id, files).page
        return page is not None and page.first_revision <= number

    def _write(self, page: KeptPage, image: PageImage | None) -> KeptPage | None:
        uploads = {}
        if image:
            page = page.model_copy(update={"image": f"{page.revision:06d}-{uuid.uuid4().hex[:12]}.{image.suffix}"})
            uploads = {page.image: image.content, thumbnail_name(page.image): image.thumbnail}
        for name, content in uploads.items():
            self.store.put(self.key(page.id, name), content)
        if self._create(page.id, page.revision, page.model_dump_json().encode(), page.first_revision == page.revision):
            return page
        for name in uploads:
            self.store.delete(self.key(page.id, name))
        return None

    def _write_tombstone(self, id: str, number: int) -> bool:
        if not self._create(id, number, _TOMBSTONE):
            return False
        for file in self.files(id):
            if file.number < number:
                self.store.delete(file.entry.key)
        return True

    def remove(self, id: str) -> bool:
        """Remove a page with all its revisions and images, even a damaged one. Say whether it was there."""
        while True:
            head = self.head(id)
            if head.page is None and not head.damage:
                return False
            if self._write_tombstone(id, head.number + 1):
                return True
