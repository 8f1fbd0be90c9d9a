"""Parting a page's words into the pages of a spread, columns, and notes in a margin."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes
from hastalipi.reading.segmentation.word_detection import typical_height

Indices = NDArray[np.intp]

_LEANS = (0, -0.025, 0.025, -0.05, 0.05, -0.09, 0.09)
_LEAST_WORDS = 8

# In word heights.
_NARROWEST_GUTTER = 0.8
_STEP = 0.2


class _Gutter(NamedTuple):
    width: float
    sides: NDArray[np.float32]
    """For each box, how far its middle is to the right of the gutter's."""
    beside: NDArray[np.bool_]
    """Which boxes are level with the gutter, and not in a heading above it or a line below."""


def _rows(boxes: Boxes) -> int:
    """About how many lines some words are on: the most that an upright line through one of them crosses."""
    middles = (boxes[:, 0] + boxes[:, 2]) / 2
    return int(((boxes[:, :1] - 0.5 < middles) & (middles < boxes[:, 2:3] + 0.5)).sum(axis=0).max(initial=0))


def _usual_gap(words: Boxes) -> float:
    middles = (words[:, 1] + words[:, 3]) / 2
    gaps = words[:, 0] - words[:, 2:3]
    nearest = np.where((np.abs(middles - middles[:, None]) < 0.5) & (gaps > -0.5), gaps, np.inf).min(axis=1)
    return float(np.quantile(nearest[nearest < np.inf], 0.4)) if (nearest < np.inf).any() else 0.0


def _widest_gutter(boxes: Boxes, is_word: NDArray[np.bool_]) -> _Gutter | None:
    """The widest channel that no word crosses, over at least seven tenths of the words and with words on both sides."""
    ys, words, best = (boxes[:, 1] + boxes[:, 3]) / 2, boxes[is_word], None
    order = np.argsort(ys[is_word])
    words, levels = words[order], ys[is_word][order]
    ends = round(0.15 * len(words))
    least = max(_NARROWEST_GUTTER, (1.6 if _rows(words) > 6 else 3) * _usual_gap(words))
    for lean in _LEANS:
        lefts, rights = (words[:, side] - lean * levels for side in (0, 2))
        xs = np.arange(lefts.min(), rights.max(), _STEP)
        crossed = (lefts[:, None] < xs) & (xs < rights[:, None])
        taken = np.flatnonzero(crossed[ends : len(words) - ends].any(axis=0))
        for start, stop in pairwise(taken.tolist()):
            middle, width = (start + stop) // 2, (stop - start - 1) * _STEP - 4 * abs(lean)
            if width < least or (best and width <= best.width):
                continue
            across = np.flatnonzero(crossed[:, middle])
            top, bottom = levels[across[across < ends]], levels[across[across >= ends]]
            beside = (ys > top.max(initial=-np.inf) + 0.6) & (ys < bottom.min(initial=np.inf) - 0.6)
            best = _Gutter(width, (boxes[:, 0] + boxes[:, 2]) / 2 - lean * ys - xs[middle], beside)
    return best


def _is_running_text(words: Boxes) -> bool:
    """Whether some words are sentences, and not the cells of a table, which have a word or two each."""
    return len(words) >= _LEAST_WORDS and _rows(words) >= 3 and len(words) >= 2.6 * _rows(words)


def _is_note(words: Boxes, main: Boxes) -> bool:
    """Whether some words beside a text are a note. Numbers of questions are narrow, and a table's column is full."""
    if len(words) < 3 or np.median(words[:, 2] - words[:, 0]) <= 1.3:
        return False
    return 2 <= _rows(words) <= 0.5 * _rows(main) and float(np.ptp(words[:, 1])) < 2.4 * _rows(words)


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
            return None if _rows(own[sides[other] & words]) > 0.7 * _rows(own[sides[main] & words]) else [among]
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
    is_word = (scaled[:, 2] - scaled[:, 0] > 0.55) & (scaled[:, 3] - scaled[:, 1] > 0.45)
    return _blocks(scaled, is_word, everything) or [everything]
