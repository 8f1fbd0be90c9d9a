"""An image, ready to be read, and the way from its working pixels back to the picture's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.boxes import Box, all_whole_pixels, as_boxes, moved
from hastalipi.imaging.ink import Gray, Ink, cropped, find_ink, ink_box, resized, shrunk
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Grapheme, Line, Point, Word

TALLEST_WORD = 160
"""In pixels. A larger word is reduced before it is read."""

LONGEST = 200
"""An image that is so many times as long as it is wide holds no writing."""

COARSE_PIXELS = 1_300_000
"""A coarse sheet has at least so many."""

_MOST_PIXELS = 5_000_000  # An A4 page at 230 dpi.

Matrix = NDArray[np.float64]


def _shift(x: float, y: float) -> Matrix:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]], np.float64)


@dataclass(frozen=True)
class Sheet:
    """A picture and its ink. `gray` and `ink` may be smaller than the picture, or a part of it, or turned."""

    source: str
    picture: Picture
    gray: Gray
    ink: Ink
    inked: Box | None
    to_picture: Matrix | None = None
    """From a point of `ink` to the picture, unless the two differ only in scale."""
    coarse: bool = False
    """Whether the picture was reduced further than small writing would bear."""

    @classmethod
    def of(cls, source: str, picture: Picture, coarse: bool = False) -> "Sheet":
        """Find the ink of a picture, in square pixels. A `coarse` sheet of a large picture is much faster to read."""
        picture = picture if coarse else picture.whole()
        gray = picture.gray()
        if max(gray.shape) > LONGEST * min(gray.shape):
            return cls(source, picture, gray, np.zeros_like(gray), None)
        factor = math.isqrt(math.prod(picture.size) // COARSE_PIXELS) if coarse else 1
        if factor > 1:
            size = math.ceil(picture.size[0] / factor), math.ceil(picture.size[1] / factor)
            gray = np.asarray(Image.fromarray(gray).resize(size, Image.Resampling.BOX))
        gray = shrunk(gray, math.ceil(len(gray) * math.sqrt(_MOST_PIXELS / gray.size)))
        if picture.pixel_aspect != 1:
            width, height = gray.shape[1] / min(picture.pixel_aspect, 1), len(gray) * max(picture.pixel_aspect, 1)
            gray = resized(gray, round(width), round(height))
        ink = find_ink(gray)
        return cls(source, picture, gray, ink, ink_box(ink), coarse=factor > 1)

    @property
    def _matrix(self) -> Matrix:
        """From a point of `ink` to the picture."""
        scale = np.diag([*np.divide(self.picture.size, self.ink.shape[::-1]), 1])
        return scale if self.to_picture is None else self.to_picture

    def _derived(self, gray: Gray, ink: Ink, back: Matrix) -> "Sheet":
        return Sheet(self.source, self.picture, gray, ink, ink_box(ink), self._matrix @ back, self.coarse)

    def part(self, gray: Gray, left: int, top: int) -> "Sheet":
        """Another image that stands for a part of this one, with its ink found anew."""
        return self._derived(gray, find_ink(gray), _shift(left, top))

    def within(self, box: Box) -> "Sheet":
        """Only what is inside a box."""
        return self._derived(cropped(self.gray, box), cropped(self.ink, box), _shift(box[0], box[1]))

    def without(self, boxes: Sequence[Box]) -> "Sheet":
        """With plain paper in some boxes."""
        if not boxes:
            return self
        gray, ink = self.gray.copy(), self.ink.copy()
        paper = np.median(gray[ink == 0]) if not ink.all() else 255
        for x0, y0, x1, y1 in boxes:
            gray[y0:y1, x0:x1], ink[y0:y1, x0:x1] = paper, 0
        return replace(self, gray=gray, ink=ink, inked=ink_box(ink))

    def turned(self, degrees: int) -> "Sheet":
        """Turned clockwise, on a canvas that holds all of it."""
        if not degrees % 360:
            return self
        gray, ink = (
            np.asarray(Image.fromarray(image).rotate(-degrees, Image.Resampling.BILINEAR, True, fillcolor=paper))
            for image, paper in ((self.gray, int(np.median(self.gray[::8, ::8]))), (self.ink, 0))
        )
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        there, here = _shift(self.ink.shape[1] / 2, len(self.ink) / 2), _shift(-ink.shape[1] / 2, -len(ink) / 2)
        return self._derived(gray, ink, there @ turn @ here)

    def mirrored(self) -> "Sheet":
        """As it looks from behind."""
        back = _shift(self.ink.shape[1], 0) @ np.diag([-1, 1, 1])
        return self._derived(self.gray[:, ::-1].copy(), self.ink[:, ::-1].copy(), back)

    def by_itself(self) -> "Sheet":
        """As if its working pixels were the picture's."""
        return Sheet(self.source, Picture(Image.fromarray(self.gray)), self.gray, self.ink, self.inked)

    def on_picture(self, box: Box) -> Box:
        """A box on `ink`, as an upright box in the picture's pixels."""
        return self.all_on_picture([box])[0]

    def all_on_picture(self, boxes: Sequence[Box]) -> list[Box]:
        """`on_picture` for many."""
        size = self.picture.size
        if self.to_picture is not None:
            corners = np.reshape(boxes, (-1, 4))[:, [[0, 1], [2, 3], [0, 3], [2, 1]]]
            corners = corners @ self.to_picture[:2, :2].T + self.to_picture[:2, 2]
            placed = as_boxes(np.hstack([corners.min(axis=1), corners.max(axis=1)]))
        elif size == self.ink.shape[::-1]:
            return list(boxes)
        else:
            placed = moved(as_boxes(boxes), (0, 0, self.ink.shape[1], len(self.ink)), (0, 0, *size))
        return all_whole_pixels(placed, *size)

    def points_on_picture(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Points on `ink`, in the picture's pixels."""
        moved_points = np.reshape(points, (-1, 2)) @ self._matrix[:2, :2].T + self._matrix[:2, 2]
        inside = moved_points.round().clip(0, np.subtract(self.picture.size, 1)).astype(int)
        return tuple((x, y) for x, y in inside.tolist())

    def lines_on_picture(self, lines: Sequence[Line]) -> tuple[Line, ...]:
        """Lines that were read on `by_itself`, with their boxes in the picture's pixels."""
        words = [word for line in lines for word in line.words]
        given = [box for word in words for box in (word.box, *(each.box for each in word.graphemes))]
        boxes = iter(self.all_on_picture(given))

        def placed(word: Word) -> Word:
            box, graphemes = next(boxes), tuple([Grapheme(each.text, next(boxes)) for each in word.graphemes])
            return replace(word, box=box, graphemes=graphemes)

        return tuple(
            replace(
                line,
                words=tuple(map(placed, line.words)),
                baseline=self.points_on_picture(line.baseline),
                outline=self.points_on_picture(line.outline),
            )
            for line in lines
        )
