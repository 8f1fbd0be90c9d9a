"""Finding the rows and columns of a register that has no rules, from the gaps between its words."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes
from hastalipi.imaging.components import Indices, runs
from hastalipi.imaging.ink import Ink
from hastalipi.reading.segmentation.line_grouping import group_lines, middles_of
from hastalipi.reading.segmentation.word_detection import typical_height
from hastalipi.reading.tables.grid import Grid, Warp

_LEANS = np.linspace(-0.16, 0.16, 17)
_LEAST_ROWS = 4
_MOST_WORDS = 3.2  # In a cell, on average. Columns with more are running text.

# In word heights.
_STEP = 0.1
_NARROWEST_GUTTER = 0.45
_USUAL_GAP = 1.0  # Between two cells of a row, the gap is mostly at least this wide.
_FAR_APART = 4.5  # Rows that are further apart are not in one table.


class _Gutter(NamedTuple):
    """A straight channel that no word crosses: x = level + lean * y."""

    level: float
    lean: float
    width: float


def _has_aligned_gaps(boxes: Boxes, height: float) -> bool:
    """A quick test that prose fails: whether many wide gaps between words have others above or beneath them."""
    ys = (boxes[:, 1] + boxes[:, 3]) / 2
    gaps = boxes[:, :1] - boxes[:, 2]
    gaps = np.where((np.abs(ys - ys[:, None]) < 0.7 * height) & (gaps > -0.5 * height), gaps, np.inf).min(axis=1)
    wide = (gaps > _USUAL_GAP * height) & (gaps < np.inf)
    xs, ys = boxes[wide, 0] - 0.5 * height, ys[wide]
    lefts = xs - gaps[wide] + height
    stacked = (
        (lefts < xs[:, None] + height / 2)
        & (lefts[:, None] < xs + height / 2)
        & (np.abs(ys - ys[:, None]) < 5 * height)
    )
    return int(np.count_nonzero(stacked.sum(axis=1) >= 3)) >= max(_LEAST_ROWS, 0.08 * len(boxes))


def _coverage(rows: Sequence[Boxes], height: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Levels from left to right, and whether a word covers each, for each lean and each row."""
    words = np.vstack(rows)
    middle = words[:, 1::2].mean()
    reach = _LEANS[-1] * np.ptp(words[:, 1::2])
    levels = np.arange(words[:, 0].min() - reach, words[:, 2].max() + reach, _STEP * height)
    covered = []
    for row in rows:
        xs = levels + _LEANS[:, None, None] * (row[:, 1::2].mean(axis=1)[:, None] - middle)
        covered.append(((row[:, :1] < xs) & (xs < row[:, 2:3])).any(axis=1))
    return levels, np.stack(covered, axis=1)


def _gutters(levels: NDArray[np.float64], covered: NDArray[np.bool_], height: float) -> list[_Gutter]:
    """The channels that run through all of some rows and part most of them widely, from left to right."""
    found = []
    for lean, own in zip(_LEANS.tolist(), covered, strict=True):
        for start, stop in zip(*runs(~own.any(axis=0)), strict=True):
            if start == 0 or stop == len(levels) or (stop - start) * _STEP < _NARROWEST_GUTTER:
                continue
            before, after = own[:, :start][:, ::-1], own[:, stop:]
            parted = before.any(axis=1) & after.any(axis=1)
            gaps = (before.argmax(axis=1) + after.argmax(axis=1) + stop - start)[parted] * _STEP
            if parted.mean() > 0.6 and np.median(gaps) >= _USUAL_GAP:
                # A long value is more likely than a value that starts early, so the border keeps to the right.
                level = max(levels[start : stop + 1].mean(), levels[stop] - height)
                found.append(_Gutter(float(level), lean, float((stop - start) * _STEP * height)))
    kept: list[_Gutter] = []
    # Two channels are one gutter unless words stand between them in at least two rows.
    for gutter in sorted(found, key=lambda each: -each.width + height * abs(each.lean)):
        own = covered[int(np.abs(_LEANS - gutter.lean).argmin())]
        spans = (np.searchsorted(levels, sorted([gutter.level, other.level])) for other in kept)
        if all(
            np.count_nonzero(own[:, start:stop].mean(axis=1) > 0.1) >= 2 if stop > start + 10 else False
            for start, stop in spans
        ):
            kept.append(gutter)
    return sorted(kept)


