"""An image, ready to be read."""

import math
from dataclasses import dataclass

from hastalipi.imaging.boxes import Box, as_boxes, moved, whole_pixels
from hastalipi.imaging.decode import Picture
from hastalipi.imaging.ink import Gray, Ink, find_ink, ink_box, shrunk

TALLEST_WORD = 160
"""In pixels. A larger word is reduced before it is read."""

_MOST_PIXELS = 5_000_000  # An A4 page at 230 dpi.


@dataclass(frozen=True)
class Sheet:
    """A picture and its ink. `gray` and `ink` may be smaller than the picture."""

    source: str
    picture: Picture
    gray: Gray
    ink: Ink
    inked: Box | None

    @classmethod
    def of(cls, source: str, picture: Picture) -> "Sheet":
        """Find the ink of a picture."""
        gray = picture.gray()
        gray = shrunk(gray, math.ceil(len(gray) * math.sqrt(_MOST_PIXELS / gray.size)))
        ink = find_ink(gray)
        return cls(source, picture, gray, ink, ink_box(ink))

    def on_picture(self, box: Box) -> Box:
        """A box on `ink`, in the picture's pixels."""
        size = self.picture.image.size
        if size == self.ink.shape[::-1]:
            return box
        return whole_pixels(moved(as_boxes(box), (0, 0, self.ink.shape[1], len(self.ink)), (0, 0, *size))[0], *size)
