"""Giving each stroke of a table to its cell, and cutting the cells out."""

from typing import NamedTuple

import numpy as np

from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import STROKE, Ink, amplified, stroke_width
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.tables.grid import Grid

_TRACE = 24  # Ink this faint still belongs to the stroke beside it.
_SHARED = 0.3  # A stroke with this share of its ink in a second cell is two strokes that touch, and is cut at the wall.
_SPECK = 3.0  # In pen widths. Anything smaller is a speck, unless it is close to writing.
_MOST_GAIN = 2.5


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


def cut_cells(ink: Ink, grid: Grid) -> Cells:
    """Cut up the ink of a page whose rules have been erased. A stroke that crosses a border stays whole."""
    x0, y0, x1, y1 = grid.box()
    margin = (y1 - y0) // grid.shape[0]
    left, top = max(x0 - margin, 0), max(y0 - margin, 0)
    area = ink[top : y1 + margin, left : x1 + margin]
    labels, _, areas = connected_components(area >= _TRACE)
    ys, xs = np.nonzero(labels)
    strokes, levels, xs, ys = labels[ys, xs] - 1, area[ys, xs], xs + left, ys + top

    owners = grid.cells_at(xs, ys) + 1
    pairs, pair_of, counts = np.unique(
        strokes.astype(np.int64) * (len(grid.places) + 1) + owners, return_inverse=True, return_counts=True
    )
    pair_strokes, pair_owners = np.divmod(pairs, len(grid.places) + 1)
    main, order = np.zeros(len(areas), np.intp), np.argsort(counts)
    main[pair_strokes[order]] = pair_owners[order]
    pen = stroke_width(area)
    # A large part of a stroke is writing of its own, even where it is a small share of a long word.
    stays = (counts > np.minimum(_SHARED * areas[pair_strokes], 60 * pen * pen)) & (pair_owners > 0)
    was_cut = np.isin(strokes, pair_strokes[stays & (pair_owners != main[pair_strokes])])
    owners = np.where(stays[pair_of], owners, main[strokes]) - 1

    strips: list[Strip | None] = []
    order = np.argsort(owners, kind="stable")
    bounds = np.searchsorted(owners[order], np.arange(len(grid.places) + 1))
    for place, start, stop in zip(grid.places, bounds, bounds[1:], strict=False):
        own = order[start:stop]
        if not len(own):
            strips.append(None)
            continue
        middle = grid.horizontals[[place.row, place.row + place.row_span]].mean(axis=0).round().astype(np.intp)
        first, rows = int(xs[own].min()), ys[own] - middle[xs[own]]
        level = np.zeros((np.ptp(rows) + 1, np.ptp(xs[own]) + 1), np.uint8)
        level[rows - rows.min(), xs[own] - first] = levels[own]
        writing = tidied(level, pen)
        tops = middle[first : first + level.shape[1]] + rows.min()
        strips.append(None if writing is None else Strip(writing, first, tops))

    rest, inside = ink.copy(), owners >= 0
    rest[top : y1 + margin, left : x1 + margin][labels == 0] = 0
    rest[ys[inside], xs[inside]] = 0
    return Cells(strips, rest, float(was_cut[inside].mean()) if inside.any() else 0.0)
