"""Following lines that tilt and bend, each in its own way, through a page's words."""

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes, all_whole_pixels
from hastalipi.imaging.ink import Ink, cropped, middle_and_spread
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.segmentation.word_detection import typical_height

_SLOPES = np.linspace(-0.36, 0.36, 37, dtype=np.float32)

# All in word heights.
_ON_ONE_LINE = 0.62  # The most by which a word may miss the line of its neighbour.
_STACKED = 0.5  # Words that are this far above one another are never on one line.
_GAP_COST = 0.07
_NEAR = 6.0


def middles_of(ink: Ink, boxes: Boxes) -> Floats:
    """The row of the middle of each word's body, which loops and tails do not move as they do its box."""
    places = all_whole_pixels(boxes, ink.shape[1], len(ink))
    return np.array([place[1] + middle_and_spread(cropped(ink, place))[0] for place in places], np.float32)


def _slopes(across: Floats, down: Floats, gaps: Floats) -> Floats:
    """At each word, the slope along which the words around it have their neighbours."""
    firsts, seconds = np.nonzero((gaps < _NEAR) & (np.abs(across) > 1) & (np.abs(down) < 0.4 * np.abs(across) + 0.5))
    misses = down[firsts, seconds, None] - _SLOPES * across[firsts, seconds, None]
    votes = np.zeros((len(across), len(_SLOPES)), np.float32)
    np.add.at(votes, firsts, np.exp(-((misses / 0.25) ** 2) - gaps[firsts, seconds, None].clip(0) / 3))
    around = np.exp(-0.5 * np.minimum((down / 1.6) ** 2 + (across / 7) ** 2, 20)) + 2 / len(across)
    return _SLOPES[((around @ votes + 0.1) * (1 - 0.8 * np.abs(_SLOPES))).argmax(axis=1)]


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
    """Lines by how many others are above them. Two lines are compared where they are nearest."""
    order, starts = np.concatenate(lines), np.cumsum([0, *map(len, lines[:-1])])
    nearness = (np.abs(across) * 8).astype(np.int32) * 2 + (misses < 0)
    above = np.minimum.reduceat(np.minimum.reduceat(nearness[np.ix_(order, order)], starts, 0), starts, 1) % 2
    return [lines[at] for at in np.argsort(above.sum(axis=1), kind="stable").tolist()]


def group_lines(boxes: Boxes, middles: Floats) -> list[list[int]]:
    """The indices of the boxes in reading order, line by line. A speck that is near no line is in none."""
    if not len(boxes):
        return []
    height = typical_height(boxes)
    (lefts, tops, rights, bottoms), ys = boxes.T / height, middles / height
    xs, widths = (lefts + rights) / 2, rights - lefts
    is_word = (widths > 0.55) & (bottoms - tops > 0.45) | (boxes[:, 3] - boxes[:, 1] == height)
    words = np.flatnonzero(is_word)
    across, down = xs[words] - xs[words, None], ys[words] - ys[words, None]
    gaps = np.abs(across) - (widths[words] + widths[words, None]) / 2
    slopes = _slopes(across, down, gaps)
    misses = down - across * (slopes + slopes[:, None]) / 2
    stacked = (-gaps > 0.4 * np.minimum(widths[words], widths[words, None])) & (np.abs(misses) > _STACKED)
    line_of = _linked(np.abs(misses) + _GAP_COST * gaps.clip(0), np.abs(misses) < _ON_ONE_LINE, stacked)
    found = _from_the_top([np.flatnonzero(line_of == line).tolist() for line in np.unique(line_of)], across, misses)
    lines = [words[line].tolist() for line in found]
    owners = {word: line for line in lines for word in line}
    for mark in np.flatnonzero(~is_word).tolist():
        beside = np.maximum(np.abs(xs[words] - xs[mark]) - widths[words] / 2, 0)
        off = np.abs(ys[mark] - ys[words] - slopes * (xs[mark] - xs[words]))
        nearest = int(np.argmin(0.3 * beside + off))
        if off[nearest] < 0.8 and beside[nearest] < 4:
            owners[words[nearest]].append(mark)
    return [sorted(line, key=xs.__getitem__) for line in lines]
