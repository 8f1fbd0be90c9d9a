"""Marks of punctuation and signs of arithmetic, drawn with a pen. No set has enough of them."""

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.shaping import Patch
from hastalipi.synthesis.sampling import Random

BODY = 28
"""From the headline to the foot of a plain letter, in pixels, in all that is put together into lines."""

Stroke = list[tuple[float, float]]

# In bodies, with the headline at -0.5 and the foot at 0.5. A stroke of one point is a dot.
_COMMA: Stroke = [(0.1, 0.33), (0.13, 0.45), (0.07, 0.6), (-0.04, 0.72)]
_TICKS: list[Stroke] = [
    [(0.07, -0.85), (0.05, -0.7), (0.0, -0.55)],
    [(0.08, -0.9), (0.0, -0.75), (0.02, -0.6), (0.1, -0.58)],
    [(0.0, -0.85), (0.1, -0.82), (0.1, -0.68), (0.0, -0.52)],
    [(0.18, -0.8), (0.0, -0.55), (0.02, -0.35), (0.17, -0.25)],
    [(0.0, -0.8), (0.16, -0.65), (0.16, -0.45), (0.0, -0.25)],
]
_OPERATOR_SIZES = (0.5, 0.65, 0.8, 1.0)
_RING: Stroke = [(0.1, 0), (0, 0.1), (0.1, 0.22), (0.2, 0.1), (0.1, 0)]


def _shifted(stroke: Stroke, across: float, down: float = 0) -> Stroke:
    return [(x + across, y + down) for x, y in stroke]


_SHAPES: dict[str, list[list[Stroke]]] = {
    "।": [
        [[(0.03, -0.55), (0.02, 0.0), (0, 0.55)]],
        [[(0.05, -0.3), (0.03, 0.1), (0, 0.5)]],
        [[(0.04, -0.1), (0.03, 0.15), (0, 0.4)]],
    ],
    ",": [[_COMMA], [[(0.14, 0.35), (0.08, 0.52), (0, 0.68)]], [[(0, 0.36), (0.13, 0.36), (0.12, 0.52), (0, 0.68)]]],
    ".": [[[(0, 0.42)]]],
    ":": [[[(0, -0.2)], [(0, 0.3)]]],
    ";": [[[(0.1, -0.08)], _COMMA]],
    "-": [[[(0, 0), (0.15, 0), (0.3, 0)]], [[(0, 0), (0.3, 0), (0.55, -0.02)]], [[(0, 0), (0.5, 0), (1.1, -0.03)]]],
    "!": [[[(0.06, -0.7), (0.04, -0.2), (0.02, 0.2)], [(0, 0.5)]]],
    "?": [[[(0, -0.45), (0.15, -0.72), (0.45, -0.6), (0.38, -0.25), (0.18, -0.08), (0.18, 0.22)], [(0.18, 0.52)]]],
    "/": [[[(0.5, -0.7), (0.25, 0), (0, 0.7)]], [[(0.33, -0.55), (0.16, 0), (0, 0.6)]]],
    "(": [[[(0.32, -0.8), (0.03, -0.4), (0, 0.35), (0.3, 0.75)]]],
    ")": [
        [[(0, -0.8), (0.3, -0.4), (0.3, 0.35), (0, 0.75)]],
        [[(0, -0.8), (0.3, -0.4), (0.3, 0.35), (0, 0.75)]],
        [[(0.3, -0.75), (0.52, -0.3), (0.42, 0.45), (0, 0.95)]],
        [[(0.05, -0.55), (0.26, -0.25), (0.24, 0.3), (0, 0.6)]],
    ],
    "'": [[tick] for tick in _TICKS],
    '"': [[tick, _shifted(tick, 0.24)] for tick in _TICKS],
    "%": [
        [_shifted(_RING, 0, -0.45), [(0.65, -0.55), (0.38, 0), (0.1, 0.55)], _shifted(_RING, 0.55, 0.22)],
        [[(0.1, -0.3)], [(0.6, -0.55), (0.35, 0), (0.1, 0.55)], [(0.62, 0.3)]],
    ],
    "[": [[[(0.3, -0.8), (0, -0.8)], [(0, -0.8), (0, 0.75)], [(0, 0.75), (0.3, 0.75)]]],
    "]": [[[(0, -0.8), (0.3, -0.8)], [(0.3, -0.8), (0.3, 0.75)], [(0.3, 0.75), (0, 0.75)]]],
    "+": [[[(0, 0), (size, 0)], [(size / 2, -size / 2), (size / 2, size / 2)]] for size in _OPERATOR_SIZES],
    "×": [
        [[(0, -size / 2), (0.85 * size, size / 2)], [(0.85 * size, -size / 2), (0, size / 2)]]
        for size in _OPERATOR_SIZES
    ],
    "÷": [[[(0, 0), (size, 0)], [(size / 2, -0.38 * size)], [(size / 2, 0.38 * size)]] for size in _OPERATOR_SIZES],
    "=": [
        [[(0, -apart), (size, -apart)], [(0.03, apart), (size, apart)]]
        for size in _OPERATOR_SIZES
        for apart in (0.11, 0.17)
    ],
    "৳": [
        [
            [(0, -0.55), (0.15, -0.7), (0.27, -0.45), (0.25, 0.3), (0.45, 0.55), (0.75, 0.3), (0.7, 0), (0.52, 0.1)],
            [(0, -0.2), (0.35, -0.2), (0.7, -0.22)],
        ]
    ],
}
_ROMAN: dict[str, tuple[float, list[Stroke]]] = {  # The width and the strokes of each letter.
    "i": (0.3, [[(0.04, -0.2), (0.02, 0.15), (0, 0.5)], [(0.06, -0.5)]]),
    "v": (0.7, [[(0, -0.2), (0.22, 0.5)], [(0.22, 0.5), (0.5, -0.25)]]),
}
DRAWN = "".join(_SHAPES)
_FINE = 4  # Strokes are drawn this many times as large and then reduced, so that a pen can have any width.


