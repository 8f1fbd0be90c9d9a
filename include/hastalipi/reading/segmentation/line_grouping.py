"""Grouping word boxes into lines, each of which may tilt and bend in its own way.

Each word gets the local slope of the writing around it. Words are then linked along those slopes, the best link first.
All lengths here are in word heights.
"""

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes, all_whole_pixels
from hastalipi.imaging.ink import Ink, cropped, middle_and_spread
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.segmentation.word_detection import MIN_WORD_HEIGHT, MIN_WORD_WIDTH, typical_height

# Each pair of nearby words votes for the slopes that lead from one to the other.
_SLOPES = np.linspace(-0.36, 0.36, 37, dtype=np.float32)
_NEAR = 6.0  # The widest gap between two words that vote.
_STEEPEST, _SLACK = 0.4, 0.5  # A pair does not vote if one is further above the other than this slope and slack allow.
_VOTE_WIDTH = 0.25  # A vote fades as a slope misses the other word by this much,
_VOTE_RANGE = 3  # and as the gap between the two grows to this.
_AROUND_DOWN, _AROUND_ACROSS = 1.6, 7  # A word counts the votes of others with Gaussian weights of these widths.
_MAX_EXPONENT = 20  # A limit on the exponent of those weights, which keeps them from underflowing.
_PAGE_WEIGHT = 2  # All the words of the page together count as so many neighbours.
_PRIOR_VOTES, _LEVEL_BIAS = 0.1, 0.8  # Without other evidence, a level slope wins.

_ON_ONE_LINE = 0.62  # The most by which a word may miss the line of its neighbour.
_GAP_COST = 0.07  # A link costs its miss, and so much for each unit of the gap that it bridges.
_STACKED = 0.5  # Words that are this far above one another are never on one line,
_STACKED_OVERLAP = 0.4  # if they overlap sideways by this share of the narrower one.
_ORDER_STEPS = 8  # Lines are ordered where they come nearest to each other, measured in so many steps to the unit.

# A mark joins the line of the nearest word, if it is within these distances of that word.
_MARK_OFF_LINE = 0.8
_MARK_BESIDE = 4
_SIDEWAYS_WEIGHT = 0.3  # In finding the nearest word, a sideways distance counts so much.


def middles_of(ink: Ink, boxes: Boxes) -> Floats:
    """The row of the middle of each word's body. Unlike the middle of its box, it is not moved by loops and tails."""
    places = all_whole_pixels(boxes, ink.shape[1], len(ink))
    return np.array([place[1] + middle_and_spread(cropped(ink, place))[0] for place in places], np.float32)


def _slopes(across: Floats, down: Floats, gaps: Floats) -> Floats:
    """At each word, the slope along which the words around it have their neighbours."""
    firsts, seconds = np.nonzero(
        (gaps < _NEAR) & (np.abs(across) > 1) & (np.abs(down) < _STEEPEST * np.abs(across) + _SLACK)
    )
    misses = down[firsts, seconds, None] - _SLOPES * across[firsts, seconds, None]
    votes = np.zeros((len(across), len(_SLOPES)), np.float32)
    np.add.at(votes, firsts, np.exp(-((misses / _VOTE_WIDTH) ** 2) - gaps[firsts, seconds, None].clip(0) / _VOTE_RANGE))
    distances = np.minimum((down / _AROUND_DOWN) ** 2 + (across / _AROUND_ACROSS) ** 2, _MAX_EXPONENT)
    around = np.exp(-distances / 2) + _PAGE_WEIGHT / len(across)
    return _SLOPES[((around @ votes + _PRIOR_VOTES) * (1 - _LEVEL_BIAS * np.abs(_SLOPES))).argmax(axis=1)]


def _linked(costs: Floats, allowed: NDArray[np.bool_], apart: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A line number for each word. The surest links are made first, and none that would join words `apart`."""
    line_of, (firsts, seconds) = np.arange(len(costs)), np.nonzero(np.triu(allowed, 1))
    for link in np.argsort(costs[firsts, seconds]).tolist():
        first, second = line_of[firsts[link]], line_of[seconds[link]]
        if first != second and not apart[first, line_of == second].any():
            apart[first] |= apart[second]
            line_of[line_of == second] = first
    return line_of


def _from_the_top(lines: list[list[int]], across: Floats, misses: Floats) -> list[list[int]]:
    """Sort the lines by how many others are above each. Two lines are compared where they are nearest."""
    order, starts = np.concatenate(lines), np.cumsum([0, *map(len, lines[:-1])])
    nearness = (np.abs(across) * _ORDER_STEPS).astype(np.int32) * 2 + (misses < 0)
    above = np.minimum.reduceat(np.minimum.reduceat(nearness[np.ix_(order, order)], starts, 0), starts, 1) % 2
    return [lines[at] for at in np.argsort(above.sum(axis=1), kind="stable").tolist()]


def group_lines(boxes: Boxes, middles: Floats) -> list[list[int]]:
    """The indices of the boxes in reading order, line by line. A speck that is near no line is in none."""
    if not len(boxes):
        return []
    height = typical_height(boxes)
    (lefts, tops, rights, bottoms), ys = boxes.T / height, middles / height
    xs, widths = (lefts + rights) / 2, rights - lefts
    is_word = (widths > MIN_WORD_WIDTH) & (bottoms - tops > MIN_WORD_HEIGHT) | (boxes[:, 3] - boxes[:, 1] == height)
    words = np.flatnonzero(is_word)
    across, down = xs[words] - xs[words, None], ys[words] - ys[words, None]
    gaps = np.abs(across) - (widths[words] + widths[words, None]) / 2
    slopes = _slopes(across, down, gaps)
    misses = down - across * (slopes + slopes[:, None]) / 2
    overlapping = -gaps > _STACKED_OVERLAP * np.minimum(widths[words], widths[words, None])
    stacked = overlapping & (np.abs(misses) > _STACKED)
    line_of = _linked(np.abs(misses) + _GAP_COST * gaps.clip(0), np.abs(misses) < _ON_ONE_LINE, stacked)
    found = _from_the_top([np.flatnonzero(line_of == line).tolist() for line in np.unique(line_of)], across, misses)
    lines = [words[line].tolist() for line in found]
    owners = {word: line for line in lines for word in line}
    for mark in np.flatnonzero(~is_word).tolist():
        beside = np.maximum(np.abs(xs[words] - xs[mark]) - widths[words] / 2, 0)
        off = np.abs(ys[mark] - ys[words] - slopes * (xs[mark] - xs[words]))
        nearest = int(np.argmin(_SIDEWAYS_WEIGHT * beside + off))
        if off[nearest] < _MARK_OFF_LINE and beside[nearest] < _MARK_BESIDE:
            owners[words[nearest]].append(mark)
    return [sorted(line, key=xs.__getitem__) for line in lines]