def _best_rows(covered: NDArray[np.bool_], gaps: Indices) -> tuple[int, int] | None:
    """The run of rows that has the most cells, judged at the best single lean. No run passes one of `gaps`."""
    count, width = covered.shape[1], round(_NARROWEST_GUTTER / _STEP) + 1
    blocked = np.logical_or.reduce([np.roll(covered, shift, axis=2) for shift in range(width)])
    within = np.maximum.accumulate(covered, axis=2) & np.maximum.accumulate(covered[..., ::-1], axis=2)[..., ::-1]
    crossed, parted = (
        np.pad(each.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0), (0, 0))) for each in (blocked, within)
    )
    # The first and the last row of a table have at least two cells, unlike a title.
    is_row = (within & ~blocked)[len(_LEANS) // 2].sum(axis=1) * _STEP >= _USUAL_GAP - _NARROWEST_GUTTER - _STEP
    best, most = None, 0.0
    for first in np.flatnonzero(is_row[: count - _LEAST_ROWS + 1]).tolist():
        end = min([count, *(gaps[gaps >= first] + 1).tolist()])
        for stop in range(first + _LEAST_ROWS, end + 1):
            free = (crossed[:, stop] == crossed[:, first]) & (parted[:, stop] - parted[:, first] > 0.6 * (stop - first))
            if not (channels := int((free[:, 1:] > free[:, :-1]).sum(axis=1).max())):
                break
            if is_row[stop - 1] and (cells := (channels + 1) * (stop - first) ** 1.5) > most:
                best, most = (first, stop), cells
    return best


def find_unruled(ink: Ink, boxes: Boxes) -> Grid | None:
    """The largest grid that the gaps between a page's words form. Whether it is a table depends on what it says."""
    if len(boxes) < 2 * _LEAST_ROWS or not _has_aligned_gaps(boxes, height := typical_height(boxes)):
        return None
    middles = middles_of(ink, boxes)
    lines = group_lines(boxes, middles)
    if len(lines) < _LEAST_ROWS:
        return None
    points = [(boxes[line, ::2].mean(axis=1, dtype=np.float64), middles[line].astype(np.float64)) for line in lines]
    warp = Warp(points, ink.shape[1], stiffness=3e-3)
    heights = np.array([np.median(warp.levels(*each)) for each in points])
    order = np.argsort(heights)
    # A row that has a wide gap may have been grouped as two lines.
    rows = [
        np.concatenate([lines[at] for at in part])
        for part in np.split(order, np.flatnonzero(np.diff(heights[order]) > 0.6 * height) + 1)
    ]
    heights = np.array([np.median(warp.levels(boxes[row, ::2].mean(axis=1), middles[row])) for row in rows])

    levels, covered = _coverage([boxes[row] for row in rows], height)
    if not (span := _best_rows(covered, np.flatnonzero(np.diff(heights) > _FAR_APART * height))):
        return None
    own = slice(*span)
    gutters, words = _gutters(levels, covered[:, own], height), boxes[np.concatenate(rows[own])]
    ys = np.arange(len(ink)) - boxes[np.concatenate(rows), 1::2].mean()
    walls = [each.level + each.lean * ys for each in gutters]
    if not walls:
        return None
    at = words[:, 1::2].mean(axis=1).astype(np.intp).clip(0, len(ink) - 1)
    counts = np.bincount(sum(words[:, 0] > wall[at] for wall in walls)) / len(rows[own])
    if np.count_nonzero(counts > _MOST_WORDS) > (len(walls) > 1):
        return None
    left, right = (words[:, 0] - walls[0][at]).min() - height / 2, (words[:, 2] - walls[-1][at]).max() + height / 2
    half = min(float(np.median(np.diff(heights[own]))) / 2, height)
    floors = [
        heights[own][0] - half,
        *((above + below) / 2 for above, below in pairwise(heights[own])),
        heights[own][-1] + half,
    ]
    return Grid.regular(
        np.array([warp.curve(each) for each in floors]), np.array([walls[0] + left, *walls, walls[-1] + right])
    )
