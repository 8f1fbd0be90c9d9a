"""A line while it is being assembled, and the one path by which any of its words is dropped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from hastalipi.imaging.boxes import Box, Boxes
from hastalipi.imaging.ink import Ink
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.results import Line, Unread, UnreadReason, Word
from hastalipi.reading.segmentation.dewarping import Strip


class Token(NamedTuple):
    """A decoded word, or the marks between two words, with its place."""

    nbest: NBest
    graphemes: Boxes
    """The boxes of its graphemes on the strip."""
    box: Box
    """Its box on the page."""


class AssembledLine(NamedTuple):
    """What one strip gave."""

    line: Line | None
    """None if no word is left."""
    dropped: tuple[Unread, ...] = ()


Boxed = TypeVar("Boxed", Token, Word)


def sift(items: Sequence[Boxed], reasons: Iterable[UnreadReason | None], dropped: list[Unread]) -> list[Boxed]:
    """The items that have no reason to be dropped. The boxes of the others go into `dropped`, with their reasons."""
    judged = list(zip(items, reasons, strict=True))
    dropped += [Unread(item.box, reason) for item, reason in judged if reason]
    return [item for item, reason in judged if not reason]


@dataclass
class Draft:
    """The words of one strip so far, and what has been dropped from it."""

    strip: Strip
    words: list[Word] = field(default_factory=list)
    dropped: list[Unread] = field(default_factory=list)

    def sift(self, items: Sequence[Boxed], reasons: Iterable[UnreadReason | None]) -> list[Boxed]:
        """`sift`, into this line's record of what was dropped."""
        return sift(items, reasons, self.dropped)

    def ink_in(self, box: Box) -> Ink:
        """The part of the strip between the sides of a box on the page."""
        return self.strip.ink[:, box[0] - self.strip.left : box[2] - self.strip.left]
