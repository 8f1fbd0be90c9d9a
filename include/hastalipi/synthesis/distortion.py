"""Changes of shape: slant, tilt, width, elastic distortion, and a missing headline. Boxes follow the ink."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.ink import STROKE, Ink, middle_and_spread, stroke_width
from hastalipi.synthesis.sampling import Random

Floats = NDArray[np.float32]


def _displacement(width: int, height: int, scale: float, amplitude: float, rng: Random) -> Floats:
    """A smooth random shift for each pixel, which changes direction about every `scale` pixels."""
    knots = rng.standard_normal((round(height / scale) + 2, round(width / scale) + 2, 2), np.float32) * amplitude
    return np.asarray(cv2.resize(knots, (width, height), interpolation=cv2.INTER_CUBIC), np.float32)


def _followed(boxes: Boxes, ink: Ink, forward: Floats, shift: Floats) -> Boxes:
    """The boxes of the strokes after they moved; moving the corners instead would inflate each box."""
    followed = []
    for x0, y0, x1, y1 in np.maximum(boxes, 0).round().astype(int):
        ys, xs = np.nonzero(ink[y0:y1, x0:x1] >= STROKE)
        points = np.stack([xs + x0, ys + y0], 1) if xs.size else np.array([[x0, y0], [x1, y1]])
        points = points @ forward[:, :2].T + forward[:, 2]
        at = np.clip(points.astype(int), 0, (shift.shape[1] - 1, shift.shape[0] - 1))
        points -= shift[at[:, 1], at[:, 0]] @ forward[:, :2].T
        followed.append([*points.min(axis=0), *points.max(axis=0) + 1])
    return as_boxes(followed)


def distorted(word: Specimen, rng: Random, strength: float = 1.0) -> Specimen:
    """The word as another hand might have shaped it."""
    height, width = word.ink.shape
    tilt = rng.normal(0, 0.05 * strength) * min(1, 3 * height / width)
    slant = rng.normal(0, 0.17 * strength)
    stretch = np.exp(rng.normal(0, 0.13 * strength))
    linear = np.array([[np.cos(tilt), -np.sin(tilt)], [np.sin(tilt), np.cos(tilt)]]) @ [[stretch, slant], [0, 1]]
    corners = np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ linear.T
    margin = 2 + 0.1 * height
    forward = np.hstack([linear, (margin - corners.min(axis=0))[:, None]]).astype(np.float32)
    new_width, new_height = (np.ptp(corners, axis=0) + 2 * margin).astype(int).tolist()

    scale = max(height * rng.uniform(0.22, 0.6), 4)
    shift = _displacement(new_width, new_height, scale, scale * rng.uniform(0.02, 0.1) * strength, rng)
    back = cv2.invertAffineTransform(forward)
    xs, ys = np.arange(new_width, dtype=np.float32), np.arange(new_height, dtype=np.float32)[:, None]
    sources = [shift[..., axis] + (back[axis, 0] * xs + back[axis, 2]) + back[axis, 1] * ys for axis in (0, 1)]
    ink = np.asarray(cv2.remap(word.ink, sources[0], sources[1], cv2.INTER_LINEAR), np.uint8)
    return replace(word, ink=ink, boxes=None if word.boxes is None else _followed(word.boxes, word.ink, forward, shift))


def without_headline(ink: Ink, rng: Random) -> Ink:
    """The ink without most of its মাত্রা, the level stroke from which the letters hang. Many hands leave it out."""
    (middle, spread), pen = middle_and_spread(ink), max(round(stroke_width(ink)), 1)
    strokes = (ink >= STROKE // 2).astype(np.uint8)
    level = cv2.morphologyEx(strokes, cv2.MORPH_OPEN, np.ones((1, max(round(1.3 * spread), 3 * pen)), np.uint8))
    level[: max(round(middle - 2.4 * spread), 0)] = 0
    level[max(round(middle - 0.3 * spread), 0) :] = 0
    # Where a stem meets the headline, the stem keeps its top.
    stems = cv2.morphologyEx(strokes, cv2.MORPH_OPEN, np.ones((2 * pen + 3, 1), np.uint8))
    erased = (cv2.dilate(level, np.ones((3, 1), np.uint8)) > 0) & (stems == 0)
    stretches = rng.random(ink.shape[1] // max(len(ink) // 2, 1) + 1) < rng.uniform(0.6, 1.1)
    return np.where(erased & stretches.repeat(max(len(ink) // 2, 1))[: ink.shape[1]], np.uint8(0), ink)
