"""What is printed or marked on paper and is not text: grids, dots, cell walls, stamps and a teacher's marks.

Each function adds its kind to some ink and leaves the label as it was, so a network learns to read past it. `size` is
the height of a word in pixels, where the image is more than one line.
"""

import cv2
import numpy as np

from hastalipi.imaging.ink import Ink, middle_and_spread, resized
from hastalipi.synthesis.sampling import Random


def _level(rng: Random) -> int:
    """How dark a printed rule is after ink finding, which may be anything from faint to a full stroke."""
    return int(rng.integers(50, 200) if rng.random() < 0.65 else rng.integers(200, 256))


def _rule(canvas: Ink, start: tuple[float, float], end: tuple[float, float], level: int, thickness: int = 1) -> None:
    ends = [(round(16 * x), round(16 * y)) for x, y in (start, end)]
    cv2.line(canvas, ends[0], ends[1], level, thickness, cv2.LINE_AA, shift=4)


def _with_margin(ink: Ink, share: float, rng: Random) -> Ink:
    """The ink with paper around it, of up to `share` of its height above and below, and twice that at the sides."""
    rows, columns = rng.uniform(0, share * len(ink), (2, 2)) * [[1], [2]]
    return np.pad(ink, np.array([rows, columns], int))


def _patchy(layer: Ink, scale: float, rng: Random) -> Ink:
    """A layer that fades in and out about every `scale` pixels, as faint print does under a threshold."""
    knots = rng.random((round(len(layer) / scale) + 2, round(layer.shape[1] / scale) + 2), np.float32)
    return np.asarray(layer * np.minimum(cv2.resize(knots, layer.shape[::-1]) * 1.3 + 0.25, 1), np.uint8)


def on_graph_paper(ink: Ink, rng: Random, size: float | None = None) -> Ink:
    """A square grid behind the ink."""
    pitch = max((size or len(ink)) * rng.uniform(0.25, 1.0), 7)
    ink = ink if size else _with_margin(ink, 0.15, rng)
    (height, width), grid = ink.shape, np.zeros(ink.shape, np.uint8)
    level, tilt = _level(rng), rng.normal(0, 0.012)
    for x in np.arange(rng.uniform(0, pitch), width, pitch):
        _rule(grid, (x, 0), (x - tilt * height, height), level)
    for y in np.arange(rng.uniform(-pitch, 0), height + pitch, pitch):
        _rule(grid, (0, y), (width, y + tilt * width), level)
    return np.maximum(ink, _patchy(grid, pitch, rng) if rng.random() < 0.5 else grid)


def on_dotted_paper(ink: Ink, rng: Random, size: float | None = None) -> Ink:
    """A square grid of dots behind the ink."""
    unit = size or len(ink)
    pitch, radius = max(unit * rng.uniform(0.3, 0.9), 8), max(unit * rng.uniform(0.015, 0.04), 0.7)
    ink = ink if size else _with_margin(ink, 0.2, rng)
    dots, level, tilt = np.zeros(ink.shape, np.uint8), max(_level(rng), 110), rng.normal(0, 0.012)
    columns = np.arange(rng.uniform(0, pitch), ink.shape[1], pitch)
    for y in np.arange(rng.uniform(-pitch, 0), len(ink) + pitch, pitch):
        for x in columns:
            centre = round(16 * x), round(16 * (y + tilt * x))
            cv2.circle(dots, centre, round(16 * radius), level, -1, cv2.LINE_AA, shift=4)
    return np.maximum(ink, dots)


def dotted_line(shape: tuple[int, ...], row: float, size: float, rng: Random) -> Ink:
    """A line of dots or dashes across an image of a shape, as a form has to write on."""
    line, level, rise = np.zeros(shape, np.uint8), max(_level(rng), 120), rng.normal(0, 0.008)
    dash = 0.0 if rng.random() < 0.7 else size * rng.uniform(0.08, 0.25)
    pitch, thickness = dash + max(size * rng.uniform(0.08, 0.24), 4), int(rng.integers(1, max(int(size / 16), 2) + 1))
    for x in np.arange(rng.uniform(0, pitch), shape[1], pitch):
        _rule(line, (x, row + rise * x), (x + dash, row + rise * x), level, thickness)
    return line


