"""Giving each stroke of a table to its cell, and cutting the cells out."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.components import Indices, connected_components
from hastalipi.imaging.ink import STROKE, Ink, amplified, stroke_width
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.tables.grid import Grid

_TRACE = 24  # Ink this faint still belongs to the stroke beside it.
_SHARED = 0.3  # A stroke with this share of its ink in a second cell is two strokes that touch, and is cut at the wall.
_LETTER = 60  # So is one with a whole letter's ink there, in squares of the pen's width.
_SPECK = 3.0  # In pen widths. Anything smaller is a speck, unless it is close to writing.
_MOST_GAIN = 2.5

# In heights of the writing. A long entry runs on over its wall without a gap, and soon ends at a space.
_LONG, _RUNS_ON, _SPACE, _LONGEST_OVERFLOW = 3.0, 0.25, 0.7, 2.0


class Cells(NamedTuple):
    """The ink of a table."""

    strips: list[Strip | None]
    """For each of the grid's places, its writing made level, or None if it is empty."""
    rest: Ink
    """The page's ink without the table's."""
    cut: float
    """The share of the table's ink that is in strokes which had to be cut at a border."""


def tidied(ink: Ink, pen: float) -> Ink | None:
    """The writing in a cell or a field at full strength and without specks, or None if there is none."""
    labels, boxes, areas = connected_components(ink >= _TRACE)
    firm = np.bincount(labels[ink >= STROKE // 2], minlength=len(areas) + 1)[1:]
    sizes = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    large = (sizes > _SPECK * pen + 2) & (firm > _SPECK * pen * pen * 0.6)
    if not large.any():
        return None
    writing = boxes[large]
    gaps = np.maximum(writing[:, :2] - boxes[:, None, 2:], boxes[:, None, :2] - writing[:, 2:]).clip(0)
    height = (writing[:, 3] - writing[:, 1]).max()
    close = (gaps <= (0.6 * height, 0.3 * height)).all(axis=2).any(axis=1) & (firm > 0.3 * pen * pen)
    ink = ink * np.append(False, close)[labels]
    return amplified(ink, min(255 / np.quantile(ink[ink >= STROKE // 2], 0.9), _MOST_GAIN))


def _stroke_owners(strokes: Indices, cells: Indices, pen: float) -> tuple[Indices, NDArray[np.bool_]]:
    """For each pixel, the cell that has most of its stroke, and whether that stroke was cut at a border."""
    count = cells.max(initial=0) + 2
    pairs, pair_of, sizes = np.unique(strokes * count + cells + 1, return_inverse=True, return_counts=True)
    pair_strokes, pair_cells = pairs // count, pairs % count - 1
    areas = np.bincount(strokes)
    main, order = np.zeros(len(areas), np.intp), np.argsort(sizes)
    main[pair_strokes[order]] = pair_cells[order]
    stays = (sizes > np.minimum(_SHARED * areas[pair_strokes], _LETTER * pen * pen)) & (pair_cells >= 0)
    was_cut = np.isin(strokes, pair_strokes[stays & (pair_cells != main[pair_strokes])])
    return np.where(stays[pair_of], cells, main[strokes]), was_cut


def _overflow(own: Indices, beyond: Indices, height: float) -> NDArray[np.bool_]:
    """Which of the next cell's pixels are the end of a cell's own writing. Both are given by their columns."""
    columns = np.unique(beyond)
    if np.ptp(own) > _LONG * height and columns[0] - own.max() < _RUNS_ON * height:
        end = columns[np.argmax(np.diff(columns, append=np.inf) > _SPACE * height)]
        if end - columns[0] < _LONGEST_OVERFLOW * height:
            return np.asarray(beyond <= end)
    return np.zeros(len(beyond), bool)


def _members(owners: Indices, count: int) -> list[Indices]:
    """The indices of each cell's pixels."""
    order = np.argsort(owners, kind="stable")
    return [order[start:stop] for start, stop in pairwise(np.searchsorted(owners[order], np.arange(count + 1)))]


def _level(xs: Indices, ys: Indices, levels: Ink, middle: Indices, pen: float) -> Strip | None:
    """Some pixels as a strip that follows the middle of their row."""
    first, rows = int(xs.min()), ys - middle[xs]
    ink = np.zeros((np.ptp(rows) + 1, np.ptp(xs) + 1), np.uint8)
    ink[rows - rows.min(), xs - first] = levels
    writing = tidied(ink, pen)
    return None if writing is None else Strip(writing, first, middle[first : first + ink.shape[1]] + rows.min())


def cut_cells(ink: Ink, grid: Grid) -> Cells:
    """Cut up the ink of a page whose rules have been erased.

    A stroke that crosses a border stays whole, and a long entry keeps the last characters that ran over its wall.
    """
    x0, y0, x1, y1 = grid.box()
    margin = (y1 - y0) // grid.shape[0]
    left, top = max(x0 - margin, 0), max(y0 - margin, 0)
    area = ink[top : y1 + margin, left : x1 + margin]
    labels, pen = connected_components(area >= _TRACE).labels, stroke_width(area)
    ys, xs = np.nonzero(labels)
    strokes, levels, xs, ys = labels[ys, xs].astype(np.intp), area[ys, xs], xs + left, ys + top
    owners, was_cut = _stroke_owners(strokes, grid.cells_at(xs, ys), pen)

    members, strips = _members(owners, len(grid.places)), []
    for at, place in enumerate(grid.places):
        own, middle = members[at], grid.horizontals[[place.row, place.row + place.row_span]].mean(axis=0)
        has_neighbour = at + 1 < len(members) and grid.places[at + 1].row == place.row and len(members[at + 1])
        if len(own) and has_neighbour:
            beyond = members[at + 1]
            moved = _overflow(xs[own], xs[beyond], float(np.ptp(ys[own] - middle[xs[own]])))
            own, members[at + 1] = np.append(own, beyond[moved]), beyond[~moved]
        strips.append(_level(xs[own], ys[own], levels[own], middle.round().astype(np.intp), pen) if len(own) else None)

    rest, inside = ink.copy(), owners >= 0
    rest[top : y1 + margin, left : x1 + margin][labels == 0] = 0
    rest[ys[inside], xs[inside]] = 0
    return Cells(strips, rest, float(was_cut[inside].mean()) if inside.any() else 0.0)