def _rounded(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """A path with its corners cut twice (Chaikin's method)."""
    for _ in range(2 if len(points) > 2 else 0):
        cut = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], 1)
        points = np.vstack([points[:1], cut.reshape(-1, 2), points[-1:]])
    return points


def _by_hand(stroke: Stroke, rng: Random) -> NDArray[np.float64]:
    """A stroke with every point a little off. A straight one also bends, and misses its ends by more."""
    points = np.array(stroke, np.float64)
    if len(points) != 2:
        return points + rng.normal(0, 0.022, points.shape)
    length = float(np.linalg.norm(points[1] - points[0]))
    return np.stack([points[0], points.mean(axis=0), points[1]]) + rng.normal(0, 0.055 * min(length, 0.8), (3, 2))


def drawn_mark(mark: str, pen: float, rng: Random) -> Patch:
    """One of `DRAWN`, placed against the middle of the letters' body."""
    return _drawn(_SHAPES[mark][rng.integers(len(_SHAPES[mark]))], pen, rng)


def drawn_numeral(numeral: str, pen: float, rng: Random) -> Patch:
    """A small Roman numeral, as it numbers the items of a list."""
    shape, left = list[Stroke](), 0.0
    for width, strokes in map(_ROMAN.__getitem__, numeral):
        shape += [_shifted(stroke, left) for stroke in strokes]
        left += width
    return _drawn(shape, pen, rng)


def _drawn(shape: list[Stroke], pen: float, rng: Random) -> Patch:
    centre = np.mean([point for stroke in shape for point in stroke], axis=0)
    linear = np.array([[1, rng.normal(0, 0.06)], [rng.normal(0, 0.13), 1]]) * np.exp(rng.normal(0, 0.15, 2))
    moved = np.add(centre, (0, rng.normal(0, 0.08)))
    paths = [_rounded(((_by_hand(stroke, rng) - centre) @ linear + moved) * BODY) for stroke in shape]
    corner = np.floor(np.vstack(paths).min(axis=0) - pen)
    width, height = np.ceil(np.vstack(paths).max(axis=0) + pen - corner).astype(int).tolist()
    fine = np.zeros((height * _FINE, width * _FINE), np.uint8)
    for path in paths:
        points = ((path - corner) * _FINE).round().astype(np.int32)
        thickness = pen * (rng.uniform(1.1, 1.8) if len(path) == 1 else rng.uniform(0.8, 1.1))
        cv2.polylines(fine, [points.repeat(2, axis=0)], False, 255, max(round(thickness * _FINE), 1))
    ink = np.asarray(cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA), np.uint8)
    return Patch(ink, 0, int(corner[1]))
