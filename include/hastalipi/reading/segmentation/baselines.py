"""The baseline and the outline of a line, as PAGE and ALTO record them."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import middle_and_spread
from hastalipi.reading.results import Point
from hastalipi.reading.segmentation.dewarping import Strip

BASELINE_DROP = 1.0
"""How far the baseline lies below the middle of the letters' body, in standard deviations of the rows with strokes."""
BASELINE_IN_BOX = 0.75
"""Where the baseline lies in a word's box, as a share of its height, if only the box is known."""
OUTLINE_MARGIN = 2
"""The paper that an outline leaves above and below the strokes, in pixels."""

Polyline = tuple[Point, ...]


def outline_around(boxes: Sequence[Box]) -> Polyline:
    """A polygon around boxes that stand side by side. It runs clockwise from the top left and never crosses itself."""
    edges = np.unique([side for box in boxes for side in (box[0], box[2])]).tolist()
    upper, lower = [], []
    for x in edges:
        touching = [box for box in boxes if box[0] <= x <= box[2]]
        upper.append((x, min(box[1] for box in touching) - OUTLINE_MARGIN))
        lower.append((x, max(box[3] for box in touching) + OUTLINE_MARGIN))
    return (*upper, *reversed(lower))


def strip_geometry(strip: Strip, box: Box) -> tuple[Polyline, Polyline]:
    """The baseline and the outline, on the page, of the part of a strip whose words fill `box`."""
    left = min(max(box[0] - strip.left, 0), len(strip.tops) - 1)
    right = min(max(box[2] - strip.left, left + 1), len(strip.tops))
    middle, spread = middle_and_spread(np.ascontiguousarray(strip.ink[:, left:right]))
    # A strip is two words high, so the baseline gets a point for each two word heights, and the outline one for each.
    sections = math.ceil((right - left) / len(strip.ink))
    columns = np.linspace(left, right - 1, sections + 1).round().astype(int).tolist()
    drop = round(middle + BASELINE_DROP * spread)
    baseline = tuple((strip.left + column, strip.tops.item(column) + drop) for column in columns)
    cuts = np.linspace(left, right, 2 * sections + 1).round().astype(int).tolist()
    inked = []
    for start, stop in pairwise(cuts):
        if own := strip.strokes_on_page(start, stop):
            # The outline always holds the body of the line, or it would pinch where only a headline or a mark stands.
            base = strip.tops.item(start) + drop
            inked.append((own[0], min(own[1], round(base - 2 * BASELINE_DROP * spread)), own[2], max(own[3], base)))
    return baseline, outline_around(inked or [box])


def box_geometry(boxes: Sequence[Box]) -> tuple[Polyline, Polyline]:
    """The baseline and the outline of a line of which only the words' boxes are known."""
    points = sorted(((x0 + x1) // 2, round(y0 + BASELINE_IN_BOX * (y1 - y0))) for x0, y0, x1, y1 in boxes)
    first, last = min(box[0] for box in boxes), max(box[2] for box in boxes)
    return ((first, points[0][1]), *points, (last, points[-1][1])), outline_around(boxes)
