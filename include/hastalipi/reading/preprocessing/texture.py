"""Finding halftone pictures and noise, which are not writing and would take the word detector a very long time."""

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import STROKE, Ink

Bits = NDArray[np.uint8]
"""A mask with eight pixels of a row in each byte, which is much faster to work on."""

_CELL = 32  # In pixels.
_MIN_SPOTS = 0.008  # A cell may be texture if it has so many dots or holes for each pixel, as tiny writing also has.
_MIN_CELLS = 36  # A texture fills at least so many cells.
_HALFTONE_COVER = 0.25  # More of a halftone is ink than of any legible writing.
_NOISE_SPOTS, _NOISE_COVER = 0.04, 0.08  # Noise has more spots than any writing. Thinner specks leave writing legible.
_MARGIN = 16  # In pixels. The cells at its edge are only partly filled, so its box is widened.


def _shares(bits: Bits) -> NDArray[np.float64]:
    """The share of each cell's pixels that is in a mask."""
    counts = np.add.reduceat(np.bitwise_count(bits), np.arange(0, len(bits), _CELL), axis=0, dtype=np.uint16)
    return np.asarray(np.add.reduceat(counts, np.arange(0, bits.shape[1], _CELL // 8), axis=1) / _CELL**2)


def _tops(bits: Bits) -> Bits:
    """The pixels at which a shape begins: those with none of the mask to their left, above or above to the right."""
    above = np.roll(bits, 1, axis=0)
    left = bits >> 1 | np.roll(bits, 1, axis=1) << 7
    above_right = above << 1 | np.roll(above, -1, axis=1) >> 7
    return np.asarray(bits & ~(left | above | above_right), np.uint8)


def find_textures(ink: Ink) -> list[Box]:
    """The boxes of the areas of halftone or noise."""
    strokes = np.packbits(ink >= STROKE, axis=1)
    spots = _shares(_tops(strokes) | _tops(~strokes))
    found, boxes = connected_components(spots >= _MIN_SPOTS), []
    for index in np.flatnonzero(found.areas >= _MIN_CELLS).tolist():
        inside = found.labels == index + 1
        cover, is_spotty = _shares(strokes)[inside].mean(), spots[inside].mean() >= _NOISE_SPOTS
        if cover >= (_NOISE_COVER if is_spotty else _HALFTONE_COVER):
            x0, y0, x1, y1 = (found.boxes[index] * _CELL + _MARGIN * np.array([-1, -1, 1, 1])).tolist()
            boxes.append((max(x0, 0), max(y0, 0), min(x1, ink.shape[1]), min(y1, len(ink))))
    return boxes
