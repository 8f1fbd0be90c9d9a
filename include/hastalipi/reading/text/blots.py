"""Doubting a number with a blot in it. The networks take a blot for a zero, and no lexicon can tell them otherwise."""

import math

import numpy as np

from hastalipi.imaging.ink import STROKE, Ink, ink_box, stroke_width
from hastalipi.reading.text.choice import Choice

# A solid square this wide is no crossing of strokes, and can hide a digit.
_IN_PENS, _IN_HEIGHTS = 2.0, 0.33
_BLOTTED = 0.3


def has_blot(ink: Ink) -> bool:
    """Whether a word has a solid patch of ink that is much wider than its pen's stroke."""
    box = ink_box(ink)
    if not box:
        return False
    side = math.ceil(max(_IN_PENS * stroke_width(ink), _IN_HEIGHTS * (box[3] - box[1])))
    sums = np.pad(ink >= STROKE, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
    squares = sums[side:, side:] - sums[:-side, side:] - sums[side:, :-side] + sums[:-side, :-side]
    return bool((squares == side * side).any())


def confidence_in(choice: Choice, ink: Ink) -> float:
    """A choice's confidence, which is low for a number whose ink is blotted."""
    blotted = any(map(str.isdigit, choice.text)) and has_blot(ink)
    return min(choice.confidence(), _BLOTTED) if blotted else choice.confidence()
