"""The margins of a text that hold enough ink to be a note, such as one that runs up the page."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import STROKE, Ink, cropped
from hastalipi.reading.results import Line

_LEGIBLE = 0.6  # Words with this confidence mark where the text is.
_LEAST_LINES = 4  # With fewer lines of such words, the margins cannot be told.
_LEAST_WORDS = 2.5  # A note has as much ink as so many of the text's words.


def inked_margins(ink: Ink, lines: Sequence[Line]) -> list[Box]:
    """Of the areas to the left and to the right of the legible words, those with a few words' worth of ink."""
    rows = [[word.box for word in line.words if word.confidence > _LEGIBLE and len(word.text) > 2] for line in lines]
    if len(rows := [row for row in rows if row]) < _LEAST_LINES:
        return []
    boxes, profile = [box for row in rows for box in row], np.count_nonzero(ink >= STROKE, axis=0)
    height = round(median(box[3] - box[1] for box in boxes))
    least = _LEAST_WORDS * median(int(np.count_nonzero(cropped(ink, box) >= STROKE)) for box in boxes)
    first, last = min(row[0][0] for row in rows), max(row[-1][2] for row in rows)
    margins = []
    for near in (np.arange(first, max(first - height, 0), -1), np.arange(last, min(last + height, len(profile)))):
        if near.size:
            cut = int(near[profile[near].argmin()])
            left, right = (0, cut) if cut <= first else (cut, len(profile))
            if right - left > height / 2 and profile[left:right].sum() > least:
                margins.append((left, 0, right, len(ink)))
    return margins
