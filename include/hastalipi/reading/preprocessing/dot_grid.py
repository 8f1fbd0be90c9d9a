"""Erasing the printed dots of dotted paper.

A dot that touches a stroke looks like a part of it, to thresholds and to the ink finder alike, and it turns ব into র.
But the dots that stand free say where the hidden ones are: three in a row point to the fourth. Only neighbours are
compared, so the grid may be tilted, bent or seen in perspective.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.components import Indices, connected_components, dilated
from hastalipi.imaging.ink import STROKE, Ink, ink_box
from hastalipi.reading.preprocessing.sheet import Sheet

_MAX_DOT = 10  # The width and height of a dot, in pixels.
_MIN_PITCH = 12  # In pixels. Dots that are closer than this are a halftone or a dotted line.
_PITCH_RANGE = (0.8, 1.25)  # The distances of neighbours, as shares of the usual one.
_SAMPLE = 512  # The side of the middle part of a page, which decides whether the rest is looked at.
_MIN_DOTS, _MAX_DOTS = 24, 20_000
_MIN_NEIGHBOURS = 3  # Half the dots of a grid have so many. Those of a dotted line have two.
_SLACK = 2  # A dot may be so many pixels from where its row points.
_MAX_HIDDEN = 3  # A row is followed for so many dots into the writing.
_STROKE_SHADE = 0.7  # A pixel on a dot belongs to a stroke if it has less than this share of the dots' brightness.
_CHUNK = 256  # So many dots are compared with all others at once, which bounds the memory.

Points = NDArray[np.float64]
"""A row and a column for each."""


def _specks(ink: Ink) -> tuple[Points, float]:
    """The centres of the small pieces of ink, and their usual radius."""
    boxes = connected_components(ink >= STROKE // 2).boxes[:, [1, 0, 3, 2]]
    sizes = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
    small = (sizes > 1) & (sizes <= _MAX_DOT)
    return (boxes[small, :2] + boxes[small, 2:] - 1) / 2, float(np.median(sizes[small])) / 2 if small.any() else 0


def _neighbours(specks: Points) -> Indices | None:
    """The pairs of specks that are neighbours in a grid, in both orders. None if the specks are no grid."""
    if not _MIN_DOTS <= len(specks) <= _MAX_DOTS:
        return None
    points = specks @ (1, 1j)
    some = points[:: max(len(points) // _CHUNK, 1)]
    pitch = np.median(np.partition(np.abs(some[:, None] - points), 2, axis=1)[:, 2])
    if pitch < _MIN_PITCH:
        return None
    found = []
    for start in range(0, len(points), _CHUNK):
        distances = np.abs(points[start : start + _CHUNK, None] - points) / pitch
        found.append(np.argwhere((distances > _PITCH_RANGE[0]) & (distances < _PITCH_RANGE[1])) + np.array([start, 0]))
    pairs = np.concatenate(found)
    return pairs if np.median(np.bincount(pairs[:, 0], minlength=len(points))) >= _MIN_NEIGHBOURS else None


def _pixels(points: Points, shape: tuple[int, ...]) -> tuple[Indices, Indices]:
    rows, columns = points.round().astype(np.intp).clip(0, np.subtract(shape, 1)).T
    return rows, columns


def _marked(points: Points, shape: tuple[int, ...], radius: int) -> NDArray[np.bool_]:
    mask = np.zeros(shape, bool)
    mask[_pixels(points, shape)] = True
    return dilated(mask, radius)


def _grid(specks: Points, pairs: Indices, shape: tuple[int, ...]) -> tuple[Points, Points]:
    """The free dots of the grid, and the places of those that their rows point to."""
    is_speck = _marked(specks, shape, _SLACK)
    ends, steps = specks[pairs[:, 0]], specks[pairs[:, 0]] - specks[pairs[:, 1]]
    in_row = is_speck[_pixels(ends - 2 * steps, shape)]
    free, hidden = np.concatenate([ends[in_row], (ends - steps)[in_row]]), []
    ends, steps = ends[in_row], steps[in_row]
    for _ in range(_MAX_HIDDEN):
        ends = ends + steps
        is_hidden = ~is_speck[_pixels(ends, shape)]
        ends, steps = ends[is_hidden], steps[is_hidden]
        hidden.append(ends)
    return free, np.concatenate(hidden)


def without_dot_grid(sheet: Sheet) -> Sheet:
    """A sheet of dotted paper as it would be on plain paper. Any other sheet is returned as it is."""
    shape = sheet.ink.shape
    top, left = (max((side - _SAMPLE) // 2, 0) for side in shape)
    if _neighbours(_specks(sheet.ink[top : top + _SAMPLE, left : left + _SAMPLE])[0]) is None:
        return sheet
    specks, radius = _specks(sheet.ink)
    if (pairs := _neighbours(specks)) is None:
        return sheet
    free, hidden = _grid(specks, pairs, shape)
    if 2 * len(free) < len(pairs):  # Specks of dirt have neighbours too, but do not stand in rows.
        return sheet
    reach = round(radius) + 1
    dots = _marked(np.concatenate([free, hidden]), shape, reach)
    dark = dilated(sheet.gray < _STROKE_SHADE * np.median(sheet.gray[_pixels(free, shape)]))
    # A stroke that is no darker than the dots cannot be told from them, so it keeps those that it runs through.
    pale = dilated((sheet.ink >= STROKE) & ~dots & ~dilated(dark), reach, corners=False)
    ink = np.where(dots & ~dark & ~pale, 0, sheet.ink)
    return replace(sheet, ink=ink, inked=ink_box(ink))
