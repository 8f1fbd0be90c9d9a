"""Putting a page's words into lines, for reading word by word."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from hastalipi.imaging.boxes import Box, Boxes, enclosing
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.layout.words import typical_height

_CLOSE = 0.22  # In word heights.
_JOINING_COST, _GAP_COST = 1.0, 12.0  # In nats, and in nats for each word height.


def _slope(centres: Floats, height: float) -> float:
    """How the lines tilt: the slope at which the words' centres bunch into rows best."""
    slopes = np.linspace(-0.2, 0.2, 41)
    across = centres[:400, None] - centres[None, :400]
    bunching = [np.exp(-(((across[..., 1] - slope * across[..., 0]) / (0.3 * height)) ** 2)).sum() for slope in slopes]
    return float(slopes[np.argmax(bunching * (1 - 0.5 * np.abs(slopes)))])


def lines_of(boxes: Boxes) -> list[list[int]]:
    """The indices of the boxes in reading order, line by line.

    Handwritten lines drift and bend, so each is followed from left to right: a word joins the line whose last few
    words are nearest to its own level. Marks of punctuation join lines but do not steer them.
    """
    if not len(boxes):
        return []
    height = typical_height(boxes)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    sides = boxes[:, 2:] - boxes[:, :2]
    is_word = (sides[:, 0] > 0.55 * height) & (sides[:, 1] > 0.45 * height) | (sides[:, 1] == height)
    levels = centres[:, 1] - _slope(centres[is_word], height) * centres[:, 0]
    lines: list[list[int]] = []
    ends: list[float] = []
    for index in np.flatnonzero(is_word)[np.argsort(centres[is_word, 0])].tolist():
        misses = [
            abs(levels[index] - end)
            + height * (boxes[line[-1], 2] - boxes[index, 0] > 0.6 * min(sides[[index, line[-1]], 0]))
            for line, end in zip(lines, ends, strict=True)
        ]
        if misses and min(misses) < 0.62 * height:
            nearest = int(np.argmin(misses))
            lines[nearest].append(index)
            ends[nearest] += 0.55 * (levels[index] - ends[nearest])
        else:
            lines.append([index])
            ends.append(float(levels[index]))
    lines.sort(key=lambda line: float(np.median(levels[line])))
    line_of = {index: line for line in lines for index in line}
    words = np.array(list(line_of))
    for index in np.flatnonzero(~is_word).tolist():
        beside = np.maximum(np.maximum(boxes[words, 0] - centres[index, 0], centres[index, 0] - boxes[words, 2]), 0)
        line_of[words[np.argmin(0.3 * beside + np.abs(levels[index] - 0.1 * height - levels[words]))]].append(index)
    return [sorted(line, key=lambda index: centres[index, 0]) for line in lines]


def rejoined(
    lines: list[list[Box]], height: float, plausibility: Callable[[list[Box]], list[float]]
) -> list[list[Box]]:
    """The lines with close neighbours joined, where they read better as one word.

    Many writers leave a gap within a word that is as wide as those between words; only reading tells the two apart.
    """
    for _ in range(2):
        pairs = [pair for line in lines for pair in pairwise(line) if pair[1][0] - pair[0][2] < _CLOSE * height]
        scores = np.reshape(plausibility([box for pair in pairs for box in (enclosing(list(pair)), *pair)]), (-1, 3))
        gaps = np.array([second[0] - first[2] for first, second in pairs]) / height
        gains = scores @ (1, -1, -1) - _JOINING_COST - _GAP_COST * np.maximum(gaps, 0)
        joined: dict[Box, Box] = {}
        for index in np.argsort(-gains).tolist():
            if gains[index] > 0 and not joined.keys() & pairs[index]:
                joined |= dict.fromkeys(pairs[index], enclosing(list(pairs[index])))
        lines = [list(dict.fromkeys(joined.get(box, box) for box in line)) for line in lines]
    return lines
