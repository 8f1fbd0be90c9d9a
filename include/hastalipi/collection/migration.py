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

    @property
    def polygon(self) -> tuple[Point, ...]:
        """The outline with at least three corners."""
        return self.outline if len(self.outline) > 2 else outline_around(self.outline)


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


def _only(page: KeptPage, touched: bool) -> KeptPage:
    return page.model_copy(update={"lines": tuple(line for line in page.lines if line.touched == touched)})


def _with_new(page: KeptPage, line: LooseLine, rotation: int) -> KeptPage:
    fields = {"text": line.text, "outline": line.polygon, "rotation": rotation, "edited": BY_PERSON}
    new = KeptLine(id=new_line_id(), status="corrected", **fields)
    page = with_new_line(page, new, place_among(page.lines, new.outline, rotation))
    # The model may have cut this line differently, and its words there must not stand beside the typed ones.
    left = {each.id: each for each in merged(_only(page, True), _only(page, False)).lines}
    return page.model_copy(update={"lines": tuple(left[each.id] for each in page.lines if each.id in left)})


def with_loose_lines(page: KeptPage, loose: LoosePage) -> KeptPage:
    """A page with lines that are known only by their outlines. One without text withdraws the correction there."""
    unmatched = {line.id for line in page.lines}
    for line in loose.lines:
        same = (
            old for old in page.lines if old.id in unmatched and same_place(old.outline, line.polygon, loose.rotation)
        )
        if (old := max(same, key=lambda old: old.checked, default=None)) is None:
            page = _with_new(page, line, loose.rotation) if line.text else page
            continue
        unmatched.remove(old.id)
        if line.text:
            status = typed_status(line.text, old.words)
            page = with_lines(page, by_person(old, text=line.text, outline=line.polygon, status=status))
        elif old.checked:
            page = without_corrections(page, [old])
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
