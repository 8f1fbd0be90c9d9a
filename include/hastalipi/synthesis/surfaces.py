"""What sheets are photographed on: tables, floors, cloth and clutter. Each is an image of levels from 0 to 1."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.synthesis.sampling import Random

Levels = NDArray[np.float32]


def clouds(side: int, across: float, down: float, rng: Random) -> Levels:
    """Smooth noise with features of about so many pixels each way."""
    knots = rng.random((round(side / down) + 2, round(side / across) + 2), np.float32)
    return np.asarray(cv2.resize(knots, (side, side), interpolation=cv2.INTER_CUBIC), np.float32)


def _scale(least: float, most: float, rng: Random) -> float:
    return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def _stone(side: int, rng: Random) -> Levels:
    fine, coarse, share = _scale(1, 5, rng), _scale(5, 80, rng), np.float32(rng.random())
    return share * clouds(side, fine, fine, rng) + (1 - share) * clouds(side, coarse, coarse, rng)


def _wood(side: int, rng: Random) -> Levels:
    grain = clouds(side, _scale(1.5, 10, rng), _scale(30, 200, rng), rng)
    return grain if rng.random() < 0.5 else np.ascontiguousarray(grain.T)


def _print(side: int, rng: Random) -> Levels:
    size = _scale(4, 40, rng)
    shapes = clouds(side, size, size, rng)
    if rng.random() < 0.3:  # Outlines, which look the most like writing.
        return (np.abs(shapes - 0.5) > rng.uniform(0.03, 0.12)).astype(np.float32)
    return np.asarray(rng.random(5, np.float32)[(shapes.clip(0, 0.99) * rng.integers(2, 6)).astype(np.uint8)])


def _checks(side: int, rng: Random) -> Levels:
    period, angle = _scale(3, 70, rng), rng.uniform(0, np.pi) * (rng.random() < 0.6)
    steps = np.arange(side, dtype=np.float32) / period
    cos, sin, width = np.float32(np.cos(angle)), np.float32(np.sin(angle)), rng.uniform(0.08, 0.7)
    first, second = (
        each - np.floor(each) < width
        for each in (cos * steps + sin * steps[:, None], cos * steps[:, None] - sin * steps)
    )
    return (first.astype(np.float32) + second * (rng.random() < 0.7)) / np.float32(2)


def _clutter(side: int, rng: Random) -> Levels:
    things = clouds(side, side / 2, side / 2, rng)
    for _ in range(rng.integers(3, 40)):
        centre, axes = rng.integers(side, size=2).tolist(), [round(_scale(1, side / 3, rng)) for _ in range(2)]
        if rng.random() < 0.5:
            cv2.ellipse(things, centre, axes, rng.uniform(0, 180), 0, 360, rng.random(), -1)
        else:
            corners = cv2.boxPoints((centre, [2 * axis for axis in axes], rng.uniform(0, 180)))
            cv2.fillConvexPoly(things, corners.astype(np.int32), rng.random())
    return things


def surface(side: int, rng: Random) -> Levels:
    """A random surface. One in four is nearly plain."""
    pattern = (_stone, _wood, _print, _checks, _clutter)[rng.integers(5)](side, rng)
    first, second = rng.uniform(0, 0.75), rng.uniform(0, 1)
    contrast = (second - first) * (0.12 if rng.random() < 0.25 else 1)
    return np.asarray(np.float32(first) + np.float32(contrast) * pattern)
