"""What a strip of a page holds beside its own line: its neighbours, ruling, show-through and the sheet's edge."""

import cv2
import numpy as np

from hastalipi.imaging.ink import Ink, middle_and_spread, resized
from hastalipi.synthesis.sampling import Random


def _window(other: Ink, width: int, rng: Random) -> Ink:
    """So many columns from anywhere in another line, which is repeated if it is too short."""
    return other[:, (np.arange(width) + rng.integers(other.shape[1])) % other.shape[1]]


def with_neighbouring_line(ink: Ink, other: Ink, rng: Random) -> Ink:
    """The tails of the line above, or the loops of the line below."""
    ink = ink.copy()
    edge, tips = (ink, other) if rng.random() < 0.5 else (ink[::-1], other[::-1])
    depth = max(min(round(len(ink) * rng.uniform(0.1, 0.32)), len(tips)), 1)
    left, right = np.sort(rng.integers(-ink.shape[1] // 2, ink.shape[1] * 3 // 2, 2)).clip(0, ink.shape[1])
    region = edge[:depth, left:right]
    np.maximum(region, _window(tips[-depth:], right - left, rng), out=region)
    return ink


def ghost(other: Ink, width: int, rng: Random) -> Ink:
    """Writing as it looks from the back of its sheet: mirrored, blurred, faint and patchy."""
    back = cv2.GaussianBlur(_window(other, width, rng)[:, ::-1].copy(), (0, 0), rng.uniform(0.6, 1.6))
    patches = cv2.resize(rng.random((len(back) // 8 + 2, width // 8 + 2), np.float32), back.shape[::-1])
    strength = rng.uniform(40, 170) / max(int(back.max()), 1)
    return np.asarray(back * strength * (0.4 + 0.75 * patches), np.uint8)


def with_show_through(ink: Ink, other: Ink, rng: Random) -> Ink:
    """Another line behind this one, which may go on where this one ends."""
    ink = np.pad(ink, np.array([(0, 0), rng.integers(2 * len(ink), size=2) * (rng.random(2) < 0.4)]))
    back = ghost(resized(other, round(other.shape[1] * len(ink) / len(other)), len(ink)), ink.shape[1], rng)
    return np.maximum(ink, np.roll(back, round(rng.normal(0, 0.25) * len(ink)), axis=0))


def with_rule(ink: Ink, rng: Random) -> Ink:
    """A printed rule or an underline near the headline or the foot. It bends where the strip was straightened."""
    middle, spread = middle_and_spread(ink)
    xs = np.linspace(0, ink.shape[1], ink.shape[1] // 120 + 2)
    ys = middle + spread * (rng.choice([-1.6, 1.9]) + rng.normal(0, 0.5) + rng.normal(0, 0.2, len(xs)))
    rule = np.zeros_like(ink)
    points = np.stack([xs, ys], 1).astype(np.int32)
    cv2.polylines(rule, [points], False, int(rng.integers(50, 240)), 1 + (rng.random() < 0.2), cv2.LINE_AA)
    return np.maximum(ink, rule)


def with_edge(ink: Ink, rng: Random) -> Ink:
    """A margin's line or the sheet's edge before or after the writing. Unlike a দাঁড়ি it crosses the whole strip."""
    room = round(len(ink) * rng.uniform(0.05, 0.9))
    ink = np.pad(ink, ((0, 0), (0, room)) if (after := rng.random() < 0.5) else ((0, 0), (room, 0)))
    x = ink.shape[1] - 1 - int(rng.integers(room + 1)) // 2 if after else int(rng.integers(room + 1)) // 2
    edge, lean = np.zeros_like(ink), round(rng.normal(0, 0.03) * len(ink))
    cv2.line(edge, (x, 0), (x + lean, len(ink)), int(rng.integers(70, 256)), int(rng.integers(1, 5)), cv2.LINE_AA)
    return np.maximum(ink, edge)


def coarse(ink: Ink, rng: Random) -> Ink:
    """The ink as a small photo holds it."""
    scale = min(rng.uniform(22, 42) / len(ink), 1)
    small = resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale))
    small = np.minimum(small * (rng.uniform(1, 1.3) * 255 / max(int(small.max()), 64)), 255).astype(np.uint8)
    return resized(small, ink.shape[1], len(ink))
