"""Telling a word from a page by its ink alone."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.ink import STROKE, Ink, stroke_width

_WORD_PENS = 110  # No word is higher than this many widths of its pen.
_WORD_LAYERS = 3.3


def _has_gap(ink_along: NDArray[np.intp], least: float) -> bool:
    """Whether an empty stretch of this length has a fair part of the ink on each side."""
    inked = np.flatnonzero(ink_along)
    before = np.cumsum(ink_along[inked])[:-1] / ink_along.sum()
    return bool(((np.diff(inked) > least) & (before > 0.1) & (before < 0.9)).any())


def shape_of(ink: Ink) -> Literal["word", "page", "either"]:
    """What trimmed ink can be, from its gaps and from how many strokes lie above one another."""
    strokes, (height, width) = ink >= STROKE, ink.shape
    if height > _WORD_PENS * stroke_width(ink) or width > 12 * height:
        return "page"
    columns = strokes.sum(axis=0)
    layers = np.count_nonzero(strokes[1:] > strokes[:-1]) / np.count_nonzero(columns)
    apart = _has_gap(columns, 0.25 * height) or _has_gap(strokes.sum(axis=1), 0.04 * height)
    return "either" if apart or layers > _WORD_LAYERS or width > 6 * height else "word"
