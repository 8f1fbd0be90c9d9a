"""Finding the writing on a sheet that no word covers.

This looks at how dark the sheet is over about the area of a word, and not at its strokes. A smudge spreads the ink of
its words without losing any, and pencil is darker than the paper even where it was too faint to count as ink.
"""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import STROKE
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Word

Map = NDArray[np.float32]

FAINT = 0.15
"""The least strength of anything that may be writing."""

_CELLS_PER_HEIGHT = 6  # The map has so many cells to the height of a word. The lengths below are in cells.
_PAPER_REACH = 8  # The paper's brightness is that of the brightest cells within this distance.
_DARKEST_PAPER = 32  # Darker paper counts as this grey level, so that its noise is not blown up.
_SMOOTHING = 3  # Darkness is averaged over this distance to either side.
_THIN = 1  # A band that does not reach so far above and below its middle is a ruled line.
_WORD_GAP = 4  # Patches that come within twice this distance sideways are one.
_MIN_WIDTH = 5  # A narrower patch is not reported.
_MAX_ASPECT = 2  # A patch that is so many times higher than wide is the edge of the sheet.
_TYPICAL = 0.75  # This quantile of the map within some writing stands for its darkness.
_LEGIBLE = 0.5  # The words with this confidence give the height of the writing, if there are any.


class Patch(NamedTuple):
    """Something that may be writing, and that no word covers."""

    box: Box
    strength: float
    """Its darkness, as a share of that of the words that were read."""


def word_height(words: Sequence[Word]) -> float:
    """The usual height of some words, of which there must be at least one."""
    legible = [word for word in words if word.confidence > _LEGIBLE and len(word.text) > 1]
    return median(word.box[3] - word.box[1] for word in legible or words)


def spread(values: Map, extreme: np.ufunc, reach: int, axis: int) -> Map:
    """The greatest, the least or the sum of the values within `reach` of each, along one axis."""
    rows = values.T if axis else values
    padded, window = rows[np.arange(-reach, len(rows) + reach).clip(0, len(rows) - 1)], 1
    result = padded
    while window <= 2 * reach:
        if extreme is np.add:
            result, window = result[:-1] + padded[window:], window + 1
        else:  # The windows of an extreme may overlap, so they can double at each step.
            step = min(window, 2 * reach + 1 - window)
            result, window = extreme(result[:-step], result[step:]), window + step
    return result.T if axis else result


def _darkness(sheet: Sheet, cell: int) -> Map:
    """The share of the paper's brightness that each cell has lost."""
    levels = np.asarray(Image.fromarray(sheet.gray).reduce(cell), np.float32)
    sample, strokes = sheet.gray[::4, ::4], sheet.ink[::4, ::4] >= STROKE
    if strokes.any() and sample[strokes].mean() > sample.mean():  # The writing is lighter than its ground.
        levels = 255 - levels
    paper = levels
    for extreme in (np.maximum, np.minimum):
        paper = spread(spread(paper, extreme, _PAPER_REACH, 0), extreme, _PAPER_REACH, 1)
    return np.asarray((paper - levels) / np.maximum(paper, _DARKEST_PAPER))


def _density(darkness: Map) -> Map:
    """The darkness of whatever is at least half as high as a word."""
    along = spread(darkness, np.add, _SMOOTHING, 1)
    return spread(spread(along, np.minimum, _THIN, 0), np.maximum, _THIN, 0)


class Coverage:
    """How dark each part of a sheet is, against the words that were read on it."""

    def __init__(self, sheet: Sheet, words: Sequence[Word]) -> None:
        self.height = word_height(words)
        self._cell, self.size = max(round(self.height / _CELLS_PER_HEIGHT), 1), sheet.gray.shape[::-1]
        self._darkness = _darkness(sheet, self._cell)
        self._density = _density(self._darkness)
        written = self._density[self._mask([word.box for word in words], 0)]
        self._usual = max(float(np.quantile(written, _TYPICAL)), 1e-3) if written.size else 1

    def _mask(self, boxes: Sequence[Box], margin: int) -> NDArray[np.bool_]:
        mask, cell = np.zeros(self._darkness.shape, bool), self._cell
        for x0, y0, x1, y1 in boxes:
            left, top = max(x0 // cell - margin, 0), max(y0 // cell - margin, 0)
            mask[top : max(-(-y1 // cell) + margin, 0), left : max(-(-x1 // cell) + margin, 0)] = True
        return mask

    def strength(self, box: Box) -> float:
        """The darkness of the darkest part of a box, as a share of that of the words that were read."""
        x0, y0, x1, y1 = (max(side // self._cell, 0) for side in box)
        return float(self._density[y0 : y1 + 1, x0 : x1 + 1].max(initial=0)) / self._usual

    def patches(self, covered: Sequence[Box], least: float) -> list[Patch]:
        """The patches outside some boxes that have at least the strength `least`."""
        strengths = _density(np.where(self._mask(covered, 1), 0, self._darkness)) / self._usual
        dark = strengths >= least
        if not dark.any():
            return []
        joined = spread(spread(dark.astype(np.float32), np.maximum, _WORD_GAP, 1), np.minimum, _WORD_GAP, 1)
        found, patches, cell = connected_components(joined > 0), [], self._cell
        for x0, y0, x1, y1 in found.boxes.tolist():
            if x1 - x0 >= _MIN_WIDTH and y1 - y0 < _MAX_ASPECT * (x1 - x0):
                strength = float(np.quantile(strengths[y0:y1, x0:x1][dark[y0:y1, x0:x1]], _TYPICAL))
                box = x0 * cell, max(y0 - 1, 0) * cell, min(x1 * cell, self.size[0]), min((y1 + 1) * cell, self.size[1])
                patches.append(Patch(box, strength))
        return patches
