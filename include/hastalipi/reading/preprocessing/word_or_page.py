"""Telling a word from a page by its ink alone."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.ink import STROKE, Ink, stroke_width

_MAX_WORD_HEIGHT = 110  # In pen widths. Higher ink is a page.
_MAX_WORD_WIDTH = 12  # In heights. Wider ink is a page.
# Ink that exceeds any of these limits may be either.
_USUAL_WORD_WIDTH = 6  # In heights.
_USUAL_CROSSINGS = 3.3  # The mean number of strokes that a column crosses.
_COLUMN_GAP = 0.25  # A run of empty columns, in heights.
_ROW_GAP = 0.04  # A run of empty rows, in heights.
_MIN_SIDE = 0.1  # A gap only counts with this share of the ink on each side.


def _has_gap(ink_along: NDArray[np.intp], least: float) -> bool:
    """Whether an empty stretch of this length has a fair part of the ink on each side."""
    inked = np.flatnonzero(ink_along)
    before = np.cumsum(ink_along[inked])[:-1] / ink_along.sum()
    return bool(((np.diff(inked) > least) & (before > _MIN_SIDE) & (before < 1 - _MIN_SIDE)).any())


def shape_of(ink: Ink) -> Literal["word", "page", "either"]:
    """What trimmed ink can be, from its gaps and from how many strokes lie above one another."""
    strokes, (height, width) = ink >= STROKE, ink.shape
    if height > _MAX_WORD_HEIGHT * stroke_width(ink) or width > _MAX_WORD_WIDTH * height:
        return "page"
    columns = strokes.sum(axis=0)
    crossings = np.count_nonzero(strokes[1:] > strokes[:-1]) / np.count_nonzero(columns)
    apart = _has_gap(columns, _COLUMN_GAP * height) or _has_gap(strokes.sum(axis=1), _ROW_GAP * height)
    return "either" if apart or crossings > _USUAL_CROSSINGS or width > _USUAL_WORD_WIDTH * height else "word"
