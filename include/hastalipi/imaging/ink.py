"""Telling ink from paper: background estimation and a soft binarization.

An *ink* image is 0 on paper and 255 on a full stroke, whatever the colours and the light were. Every network sees ink.
"""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.compiled import has_twin
from hastalipi.imaging.boxes import Box

Gray = NDArray[np.uint8]
Ink = NDArray[np.uint8]

STROKE = 96
"""The ink level from which a pixel counts as part of a stroke."""

_LEVELS = np.arange(256.0)

# A plain border around the sheet, such as padding or a scanner's lid, is cut off first.
_SAME_SHADE = 10  # Its pixels are within so many grey levels of the corner's.
_BORDER_SPECKS = 12  # A row or a column of it may have so many other pixels.
_SMALLEST_SHEET = 16  # In pixels.
_SHEET_EDGE = 0.9  # This share of each edge of the sheet differs from the border,
_SHEET_SHARE = 0.95  # and this share of all that differs is on the sheet.

# The darkening of each pixel against its paper is then stretched to the range of ink.
_DARKEST_PAPER = 32  # Darker paper counts as this grey level, so that its noise is not blown up.
_GRAIN_QUANTILE = 0.4  # This quantile of the darkening is the grain of the paper.
_FULL_QUANTILE = 0.9  # This quantile of what is clearly darker than the grain is a full stroke.
_FLOOR = 0.18  # The lowest share of the way from the grain to a full stroke that counts as ink.
_SATURATION = 0.9  # Ink is 255 from this share of the way from there to a full stroke.
_LEAST_PIXELS = 4  # With fewer dark pixels, an image is blank.
_LEAST_CONTRAST = 0.07  # Darkening below this share of the paper's brightness is texture.


@has_twin
def resized(image: Gray, width: int, height: int) -> Gray:
    """The image at another size, without aliasing."""
    size = max(width, 1), max(height, 1)
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BILINEAR))


def shrunk(image: Gray, height: int) -> Gray:
    """The image in its own proportions, at most `height` pixels high."""
    return image if len(image) <= height else resized(image, round(image.shape[1] * height / len(image)), height)


def _quantile(counts: NDArray[np.intp], share: float) -> int:
    totals = counts.cumsum()
    return int(totals.searchsorted(share * totals[-1]))


