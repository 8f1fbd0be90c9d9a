"""What pens, paper and cameras do to writing. Nothing here moves the ink, so boxes stay valid."""

from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.ink import Gray, Ink, find_ink, stroke_width
from hastalipi.synthesis.sampling import Random

_LEVELS = np.arange(256, dtype=np.float32)


def _blurred(ink: Ink, sigma: float) -> Ink:
    return cast(Ink, cv2.GaussianBlur(ink, (0, 0), sigma))


def _field(shape: tuple[int, ...], scale: float, rng: Random) -> NDArray[np.float32]:
    """Smooth noise from 0 to 1 with features about `scale` pixels wide."""
    knots = rng.random((round(shape[0] / scale) + 2, round(shape[1] / scale) + 2), np.float32)
    return np.asarray(cv2.resize(knots, (shape[1], shape[0])), np.float32)


def with_pen(ink: Ink, change: float) -> Ink:
    """The strokes about `change` pixels wider, or narrower if it is negative."""
    if abs(change) < 0.3:
        return ink
    # Blurring turns each edge into a ramp; cutting the ramp lower or higher moves the edge.
    sigma = 0.6 + 0.35 * abs(change)
    soft = _blurred(ink, sigma)
    cut = float(soft.max()) * np.clip(0.45 - 0.19 * change / sigma, 0.12, 0.62)
    levels = np.clip((_LEVELS - 0.6 * cut) * (255 / max(0.8 * cut, 1)), 0, 255).astype(np.uint8)
    return cast(Ink, cv2.LUT(soft, levels))


def other_pen(ink: Ink, rng: Random) -> Ink:
    """The strokes thicker or thinner, and now and then fading in places."""
    width = stroke_width(ink)
    usual = len(ink) * rng.uniform(0.025, 0.06)
    ink = with_pen(ink, max((usual - width) * rng.random(), -0.3 * width, min(2 - width, 0)))
    if rng.random() < 0.1:
        ink = (ink * np.minimum(0.25 + 1.4 * _field(ink.shape, 5, rng), 1)).astype(np.uint8)
    return ink


def in_pencil(ink: Ink, rng: Random) -> Ink:
    """The writing, or all of it on one side of a column, as faint and grainy as pencil is beside a pen."""
    grain = np.minimum(rng.uniform(0.4, 0.7) * (0.7 + 0.6 * _field(ink.shape, 1.5, rng)), 1)
    change = int(rng.integers(ink.shape[1])) * (rng.random() < 0.6)
    grain[:, slice(change) if rng.random() < 0.5 or not change else slice(change, None)] = 1
    return (ink * grain).astype(np.uint8)


def with_blots(ink: Ink, rng: Random) -> Ink:
    """Specks and drops of ink."""
    blots = np.zeros_like(ink)
    for _ in range(rng.integers(1, 4)):
        centre = int(rng.integers(ink.shape[1])), int(rng.integers(len(ink)))
        axes = [max(round(len(ink) * rng.uniform(0.005, 0.04)), 1) for _ in range(2)]
        cv2.ellipse(blots, centre, axes, rng.uniform(0, 180), 0, 360, int(rng.integers(120, 256)), -1)
    return np.maximum(ink, blots)


def with_gap(ink: Ink, rng: Random) -> Ink:
    """A patch where the pen left no ink, so that no single stroke is relied on."""
    centre = int(rng.integers(ink.shape[1])), round(len(ink) * rng.uniform(0.25, 0.75))
    axes = [max(round(len(ink) * rng.uniform(0.04, most)), 1) for most in (0.1, 0.2)]
    return cast(Ink, cv2.ellipse(ink.copy(), centre, axes, rng.uniform(0, 180), 0, 360, 0, -1))


def smudged(ink: Ink, rng: Random) -> Ink:
    """Wet ink dragged sideways, in patches."""
    dragged = cv2.blur(ink, (max(len(ink) // 5, 2), max(len(ink) // 12, 2)))
    return np.maximum(ink, np.minimum(dragged * (1.5 * _field(ink.shape, len(ink) / 2, rng)), 255).astype(np.uint8))


def with_bleed_through(ink: Ink, rng: Random) -> Ink:
    """The mirror image of writing on the back of the sheet."""
    back = np.roll(ink[:, ::-1], rng.integers(len(ink), size=2), (0, 1))
    return np.maximum(ink, (_blurred(back, 1.2) * rng.uniform(0.15, 0.45)).astype(np.uint8))


def ruled(ink: Ink, rng: Random, spacing: float | None = None) -> Ink:
    """The lines of an exercise book, `spacing` pixels apart."""
    lines = np.zeros_like(ink)
    spacing = spacing or len(ink) * rng.uniform(0.6, 1.4)
    rise, level = round(rng.normal(0, 0.012) * ink.shape[1]), int(rng.integers(50, 220))
    for y in np.arange(rng.uniform(0, spacing), len(ink), spacing).astype(int).tolist():
        cv2.line(lines, (0, y), (ink.shape[1], y + rise), level, 1, cv2.LINE_AA)
    return np.maximum(ink, lines)


def with_neighbour(ink: Ink, other: Ink, rng: Random) -> Ink:
    """The tips of another word reaching in over one edge, as they do in a box cut from a page."""
    ink = ink.copy()
    turns = int(rng.choice(4, p=(0.35, 0.15, 0.35, 0.15)))
    edge, tips = np.rot90(ink, turns), np.rot90(other, turns)
    depth = max(min(round(len(ink) * rng.uniform(0.05, 0.2 if turns % 2 == 0 else 0.12)), len(tips), len(edge)), 1)
    length = min(edge.shape[1], tips.shape[1])
    start = rng.integers(edge.shape[1] - length + 1)
    region = edge[:depth, start : start + length]
    np.maximum(region, tips[-depth:, :length], out=region)
    return ink


def photographed(ink: Ink, rng: Random) -> Gray:
    """The ink on grainy paper, in uneven light, through a lens."""
    light = rng.uniform(130, 255) * (1 - rng.uniform(0, 0.3) * _field(ink.shape, max(ink.shape) / 2, rng))
    picture = light * (1 - _blurred(ink, rng.uniform(0.3, 1.2)) * np.float32(rng.uniform(0.35, 0.95) / 255))
    picture += (_field(ink.shape, 1.5, rng) - 0.5) * rng.uniform(0, 16)
    return np.clip(picture, 0, 255).astype(np.uint8)


def noisy(ink: Ink, rng: Random, amount: float = 1.0) -> Ink:
    """The ink with a random choice of the noises above; `amount` scales the chance of each."""
    for chance, noise in ((0.06, with_blots), (0.04, smudged), (0.05, with_bleed_through), (0.07, ruled)):
        if rng.random() < chance * amount:
            ink = noise(ink, rng)
    return find_ink(photographed(ink, rng)) if rng.random() < 0.2 * amount else ink
