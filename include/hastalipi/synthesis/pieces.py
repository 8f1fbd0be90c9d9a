"""Real words cut into their graphemes, at a size at which pieces of different words fit together."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes
from hastalipi.imaging.ink import Ink, middle_and_spread, resized, stroke_width
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.script import is_bangla, split_graphemes
from hastalipi.synthesis.sampling import Random

SPREAD = 9.5
"""The standard deviation, in pixels, of the rows in which a word's strokes are crossed."""


class CutWord(NamedTuple):
    """A word with one piece for each grapheme, placed against the middle of the letters' body."""

    word: Specimen
    graphemes: list[str]
    pieces: list[Patch]
    pen: float


def _cut(word: Specimen) -> CutWord:
    (middle, spread), pen = middle_and_spread(word.ink), max(stroke_width(word.ink), 1)
    scale = min(SPREAD / max(spread, 1), 4 / pen, 80 / len(word.ink))
    ink = resized(word.ink, round(word.ink.shape[1] * scale), round(len(word.ink) * scale))
    boxes = as_boxes(word.boxes)
    edges = [0, *np.maximum.accumulate((boxes[:-1, 2] + boxes[1:, 0]) / 2 * scale).round().astype(int), ink.shape[1]]
    pieces = [Patch(ink[:, left:right], 0, -round(middle * scale)) for left, right in pairwise(edges)]
    return CutWord(word, split_graphemes(word.text), pieces, pen * scale)


def cut_words(words: Sequence[Specimen]) -> list[CutWord]:
    """Those of some words that are Bangla and have boxes to cut at."""
    return [_cut(word) for word in words if word.boxes is not None and len(word.boxes) > 1 and is_bangla(word.text)]


def joined(runs: Sequence[Sequence[Patch]], rng: Random) -> Ink:
    """Runs of pieces side by side. The pieces of one run touch as they did in their word."""
    patches, x = [], 0
    for run in runs:
        for ink, _, y in run:
            patches.append(Patch(ink, x, y))
            x += ink.shape[1]
        x += int(rng.integers(-2, 2))
    return pasted(patches).ink
