"""Corrections of format 1, which were loose lines with no ids and no reading around them.

A record moves into the collection when it is first met. It is deleted only after its lines and its image are there,
so an interrupted migration is simply done again.
"""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import PurePosixPath

from pydantic import BaseModel, Field

from hastalipi.collection.editing import by_person, typed_status, with_lines, with_new_line
from hastalipi.collection.geometry import outline_around, place_among, same_place
from hastalipi.collection.images import PageImage, thumbnail
from hastalipi.collection.readings import merged, new_line_id
from hastalipi.collection.records import BY_PERSON, ID, KeptLine, KeptPage, NewerFormatError, now
from hastalipi.collection.revisions import Revisions
from hastalipi.errors import DataError, ImageError
from hastalipi.imaging.decode import first_picture
from hastalipi.reading.results import Point
from hastalipi.store import Entry

_PAGES, _IMAGES = "corrections/pages/", "corrections/images/"


class LooseLine(BaseModel, frozen=True):
    """What a line says, and where it is."""

    text: str
    outline: tuple[Point, ...] = Field(min_length=1)


class LoosePage(BaseModel, frozen=True):
    """A record of format 1."""

    id: str = Field(pattern=f"^{ID}$")
    image: str = Field(pattern=rf"^{ID}\.(jpg|png)$")
    width: int
    height: int
    rotation: int = 0
    saved: datetime = Field(default_factory=now)
    lines: tuple[LooseLine, ...] = ()

    def blank(self) -> KeptPage:
        """The page without lines. Format 1 did not know its file, so it is a document of its own."""
        size = self.model_dump(include={"width", "height", "rotation"})
        return KeptPage(id=self.id, document=self.id, source=self.image, added=self.saved, **size)

    def page_image(self, content: bytes) -> PageImage:
        """The files to keep for the page's image. One that cannot be decoded is kept too, without a thumbnail."""
        small = b""
        with suppress(ImageError):
            small = thumbnail(first_picture(content), self.rotation)
        return PageImage(self.image.rpartition(".")[2], content, small)


def without_corrections(page: KeptPage, lines: Sequence[KeptLine]) -> KeptPage:
    """A page on which some lines have the model's text again. Those that no model has read are gone."""
    page = with_lines(page, *(by_person(line, text=line.read_text, status="read") for line in lines))
    gone = {line.id for line in lines if not line.words}
    return page.model_copy(update={"lines": tuple(line for line in page.lines if line.id not in gone)})


def with_loose_lines(page: KeptPage, loose: LoosePage) -> KeptPage:
    """A page with lines that are known only by their outlines. One without text withdraws the correction there."""
    unmatched = list(page.lines)
    for line in loose.lines:
        outline = line.outline if len(line.outline) > 2 else outline_around(line.outline)
        same = [old for old in unmatched if same_place(old.outline, outline, loose.rotation)]
        old = max(same, key=lambda old: old.checked, default=None)
        unmatched = [each for each in unmatched if each is not old]
        if not line.text:
            page = without_corrections(page, [old] if old and old.checked else [])
        elif old:
            status = typed_status(line.text, old.words)
            page = with_lines(page, by_person(old, text=line.text, outline=outline, status=status))
        else:
            new = KeptLine(
                id=new_line_id(), text=line.text, status="corrected", outline=outline, rotation=loose.rotation
            )
            page = with_new_line(
                page, new.model_copy(update={"edited": BY_PERSON}), place_among(page.lines, outline, loose.rotation)
            )
            # The model may have cut this line differently, and its words there must not stand beside the typed ones.
            page = merged(
                page, page.model_copy(update={"lines": tuple(each for each in page.lines if not each.touched)})
            )
            unmatched = [each for each in page.lines if each.id in {old.id for old in unmatched}]
    return page


class Migration:
    """The records of format 1 in one store."""

    def __init__(self, revisions: Revisions) -> None:
        self._revisions, self._store = revisions, revisions.store

    def _parsed(self, key: str, content: bytes) -> LoosePage:
        try:
            if (found := json.loads(content)["format"]) > 1:
                raise NewerFormatError(f"{key} has corrections format {found}; upgrade Hastalipi to open it.")
            return LoosePage.model_validate_json(content)
        except (ValueError, KeyError, TypeError) as error:
            raise DataError(f"{key} in the store {self._store.url} is damaged.") from error

    def migrate(self, id: str) -> None:
        """Move one page's record, if it has one."""
        if (content := self._store.get(key := f"{_PAGES}{id}.json")) is None:
            return
        loose, fingerprint = self._parsed(key, content), hashlib.sha256(content).hexdigest()[:20]
        image = self._store.get(_IMAGES + loose.image)

        def change(page: KeptPage | None) -> KeptPage | None:
            # Someone else may have migrated the record meanwhile, and the page may since have been edited or removed.
            if (page and fingerprint in page.migrated) or self._store.get(key) != content:
                return page
            page = with_loose_lines(page or loose.blank(), loose)
            return page.model_copy(update={"migrated": (*page.migrated, fingerprint)})

        self._revisions.change(loose.id, change, loose.page_image(image) if image else None)
        self.discard(id)

    def migrate_all(self) -> list[DataError]:
        """Move every record, and return the errors of those that cannot be opened. These stay where they are."""
        errors = []
        for entry in self._store.entries(_PAGES):
            try:
                self.migrate(PurePosixPath(entry.key).stem)
            except DataError as error:
                errors.append(error)
        return errors

    def images_without_record(self) -> list[Entry]:
        """The images that a server of an earlier release left when it was killed."""
        images = self._store.entries(_IMAGES)
        ids = {PurePosixPath(entry.key).stem for entry in self._store.entries(_PAGES)}
        return [entry for entry in images if PurePosixPath(entry.key).stem not in ids]

    def discard(self, id: str) -> bool:
        """Delete one page's record and its image, and say whether there was a record."""
        if self._store.get(key := f"{_PAGES}{id}.json") is None:
            return False
        for each in (f"{_IMAGES}{id}.jpg", f"{_IMAGES}{id}.png", key):
            self._store.delete(each)
        return True
