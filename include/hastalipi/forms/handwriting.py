"""Removing the print from a registered copy, and cutting out what was written in each field."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Box, as_boxes, enclosing, intersections
from hastalipi.imaging.components import runs
from hastalipi.imaging.ink import STROKE, Ink, cropped

_DARKER = 50  # Ink that is so much darker than the print around it is handwriting.
_GAP, _STUB = 9, 5  # The diameters of the discs that close gaps in a stroke, and that extend its ends into the print.
_FRINGE = 6  # In pixels: the furthest that blur and misregistration spread the print.
_TRACE = 24
_LEAST_STROKE = 14  # In pixels of area.
_OVERFLOW = 36  # Writing that goes on beyond its field with gaps no wider than this still belongs to it.


def _disc(diameter: int) -> NDArray[np.uint8]:
    return np.asarray(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (diameter, diameter)), np.uint8)


def distances_from_print(blank: Ink) -> NDArray[np.uint8]:
    """For each pixel of a blank, how many half pixels it is from the print, up to the fringe."""
    distances = cv2.distanceTransform((blank < STROKE).astype(np.uint8), cv2.DIST_L2, 3)
    return np.asarray(2 * np.minimum(distances, _FRINGE) + 0.5, np.uint8)


def without_print(ink: Ink, distances: NDArray[np.uint8]) -> Ink:
    """The handwriting in a part of a registered copy, with the gaps mended where it crosses the print.

    Most print is not written on, so the copy itself shows how dark print is at each distance from the blank's.
    """
    usual = np.zeros(2 * _FRINGE + 1)
    for distance in range(2 * _FRINGE):
        if (own := ink[distances == distance]).size:
            usual[distance] = np.quantile(own, 0.85 if distance < 5 else 0.7)
    limits = np.maximum.accumulate(usual[::-1])[::-1] + _DARKER
    strokes = (ink > limits[distances]).astype(np.uint8)
    count, labels = cv2.connectedComponents(strokes)
    # A stroke of the pen gets clear of the print somewhere, and a sliver of print does not.
    is_stroke = np.bincount(labels[distances > 7], minlength=count) >= 3
    is_stroke[0] = False
    strokes = is_stroke[np.asarray(labels, np.intp)].astype(np.uint8)
    closed, extended = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, _disc(_GAP)), cv2.dilate(strokes, _disc(_STUB))
    return np.asarray(ink * ((closed > 0) | (extended > 0)))


def written_in(writing: Ink, box: Box, others: Sequence[Box]) -> Ink:
    """The strokes that belong to a field: those that lie mostly in its box, and those that continue them beyond it."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats((writing >= _TRACE).astype(np.uint8))
    strokes = as_boxes(np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]]))
    shares = intersections(strokes, as_boxes([box, *others])) / np.maximum(stats[:, 2:3] * stats[:, 3:4], 1)
    is_free = (shares.argmax(axis=1) == 0) & (np.arange(count) > 0)
    own = is_free & (shares[:, 0] > 0.2)
    while (large := own & (stats[:, 4] >= _LEAST_STROKE)).any():
        left, top, right, bottom = enclosing(strokes[large].tolist())
        middles = strokes[:, 1::2].mean(axis=1)
        level = (middles > min(top, box[1]) - 6) & (middles < max(bottom, box[3]) + 6)
        grown = own | (is_free & level & (strokes[:, 0] < right + _OVERFLOW) & (strokes[:, 2] > left - _OVERFLOW / 2))
        if np.array_equal(grown, own):
            break
        own = grown
    return np.asarray(writing * own[labels])


def comb_walls(blank: Ink, box: Box) -> list[int]:
    """The columns that part a field into boxes for one character each, with its two ends; or none if it has none."""
    x0, y0, x1, y1 = box
    height = y1 - y0
    inner = cropped(blank, (x0 - 8, y0 + height // 4, x1 + 8, y1 - height // 6)) >= STROKE
    starts, stops = runs(inner.mean(axis=0) > 0.25)
    walls = [
        x0 - 8 + (start + stop) // 2
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
        if stop - start <= 8
    ]
    walls = [x0, *(x for x in walls if x0 + height / 4 < x < x1 - height / 4), x1]
    widths = np.diff(walls)
    is_box = np.abs(widths - np.quantile(widths, 0.75)) < 0.15 * np.quantile(widths, 0.75)
    return (
        walls
        if is_box.sum() >= 3 and widths[is_box].sum() > 0.6 * (x1 - x0) and 0.3 < widths[is_box].mean() / height < 2
        else []
    )
