"""Layout analysis: splitting a page's words into columns, the two pages of a spread, and notes in a margin.

A gutter is a vertical gap that no word crosses. All lengths here are in word heights.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes
from hastalipi.reading.segmentation.word_detection import MIN_WORD_HEIGHT, MIN_WORD_WIDTH, typical_height

Indices = NDArray[np.intp]

_LEANS = (0, -0.025, 0.025, -0.05, 0.05, -0.09, 0.09)  # The slopes from the vertical at which a gutter is looked for.
_LEAN_COST = 4  # A gutter counts as narrower by so many times its slope.
_STEP = 0.2  # The resolution of that search.
_NARROWEST_GUTTER = 0.8
# A gutter also has to be so many times as wide as a usual space. Among few lines, spaces may line up by chance.
_GUTTER_IN_SPACES, _GUTTER_IN_SPACES_OF_FEW_LINES = 1.6, 3
_FEW_LINES = 6
_SPACE_QUANTILE = 0.4  # This quantile of the gaps between neighbours is the usual space.
_HEADING_SHARE = 0.15  # This share of the words at the top, and at the bottom, may run across a gutter.
_HEADING_MARGIN = 0.6  # Words that are this close to the level of one that runs across are on its line.
_TOLERANCE = 0.5  # Two words count as level, or as above one another, within this distance.

# Running text has at least so many words, lines, and words on each line. The column of a table has fewer.
_LEAST_WORDS = 8
_LEAST_LINES = 3
_LEAST_WORDS_PER_LINE = 2.6
_TABLE_ROWS = 0.7  # A side with this share of the other side's lines is a column of a table.

# A margin note has some words of a fair width, unlike the numbers of questions, on a few lines that stand close.
_NOTE_WORDS = 3
_NOTE_WORD_WIDTH = 1.3
_NOTE_ROWS = 0.5  # As a share of the main text's lines.
_NOTE_LINE_SPACING = 2.4


class _Gutter(NamedTuple):
    width: float
    sides: NDArray[np.float32]
    """For each box, how far its middle is to the right of the gutter's."""
    beside: NDArray[np.bool_]
    """Which boxes are level with the gutter, and not in a heading above it or a line below."""


def _rows(boxes: Boxes) -> int:
    """About how many lines some words are on: the most that an upright line through one of them crosses."""
    middles = (boxes[:, 0] + boxes[:, 2]) / 2
    return int(
        ((boxes[:, :1] - _TOLERANCE < middles) & (middles < boxes[:, 2:3] + _TOLERANCE)).sum(axis=0).max(initial=0)
    )


def _usual_gap(words: Boxes) -> float:
    middles = (words[:, 1] + words[:, 3]) / 2
    gaps = words[:, 0] - words[:, 2:3]
    nearest = np.where((np.abs(middles - middles[:, None]) < _TOLERANCE) & (gaps > -_TOLERANCE), gaps, np.inf).min(
        axis=1
    )
    return float(np.quantile(nearest[nearest < np.inf], _SPACE_QUANTILE)) if (nearest < np.inf).any() else 0.0


def _widest_gutter(boxes: Boxes, is_word: NDArray[np.bool_]) -> _Gutter | None:
    """The widest gutter that has words on both sides. A heading above it and a last line below it may cross it."""
    ys, words, best = (boxes[:, 1] + boxes[:, 3]) / 2, boxes[is_word], None
    order = np.argsort(ys[is_word])
    words, levels = words[order], ys[is_word][order]
    ends = round(_HEADING_SHARE * len(words))
    spaces = _GUTTER_IN_SPACES if _rows(words) > _FEW_LINES else _GUTTER_IN_SPACES_OF_FEW_LINES
    least = max(_NARROWEST_GUTTER, spaces * _usual_gap(words))
    for lean in _LEANS:
        lefts, rights = (words[:, side] - lean * levels for side in (0, 2))
        xs = np.arange(lefts.min(), rights.max(), _STEP)
        crossed = (lefts[:, None] < xs) & (xs < rights[:, None])
        taken = np.flatnonzero(crossed[ends : len(words) - ends].any(axis=0))
        for start, stop in pairwise(taken.tolist()):
            middle, width = (start + stop) // 2, (stop - start - 1) * _STEP - _LEAN_COST * abs(lean)
            if width < least or (best and width <= best.width):
                continue
            across = np.flatnonzero(crossed[:, middle])
            top, bottom = levels[across[across < ends]], levels[across[across >= ends]]
            beside = (ys > top.max(initial=-np.inf) + _HEADING_MARGIN) & (
                ys < bottom.min(initial=np.inf) - _HEADING_MARGIN
            )
            best = _Gutter(width, (boxes[:, 0] + boxes[:, 2]) / 2 - lean * ys - xs[middle], beside)
    return best


def _is_running_text(words: Boxes) -> bool:
    """Whether some words are sentences, and not the cells of a table, which have a word or two each."""
    return (
        len(words) >= _LEAST_WORDS
        and _rows(words) >= _LEAST_LINES
        and len(words) >= _LEAST_WORDS_PER_LINE * _rows(words)
    )


def _is_note(words: Boxes, main: Boxes) -> bool:
    """Whether some words beside a text are a note, and not the numbers of questions or the column of a table."""
    if len(words) < _NOTE_WORDS or np.median(words[:, 2] - words[:, 0]) <= _NOTE_WORD_WIDTH:
        return False
    return 2 <= _rows(words) <= _NOTE_ROWS * _rows(main) and float(np.ptp(words[:, 1])) < _NOTE_LINE_SPACING * _rows(
        words
    )


def _blocks(boxes: Boxes, is_word: NDArray[np.bool_], among: Indices) -> list[Indices] | None:
    """The blocks of some boxes in reading order, or None if they are a table."""
    own, words = boxes[among], is_word[among]
    if np.count_nonzero(words) < _LEAST_WORDS or not (gutter := _widest_gutter(own, words)):
        return [among]
    sides = [gutter.beside & (gutter.sides < 0), gutter.beside & (gutter.sides >= 0)]
    running = [_is_running_text(own[side & words]) for side in sides]
    parts = [
        _blocks(boxes, is_word, among[side]) if text else [among[side]]
        for side, text in zip(sides, running, strict=True)
    ]
    if parts[0] is None or parts[1] is None or not any(running):
        return None
    if not all(running):
        main, other = (0, 1) if running[0] else (1, 0)
        if not _is_note(own[sides[other] & words], own[sides[main] & words]):
            return None if _rows(own[sides[other] & words]) > _TABLE_ROWS * _rows(own[sides[main] & words]) else [among]
        parts = parts[::-1] if main else parts
    above = own[:, 1] < np.median(own[:, 1])
    found = [
        among[~gutter.beside & above],
        *(block for part in parts for block in part or []),
        among[~gutter.beside & ~above],
    ]
    return [block for block in found if len(block)]


def split_columns(boxes: Boxes) -> list[Indices]:
    """The indices of each block's boxes: a heading, the columns from the left, notes, and what runs across below.

    A table is one block, so that its rows are read across.
    """
    if not len(boxes):
        return []
    scaled, everything = boxes / np.float32(typical_height(boxes)), np.arange(len(boxes))
    is_word = (scaled[:, 2] - scaled[:, 0] > MIN_WORD_WIDTH) & (scaled[:, 3] - scaled[:, 1] > MIN_WORD_HEIGHT)
    return _blocks(scaled, is_word, everything) or [everything]