def _cell(gray: Gray, across_word: int, on_page: int) -> int:
    """The side of a patch wider than a stroke: a share of a word, or so many pixels of a page up to 800 across."""
    shorter = min(gray.shape)
    return max(min(shorter // across_word, on_page), shorter * on_page // 800, 1)


def _dark_on_light(gray: Gray) -> Gray:
    # Strokes are thin and paper is wide, so ink is the side on which pixels stray furthest from their surroundings.
    # The skew of the whole image would be misled by a shadow or by the table around a page.
    height, width = gray.shape
    cell = _cell(gray, 2, 48)
    rows, columns = height // cell, width // cell
    bands = gray[: rows * cell, : columns * cell].reshape(rows, cell, -1).astype(np.float32)
    means = bands.sum(axis=1).reshape(rows, columns, cell).sum(axis=2) / cell**2
    strays = (bands - means.repeat(cell, axis=1)[:, None]).ravel()
    return 255 - gray if (strays * strays) @ strays > 0 else gray


def _around(grid: Gray, extreme: np.ufunc) -> Gray:
    """The greatest or the least of each cell and its eight neighbours."""
    for _ in range(2):
        spread = grid.copy()
        extreme(spread[1:], grid[:-1], out=spread[1:])
        extreme(spread[:-1], grid[1:], out=spread[:-1])
        grid = spread.T
    return grid


def _paper(gray: Gray) -> Gray:
    """How bright the paper is under each pixel."""
    height, width = gray.shape
    cell = max(_cell(gray, 3, 24), 4)
    rows = np.array([gray[top : top + cell].max(axis=0) for top in range(0, height, cell)])
    brightest = np.maximum.reduceat(rows, np.arange(0, width, cell), axis=1)
    # A closing fills the cells that a thick stroke covers, and leaves the edge of a shadow where it is.
    closed = _around(_around(brightest, np.maximum), np.minimum)
    return resized(closed, closed.shape[1] * cell, closed.shape[0] * cell)[:height, :width]


@has_twin
def _differing(gray: Gray, darkest: int, lightest: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """How many pixels of each row, and of each column, are outside a range of shades."""
    differs = ((gray < darkest) | (gray > lightest)).view(np.uint8)
    return differs.sum(1, np.uint32).astype(np.intp), differs.sum(0, np.uint32).astype(np.intp)


def _inside_border(gray: Gray) -> Box | None:
    """The sheet, if it lies within a plain border of another shade, such as padding or a scanner's lid."""
    border = int(gray[0, 0])
    if abs(int(gray[-1, -1]) - border) > _SAME_SHADE:
        return None
    shades = max(border - _SAME_SHADE, 0), min(border + _SAME_SHADE, 255)
    by_row, by_column = _differing(gray, *shades)
    (rows,), (columns,) = (by_row > _BORDER_SPECKS).nonzero(), (by_column > _BORDER_SPECKS).nonzero()
    if min(len(rows), len(columns)) < _SMALLEST_SHEET:
        return None
    x0, y0, x1, y1 = int(columns[0]) + 2, int(rows[0]) + 2, int(columns[-1]) - 1, int(rows[-1]) - 1
    if by_row[y0] <= _SHEET_EDGE * (x1 - x0):
        return None
    differs = (gray < shades[0]) | (gray > shades[1])
    edges = differs[y0, x0:x1], differs[y1 - 1, x0:x1], differs[y0:y1, x0], differs[y0:y1, x1 - 1]
    # A thick loop has such edges too, but the rest of its letter lies outside them.
    alone = np.count_nonzero(differs[y0 - 2 : y1 + 2, x0 - 2 : x1 + 2]) > _SHEET_SHARE * np.count_nonzero(differs)
    return (x0, y0, x1, y1) if alone and all(edge.mean() > _SHEET_EDGE for edge in edges) else None


def find_ink(gray: Gray) -> Ink:
    """The ink of a word or a page. It is all zero if the image is blank."""
    if (sheet := _inside_border(gray)) and (inside := _ink_of_sheet(cropped(gray, sheet))).any():
        return cropped(inside, (-sheet[0], -sheet[1], gray.shape[1] - sheet[0], len(gray) - sheet[1]))
    return _ink_of_sheet(gray)


@has_twin
def _darkening(gray: Gray) -> Gray:
    """The share of the paper's brightness that each pixel has lost."""
    gray = _dark_on_light(gray)
    paper = _paper(gray)
    lost = (np.maximum(paper, gray) - gray).astype(np.float32)
    return (lost * (np.float32(255) / np.maximum(paper, _DARKEST_PAPER).astype(np.float32))).astype(np.uint8)


@has_twin
def histogram(image: Gray) -> NDArray[np.intp]:
    """How many pixels have each of the 256 levels."""
    return np.array(Image.fromarray(image).histogram(), np.intp)


def _ink_of_sheet(gray: Gray) -> Ink:
    counts = histogram(darkening := _darkening(gray))
    grain = _quantile(counts, _GRAIN_QUANTILE)
    counts[: int(max(2 * grain, grain + 255 * _LEAST_CONTRAST)) + 1] = 0
    if counts.sum() < _LEAST_PIXELS:
        return np.zeros_like(gray)
    full = _quantile(counts, _FULL_QUANTILE)
    floor = grain + _FLOOR * (full - grain)
    levels = (_LEVELS - floor) * (255 / (_SATURATION * (full - floor)))
    return _mapped(darkening, np.minimum(np.maximum(levels, 0), 255).astype(np.uint8))


@has_twin
def _mapped(image: Gray, levels: Gray) -> Gray:
    """``levels[image]``, several times faster."""
    return np.frombuffer(bytearray(image.tobytes()).translate(levels.tobytes()), np.uint8).reshape(image.shape)


def amplified(ink: Ink, gain: float) -> Ink:
    """The ink made darker, up to a full stroke."""
    return _mapped(ink, np.minimum(_LEVELS * gain, 255).astype(np.uint8))


@has_twin
def ink_box(ink: Ink) -> Box | None:
    """The smallest box around the strokes, or None if there are none."""
    (columns,) = (np.maximum.reduce(ink, 0) >= STROKE).nonzero()
    if not columns.size:
        return None
    (rows,) = (np.maximum.reduce(ink, 1) >= STROKE).nonzero()
    return columns.item(0), rows.item(0), columns.item(-1) + 1, rows.item(-1) + 1


@has_twin
def _column_extents(ink: Ink) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The row of each column's first stroke, and the row after its last. Both are 0 where it has none."""
    strokes = ink >= STROKE
    bottoms = (len(ink) - strokes[::-1].argmax(axis=0)) * strokes.any(axis=0)
    return strokes.argmax(axis=0).astype(np.int32), bottoms.astype(np.int32)


class StrokeColumns:
    """`ink_box` for many runs of one image's columns, each of which may have been moved down by its `shifts`."""

    def __init__(self, ink: Ink, shifts: NDArray[np.intp] | int = 0) -> None:
        tops, bottoms = _column_extents(ink)
        (columns,) = bottoms.nonzero()
        self._columns: list[int] = columns.tolist()
        self._tops: list[int] = (tops + shifts)[columns].tolist()
        self._bottoms: list[int] = (bottoms + shifts)[columns].tolist()

    def box(self, left: int, right: int) -> Box | None:
        """The box around the strokes between two columns, if there are any."""
        start, stop = bisect_left(self._columns, left), bisect_left(self._columns, right)
        if start == stop:
            return None
        top, bottom = min(self._tops[start:stop]), max(self._bottoms[start:stop])
        return self._columns[start], top, self._columns[stop - 1] + 1, bottom


def cropped(ink: Ink, box: Box) -> Ink:
    """The part of an image inside a box; where the box leaves the image, it holds paper."""
    x0, y0, x1, y1 = box
    inside = ink[max(y0, 0) : max(y1, 0), max(x0, 0) : max(x1, 0)]
    if inside.shape == (y1 - y0, x1 - x0):
        return inside
    crop = np.zeros((y1 - y0, x1 - x0), np.uint8)
    top, left = max(-y0, 0), max(-x0, 0)
    crop[top : top + inside.shape[0], left : left + inside.shape[1]] = inside
    return crop


def trimmed(ink: Ink) -> Ink:
    """The ink without its margins."""
    box = ink_box(ink)
    return ink if box is None else cropped(ink, box)


@has_twin
def middle_and_spread(ink: Ink) -> tuple[float, float]:
    """The mean and the standard deviation of the rows in which strokes are crossed: where the letters' body is."""
    steps = np.maximum(ink[:, 1:], ink[:, :-1]) - np.minimum(ink[:, 1:], ink[:, :-1])
    crossings = (steps.sum(axis=1, dtype=np.uint32).astype(np.float32) + 1) ** 1.5
    rows, shares = np.arange(len(ink)), crossings / crossings.sum()
    middle = rows @ shares
    return float(middle), float(((rows - middle) ** 2 @ shares) ** 0.5)


@has_twin
def stroke_width(ink: Ink) -> float:
    """The pen's width in pixels: twice the strokes' area over the length of their outline."""
    strokes = ink >= STROKE
    outline = 2 * (
        np.count_nonzero(strokes[1:] > strokes[:-1])
        + np.count_nonzero(strokes[:, 1:] > strokes[:, :-1])
        + np.count_nonzero(strokes[0])
        + np.count_nonzero(strokes[:, 0])
    )
    # Counting pixel edges overstates a slanted outline by 4 / pi on average.
    return 2.55 * int(np.count_nonzero(strokes)) / max(int(outline), 1)
