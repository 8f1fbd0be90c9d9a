"""Words that are written above their line, over a caret or a struck-out word. Lengths are in word heights.

Such a word is read as a short line of its own, and is then put into its place in the line below.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from hastalipi.imaging.boxes import Boxes
from hastalipi.imaging.ink import Ink, cropped
from hastalipi.reading.results import Line
from hastalipi.reading.segmentation.baselines import outline_around
from hastalipi.reading.segmentation.word_detection import typical_height

# Two boxes of one line are a word and an insertion above it if both are wide, they overlap sideways by a share of the
# wider one, and their middles are far enough apart.
_MIN_WIDTH = 1.0
_MIN_OVERLAP = 0.6
_MIN_RISE = 0.35

_MAX_WORDS = 3  # An insertion has at most so many words, and the line that takes it has at least so many.
_MAX_RISE = 0.72  # It stands at most so many line spacings above that line.
_MAX_SPACING = 2.5  # The line spacing counts as at most this, and as this in a text with too few lines to show it.


def split_insertions(ink: Ink, boxes: Boxes, lines: Sequence[list[int]]) -> tuple[list[list[int]], Boxes]:
    """Give each word that stands right above another of its line a line of its own. Their boxes no longer overlap."""
    if not lines:
        return [], boxes
    height, boxes, result = typical_height(boxes), boxes.copy(), []
    middles = ((boxes[:, 1] + boxes[:, 3]) / 2).tolist()
    for line in lines:
        raised = []
        for pair in pairwise(line):
            upper, lower = sorted(pair, key=middles.__getitem__)
            if middles[lower] - middles[upper] < _MIN_RISE * height:
                continue
            lefts, rights = boxes[list(pair), 0], boxes[list(pair), 2]
            widths, overlap = rights - lefts, rights.min() - lefts.max()
            if widths.min() > _MIN_WIDTH * height and overlap > _MIN_OVERLAP * widths.max():
                raised.append(upper)
                between = round(lefts.max()), round(middles[upper]), round(rights.min()), round(middles[lower]) + 1
                border = between[1] + int(cropped(ink, between).sum(axis=1).argmin())
                boxes[upper, 3], boxes[lower, 1] = min(boxes[upper, 3], border), max(boxes[lower, 1], border)
        result += [*([index] for index in dict.fromkeys(raised)), [index for index in line if index not in raised]]
    return result, boxes


def _middle(line: Line) -> float:
    return (line.box[0] + line.box[2]) / 2


def _drop(upper: Line, lower: Line) -> float:
    """How far one line's baseline is below another's, at the middle of the upper one."""
    rows = [np.interp(_middle(upper), *np.transpose(line.baseline)) for line in (upper, lower)]
    return float(rows[1] - rows[0])


def _inserted(line: Line, insertion: Line) -> Line:
    at = sum((word.box[0] + word.box[2]) / 2 < _middle(insertion) for word in line.words)
    words = (*line.words[:at], *insertion.words, *line.words[at:])
    return replace(line, words=words, outline=outline_around([word.box for word in words]))


def with_insertions_placed(lines: Sequence[Line]) -> tuple[Line, ...]:
    """The lines of a block, with each short line that stands just above a longer one put into its place in that."""
    hosts = {at: line for at, line in enumerate(lines) if len(line.words) >= _MAX_WORDS}
    if not hosts or all(len(line.words) > _MAX_WORDS for line in lines):
        return tuple(lines)
    height = median(word.box[3] - word.box[1] for line in hosts.values() for word in line.words)
    steps = [_drop(lines[at], lines[at + 1]) for at in hosts if at + 1 in hosts and len(lines[at].words) > _MAX_WORDS]
    reach, placed = _MAX_RISE * min(median(steps or [np.inf]), _MAX_SPACING * height), dict(enumerate(lines))
    for at, line in enumerate(lines):
        if len(placed[at].words) > _MAX_WORDS:
            continue
        around = [
            own
            for own, host in hosts.items()
            if own != at and own in placed and host.box[0] < line.box[0] and _middle(line) < host.box[2]
        ]
        drops = {own: drop for own in around if 0 < (drop := _drop(line, hosts[own])) < reach}
        if drops:
            nearest = min(drops, key=drops.__getitem__)
            placed[nearest] = _inserted(placed[nearest], placed.pop(at))
    return tuple(placed.values())
