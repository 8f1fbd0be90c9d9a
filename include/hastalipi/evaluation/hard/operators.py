"""Arithmetic signs and brackets, drawn with pen-like strokes, since no data set has handwritten ones."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from hastalipi.imaging.ink import Ink, trimmed

Points = NDArray[np.float64]

_OVERSAMPLING = 3
_STEPS = np.linspace(0, 1, 24)


def _line(x0: float, y0: float, x1: float, y1: float) -> Points:
    return np.stack([x0 + (x1 - x0) * _STEPS, y0 + (y1 - y0) * _STEPS], axis=1)


def arc(x: float, y: float, width: float, height: float, start: float = 0, turns: float = 1) -> Points:
    """A part of an ellipse with this centre and these radii. `start` is in turns too, clockwise from the right."""
    angles = 2 * np.pi * (start + turns * _STEPS)
    return np.stack([x + width * np.cos(angles), y + height * np.sin(angles)], axis=1)


# The strokes of each sign around its centre, in units of the height of a digit.
SIGNS = {
    "+": [_line(-0.33, 0, 0.33, 0), _line(0, -0.35, 0, 0.35)],
    "-": [_line(-0.3, 0, 0.3, 0)],
    "×": [_line(-0.28, -0.3, 0.28, 0.3), _line(0.28, -0.3, -0.28, 0.3)],
    "÷": [_line(-0.36, 0, 0.36, 0), arc(0, -0.28, 0.025, 0.025), arc(0, 0.28, 0.025, 0.025)],
    "=": [_line(-0.33, -0.15, 0.33, -0.15), _line(-0.33, 0.15, 0.33, 0.15)],
    "%": [_line(0.3, -0.5, -0.3, 0.5), arc(-0.28, -0.32, 0.11, 0.12), arc(0.28, 0.32, 0.11, 0.12)],
    "(": [arc(0.2, 0, 0.36, 0.8, 0.33, 0.34)],
    ")": [arc(-0.2, 0, 0.36, 0.8, -0.17, 0.34)],
}


def unsteady(stroke: Points, rng: np.random.Generator, size: float) -> Points:
    """A stroke as a hand draws it: a little off its place, with its ends astray, and bowed."""
    start, end, bow = rng.normal(0, 0.06 * float(np.ptp(stroke, axis=0).max()), (3, 2))
    along = np.linspace(0, 1, len(stroke))[:, None]
    drift = (1 - along) * start + along * end + 0.6 * np.sin(np.pi * along) * bow
    return stroke + drift + rng.normal(0, 0.025 * size, 2)


def drawn(strokes: list[Points], pen: float, width: int, height: int) -> Ink:
    """Strokes in pixels, drawn with a round pen of some width on a canvas of some size."""
    canvas = Image.new("L", (width * _OVERSAMPLING, height * _OVERSAMPLING))
    draw, radius = ImageDraw.Draw(canvas), pen * _OVERSAMPLING / 2
    for stroke in strokes:
        points = [(x, y) for x, y in (stroke * _OVERSAMPLING).tolist()]
        draw.line(points, 255, max(round(2 * radius), 1), joint="curve")
        for x, y in (points[0], points[-1]):
            draw.ellipse((x - radius, y - radius, x + radius, y + radius), 255)
    return np.asarray(canvas.reduce(_OVERSAMPLING))


def written_sign(sign: str, height: int, pen: float, rng: np.random.Generator) -> Ink:
    """One of `SIGNS`, to stand among digits of some height."""
    size, side = height * rng.uniform(0.8, 1.15), 3 * height
    shape = np.array([[rng.uniform(0.9, 1.2), rng.normal(0, 0.06)], [rng.normal(-0.04, 0.08), 1]])
    strokes = [unsteady(stroke @ shape * size, rng, size) + side / 2 for stroke in SIGNS[sign]]
    return trimmed(drawn(strokes, pen, side, side))
