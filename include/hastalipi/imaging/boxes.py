"""Boxes, as rows of x0, y0, x1, y1 in pixels."""

import math

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin

Box = tuple[int, int, int, int]
Boxes = NDArray[np.float32]

_FEW = 200  # Up to so many boxes, comparing all pairs at once is fastest.


def as_boxes(rows: object) -> Boxes:
    """Any list of boxes, the empty one too, as an array of shape (n, 4)."""
    return np.asarray(rows, dtype=np.float32).reshape(-1, 4)


def moved(boxes: Boxes, source: Box, target: Box) -> Boxes:
    """Where boxes land when the rectangle `source` is shifted and stretched onto `target`."""
    across, down = (target[2] - target[0]) / (source[2] - source[0]), (target[3] - target[1]) / (source[3] - source[1])
    before, scale, after = np.array([source[:2] * 2, (across, down) * 2, target[:2] * 2], np.float32)
    return np.asarray((boxes - before) * scale + after)


def areas(boxes: Boxes) -> NDArray[np.float32]:
    """The area of each box."""
    return (boxes[:, 2] - boxes[:, 0]) * (boxes[:, 3] - boxes[:, 1])


def intersections(first: Boxes, second: Boxes) -> NDArray[np.float32]:
    """The area that each box of `first` shares with each of `second`."""
    across = np.minimum(first[:, 2:3], second[:, 2]) - np.maximum(first[:, 0:1], second[:, 0])
    down = np.minimum(first[:, 3:4], second[:, 3]) - np.maximum(first[:, 1:2], second[:, 1])
    return np.maximum(across, 0) * np.maximum(down, 0)


def iou(first: Boxes, second: Boxes) -> NDArray[np.float32]:
    """Intersection over union, of each box of `first` with each of `second`."""
    shared = intersections(first, second)
    return np.asarray(shared / np.maximum(areas(first)[:, None] + areas(second)[None, :] - shared, 1e-6), np.float32)


@has_twin
def merge_overlapping(
    boxes: Boxes, scores: NDArray[np.float32], overlap: float, least: float = -math.inf
) -> tuple[Boxes, NDArray[np.float32]]:
    """Non-maximum suppression in which the suppressed boxes vote on the position of the one that stays.

    Only a box whose score is above `least` can stay.
    """
    order = np.argsort(-scores, kind="stable")
    boxes, scores = boxes[order], scores[order]
    kept, kept_scores, left = [], [], np.ones(len(boxes), bool)
    table = iou(boxes, boxes) if len(boxes) <= _FEW else None
    # On a page, a box is compared only with those at about its own height.
    by_top, tallest = np.argsort(boxes[:, 1]), np.max(boxes[:, 3] - boxes[:, 1], initial=0)
    starts, stops = (
        boxes[by_top, 1].searchsorted(rows, "right") for rows in (boxes[:, 1] - tallest - 1, boxes[:, 3] + 1)
    )
    while left.size and left[best := int(left.argmax())] and scores[best] > least:
        near = np.sort(by_top[starts[best] : stops[best]])
        near = near[left[near]]
        overlaps = iou(boxes[best : best + 1], boxes[near])[0] if table is None else table[best, near]
        overlaps[near == best] = 1
        votes = scores[near] * overlaps**2 * (overlaps >= max(overlap, 0.5))
        kept.append(votes @ boxes[near] / votes.sum() if votes.any() else boxes[best])
        kept_scores.append(scores[best])
        left[near[overlaps >= overlap]] = left[best] = False
    return as_boxes(kept), np.asarray(kept_scores, dtype=np.float32)


def whole_pixels(box: NDArray[np.float32], width: int, height: int) -> Box:
    """A box rounded to pixels, inside an image of this size and at least one pixel wide and high."""
    x0, y0, x1, y1 = (round(value) for value in box.tolist())
    x0, y0 = min(max(x0, 0), width - 1), min(max(y0, 0), height - 1)
    return x0, y0, min(max(x1, x0 + 1), width), min(max(y1, y0 + 1), height)


def all_whole_pixels(boxes: Boxes, width: int, height: int) -> list[Box]:
    """`whole_pixels` for many."""
    rounded, size = boxes.round().astype(np.intp), np.array([width, height])
    starts = np.minimum(np.maximum(rounded[:, :2], 0), size - 1)
    stops = np.minimum(np.maximum(rounded[:, 2:], starts + 1), size)
    return list(zip(*starts.T.tolist(), *stops.T.tolist(), strict=True))


def enclosing(boxes: list[Box]) -> Box:
    """The smallest box around some boxes."""
    x0, y0, x1, y1 = zip(*boxes, strict=True)
    return min(x0), min(y0), max(x1), max(y1)
