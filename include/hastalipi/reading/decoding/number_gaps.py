"""Separating two numbers that stand far apart.

The line reader is unsure of a space between digits, because it has learnt numbers whose digits stand in boxes, and the
language model prefers one number to two. So the gaps in the ink decide.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hastalipi.imaging.components import runs
from hastalipi.imaging.ink import STROKE, ink_box
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.recognition import Recognition

# A gap between two digits ends a number if it is wider than both of these.
_IN_DIGIT_HEIGHTS = 0.5
_IN_USUAL_GAPS = 2.5  # Against the median of the gaps between the line's other digits.


def _digit_pairs(lattice: Lattice) -> list[tuple[int, int]]:
    """The frames of each two digits that follow one another on the best path, with at most a space between them."""
    path, classes = lattice.frames.argmax(axis=1), lattice.alphabet.classes
    digits = {number for token, number in classes.items() if token.isdigit()}
    pairs = pairwise(np.flatnonzero((path != 0) & (path != classes[" "])).tolist())
    return [(first, last) for first, last in pairs if last > first + 1 and {path[first], path[last]} <= digits]


def with_numbers_apart(line: Recognition) -> Recognition:
    """A line whose lattice has a space in each gap between digits that is too wide for one number."""
    if " " not in line.lattice.alphabet.classes or len(pairs := _digit_pairs(line.lattice)) < 2:
        return line
    columns = (line.span[0] + (np.array(pairs) + 0.5) * line.frame_width).clip(0).astype(int)
    is_empty = line.ink.max(axis=0) < STROKE
    widths = [np.diff(runs(is_empty[left:right]), axis=0).max(initial=0) for left, right in columns]
    _, top, _, bottom = ink_box(line.ink) or (0, 0, 0, 0)
    space = line.lattice.frames[:, line.lattice.alphabet.classes[" "]]
    places = [
        first + 1 + int(space[first + 1 : last].argmax())
        for at, ((first, last), width) in enumerate(zip(pairs, widths, strict=True))
        if width > max(_IN_DIGIT_HEIGHTS * (bottom - top), _IN_USUAL_GAPS * np.median(np.delete(widths, at)))
    ]
    return replace(line, lattice=line.lattice.with_certain(" ", places)) if places else line