def on_dotted_line(ink: Ink, rng: Random) -> Ink:
    """A dotted line at the foot of the letters, which may go on before and after them."""
    size, (middle, spread) = len(ink), middle_and_spread(ink)
    before, after = (rng.uniform(0, 2.5, 2) * (rng.random(2) < 0.7) * size).astype(int).tolist()
    ink = np.pad(ink, ((0, size // 4), (before, after)))
    return np.maximum(ink, dotted_line(ink.shape, middle + spread * rng.uniform(1.0, 2.8), size, rng))


def in_cell(ink: Ink, rng: Random) -> Ink:
    """Some of the four walls of a table's cell. Unlike a দাঁড়ি, a wall runs past the letters at both ends."""
    size = len(ink)
    above, below = (rng.uniform(0.08, 0.4, 2) * size).astype(int).tolist()
    before, after = (rng.uniform(0.05, 1.2, 2) * size).astype(int).tolist()
    ink = np.pad(ink, ((above, below), (before, after)))
    (height, width), walls = ink.shape, np.zeros(ink.shape, np.uint8)
    level, thickness, lean = max(_level(rng), 120), int(rng.integers(1, 4)), rng.normal(0, 0.03) * len(ink)
    for x in (rng.uniform(0, before + 3), width - rng.uniform(1, after + 3)):
        if rng.random() < 0.7:
            _rule(walls, (x, 0), (x + lean, height), level, thickness)
    for y in (rng.uniform(0, above + 2), height - rng.uniform(1, max(below + 0.15 * size, 1))):
        if rng.random() < 0.5:
            _rule(walls, (0, y), (width, y + rng.normal(0, 0.01) * width), level, thickness)
    return np.maximum(ink, walls)


def rubber_stamp(shape: tuple[int, ...], lettering: Ink, unit: float, rng: Random, rows: int = 1) -> Ink:
    """The part of a round or oblong stamp that falls on an image. Its `lettering` has so many `rows`."""
    stamp = np.zeros(shape, np.uint8)
    x, y = int(rng.integers(shape[1])), round(rng.uniform(-0.5, 1.5) * shape[0])
    radius, thickness, angle = unit * rng.uniform(1.0, 2.5), int(rng.integers(1, 4)), rng.normal(0, 20)
    is_round = rng.random() < 0.6
    for own in (radius, radius * rng.uniform(0.65, 0.92)):
        if is_round:
            cv2.circle(stamp, (x, y), round(own), 255, thickness, cv2.LINE_AA)
        else:
            corners = cv2.boxPoints(((x, y), (radius + 2 * own, 2 * own - radius), angle))
            cv2.polylines(stamp, [corners.astype(np.int32)], True, 255, thickness, cv2.LINE_AA)
    scale = min(rows * unit * rng.uniform(0.3, 0.6) / len(lettering), 1.6 * radius / lettering.shape[1])
    small = resized(lettering, round(lettering.shape[1] * scale), round(len(lettering) * scale))
    centre = small.shape[1] / 2, len(small) / 2
    placing = cv2.getRotationMatrix2D(centre, -angle, 1)
    placing[:, 2] += np.subtract((x, y), centre)
    stamp = np.maximum(stamp, np.asarray(cv2.warpAffine(small, placing, stamp.shape[::-1]), np.uint8))
    return _patchy(stamp, unit / 4, rng)


def stamped(ink: Ink, lettering: Ink, rng: Random, size: float | None = None) -> Ink:
    """A rubber stamp over the ink, and fainter than it."""
    stamp = rubber_stamp(ink.shape, lettering, size or len(ink), rng)
    return np.maximum(ink, (stamp * rng.uniform(0.35, 0.85)).astype(np.uint8))


def marked_by_teacher(ink: Ink, rng: Random, size: float | None = None) -> Ink:
    """A tick across the writing, or a ring around a part of it."""
    unit = size or len(ink)
    ink = ink if size else _with_margin(ink, 0.12, rng)
    mark, level, thickness = np.zeros(ink.shape, np.uint8), int(rng.integers(110, 256)), int(rng.integers(1, 4))
    at = np.array([rng.uniform(0, ink.shape[1]), len(ink) * rng.uniform(0.35, 0.65)])
    if rng.random() < 0.55:
        tick = np.array([(-0.45, 0.0), (0, 0.5), (rng.uniform(0.8, 2.2), -rng.uniform(0.6, 1.2))])
        points = at + tick * unit * rng.uniform(0.8, 1.5)
        cv2.polylines(mark, [points.astype(np.int32)], False, level, thickness, cv2.LINE_AA)
    else:
        axes = round(unit * rng.uniform(0.8, 2.0)), round(unit * rng.uniform(0.5, 0.8))
        cv2.ellipse(mark, at.astype(int).tolist(), axes, rng.normal(0, 6), 0, 360, level, thickness, cv2.LINE_AA)
    return np.maximum(ink, mark)


def highlighted(ink: Ink, rng: Random) -> Ink:
    """What ink finding leaves of a highlighter's band or a stain: an even grey behind a part of the line."""
    band, (height, width) = np.zeros(ink.shape, np.uint8), ink.shape
    left, right = np.sort(rng.integers(-width // 3, width * 4 // 3, 2)).clip(0, width)
    band[round(height * rng.uniform(0, 0.3)) : round(height * rng.uniform(0.7, 1)), left:right] = rng.integers(40, 150)
    return np.maximum(ink, _patchy(np.asarray(cv2.blur(band, (3, 3)), np.uint8), height, rng))
