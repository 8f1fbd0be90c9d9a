"""The ink of a character, a word, a line or a page, together with what is known about it."""

from dataclasses import dataclass

from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.shaping import Patch, pasted


@dataclass(frozen=True, slots=True)
class Specimen:
    """Ink and its text. `boxes`, where known, has one box for each grapheme, in the order of the text."""

    ink: Ink
    text: str
    boxes: Boxes | None = None
    writer: str = ""


def word_of(graphemes: list[Patch], text: str) -> Specimen:
    """A word from its placed graphemes, with their exact boxes."""
    canvas = pasted(graphemes)
    boxes = as_boxes([(x, y, x + ink.shape[1], y + ink.shape[0]) for ink, x, y in graphemes])
    return Specimen(canvas.ink, text, boxes - as_boxes([canvas.x, canvas.y] * 2))
