"""The stored form of a page. Coordinates are in the pixels of the kept image, which is the input after EXIF."""

import hashlib
import math
from datetime import UTC, datetime
from functools import lru_cache
from typing import Literal

from pydantic import BaseModel, Field

from hastalipi.errors import DataError
from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.reading.results import Point, Table, Unread, Word

FORMAT = 2
"""Format 1 held only corrected lines. `hastalipi.collection.migration` opens it."""
ID = "[0-9a-f]{20}"
LINE_ID = "[0-9A-Za-z_-]{1,40}"

BY_PERSON = -1
"""Stands in `KeptLine.edited` for the revision that is being written, whose number is not known yet."""
CIRCUMSTANCES = ("block", "paragraph", "revision", "edited", "changed")
"""The fields of a line that are no part of its history."""

Status = Literal["read", "corrected", "confirmed", "deleted"]


class NotFoundError(DataError):
    """The collection has no such page or line."""


class NewerFormatError(DataError):
    """A record was written by a later release."""


def now() -> datetime:
    """The present time, with its zone."""
    return datetime.now(UTC)


@lru_cache(maxsize=1)
def _digest(file: bytes) -> bytes:
    """A long PDF is hashed once, and not once for each of its pages."""
    return hashlib.sha256(file).digest()


def document_id(file: bytes) -> str:
    """The name under which a file's pages are grouped, whatever the file is called."""
    return _digest(file).hex()[:20]


def page_id(file: bytes, number: int) -> str:
    """The name under which one page of a file is kept, whatever the file is called."""
    return hashlib.sha256(_digest(file) + b"%d" % number).hexdigest()[:20]


class KeptLine(BaseModel, frozen=True):
    """One line: what a model read, and what people did to it."""

    id: str = Field(pattern=f"^{LINE_ID}$")
    text: str
    status: Status = "read"
    added: bool = False
    """Whether a person drew the line."""
    reshaped: bool = False
    """Whether a person changed its outline, split it or joined it."""
    outline: tuple[Point, ...] = Field(min_length=3)
    baseline: tuple[Point, ...] = ()
    rotation: int = 0
    """The degrees by which to turn the image clockwise for this line to be upright. A margin note has its own."""
    words: tuple[Word, ...] = ()
    """The words as `model` read them. A correction changes `text` and leaves these."""
    model: str | None = None
    block: int = 0
    paragraph: int = 0
    cell: tuple[int, int, int] | None = None
    """The table, the row and the column in which the model found the line."""
    revision: int = 0
    """The revision of the page that last changed this line."""
    edited: int = 0
    """The revision in which a person last changed it, or 0."""
    changed: datetime = Field(default_factory=now)

    @property
    def box(self) -> Box:
        """The upright box around the outline."""
        return enclosing([(x, y, x, y) for x, y in self.outline])

    @property
    def read_text(self) -> str:
        """What the model read."""
        return " ".join(word.text for word in self.words)

    @property
    def checked(self) -> bool:
        """Whether a person vouches for the text, which makes the line a training label."""
        return self.status in ("corrected", "confirmed")

    @property
    def touched(self) -> bool:
        """Whether a person did anything to the line. No later reading changes such a line."""
        return self.status != "read" or self.added or self.reshaped

    @property
    def confidence(self) -> float:
        """The chance that every word of the line is right."""
        if self.checked:
            return 1.0
        return math.prod(word.confidence for word in self.words) if self.words else 0.0

    def same_as(self, other: "KeptLine") -> bool:
        """Whether two lines differ only in their place among the others and in when they were changed."""
        return self == other.model_copy(update={name: getattr(self, name) for name in CIRCUMSTANCES})


class KeptPage(BaseModel, frozen=True):
    """One revision of a page."""

    format: int = FORMAT
    id: str = Field(pattern=f"^{ID}$")
    revision: int = 0
    first_revision: int = 0
    """The revision that added the page. It is above 1 if the page had been removed before."""
    document: str = Field(pattern=f"^{ID}$")
    source: str
    """The name of the file that the page came from."""
    number: int = 1
    image: str = Field("", pattern=r"^[\w.-]*$")
    """The name of the image file, which lies beside the revisions."""
    width: int
    height: int
    dpi: float | None = None
    pixel_aspect: float = 1
    rotation: int = 0
    """The degrees by which to turn the image clockwise."""
    model: str | None = None
    """The model that read the page last. A page that was kept only for its corrections has none."""
    added: datetime = Field(default_factory=now)
    changed: datetime = Field(default_factory=now)
    lines: tuple[KeptLine, ...] = ()
    """In reading order. Deleted lines stay among them, so that no later reading brings them back."""
    reordered: bool = False
    """Whether a person set the order of the lines."""
    unread: tuple[Unread, ...] = ()
    tables: tuple[Table, ...] = ()
    warnings: tuple[str, ...] = ()
    migrated: tuple[str, ...] = ()
    """The fingerprints of the records of format 1 that were merged into this page."""

    @property
    def shown_lines(self) -> list[KeptLine]:
        """The lines that are not deleted."""
        return [line for line in self.lines if line.status != "deleted"]

    @property
    def suffix(self) -> str:
        """The type of the image file: jpg or png."""
        return self.image.rpartition(".")[2] or "png"

    @property
    def name(self) -> str:
        """How messages name the page."""
        return f"page {self.number} of {self.source}"

    def find(self, line_id: str) -> KeptLine | None:
        """The line with an id, if there is one."""
        return next((line for line in self.lines if line.id == line_id), None)

    def line(self, line_id: str) -> KeptLine:
        """The line with an id. Raises `NotFoundError` if there is none."""
        if (line := self.find(line_id)) is None:
            raise NotFoundError(f"The page has no line {line_id}.")
        return line
