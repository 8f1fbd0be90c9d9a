"""Thumbnails of photos that nobody took, each with the mask of its paper, for the sheet finder to learn from."""

from collections.abc import Sequence

import cv2
import numpy as np

from hastalipi.imaging.ink import Gray, Ink
from hastalipi.synthesis.sampling import Random
from hastalipi.synthesis.surfaces import Levels, clouds, surface

_FINE = 1.5  # A photo is made this much larger and then reduced, as a real one is.


def _written(ink: Ink, side: int, rng: Random) -> Levels:
    """A sheet with a page's writing on all or part of it, or with a close view of a few words."""
    if rng.random() < 0.2:
        height, width = (
            max(round(length * share), 2)
            for length, share in zip(ink.shape, rng.uniform(0.06, 0.6) * rng.uniform(0.6, 1.4, 2), strict=True)
        )
        top, left = int(rng.integers(max(len(ink) - height, 1))), int(rng.integers(max(ink.shape[1] - width, 1)))
        ink = ink[top : top + height, left : left + width]
    height, width = (
        round(side * rng.choice([rng.uniform(0.8, 1), rng.uniform(0.15, 1)])),
        round(side * rng.uniform(0.65, 1)),
    )
    if rng.random() < 0.3:  # Some write up to the very edges.
        height = width = side
    top, left = int(rng.integers(side - height + 1) * rng.random()), int(rng.integers(side - width + 1))
    darkening = np.zeros((side, side), np.float32)
    writing = cv2.resize(ink, (width, height), interpolation=cv2.INTER_AREA)
    darkening[top : top + height, left : left + width] = writing * np.float32(rng.uniform(0.25, 1) / 255)
    if rng.random() < 0.35:
        rules = darkening[:: int(rng.integers(6, 22))]
        np.maximum(rules, rng.uniform(0.05, 0.5), out=rules)
    if rng.random() < 0.3:  # A margin's line, a table's, or the fold of a spread.
        for x in rng.integers(side, size=rng.integers(1, 4)).tolist():
            darkening[:, x : x + rng.integers(1, 3)] = rng.uniform(0.1, 0.7)
    return 1 - darkening


def _placed(sheet: Levels, rng: Random) -> tuple[Levels, Levels]:
    """The sheet in perspective and a little bent, and its mask. Often it runs over the picture's edges."""
    side, square = len(sheet), np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], np.float32) / 2
    angle = rng.normal(0, 0.06) if rng.random() < 0.75 else rng.uniform(0, np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    sizes = rng.choice([rng.uniform(0.8, 1.15), rng.uniform(0.3, 0.9)]) * rng.uniform(0.82, 1.18, 2)
    corners = ((square + rng.normal(0, 0.025, (4, 2))) * sizes @ turn + 0.5 + rng.normal(0, 0.05, 2)) * side
    perspective = cv2.getPerspectiveTransform((square + 0.5) * side, corners.astype(np.float32))
    mask = np.ones_like(sheet)
    if rng.random() < 0.3:
        bow = (np.abs(np.linspace(-1, 1, side)) ** rng.uniform(1, 3) * rng.uniform(0, 0.04) * side)[:, None]
        mask[(np.arange(side) < bow) | (np.arange(side)[::-1] < bow[::-1] * rng.random())] = 0
    placed = [cv2.warpPerspective(each, perspective, (side, side)) for each in (sheet * mask, mask)]
    return np.asarray(placed[0], np.float32), np.asarray(placed[1], np.float32)


def _lit(picture: Levels, rng: Random) -> Levels:
    """In uneven light, and often with the shadow of a hand or a phone."""
    side = len(picture)
    light = 1 - np.float32(rng.uniform(0, 0.55)) * clouds(side, side, side, rng) * rng.random()
    if rng.random() < 0.4:
        edge = (clouds(side, side * 0.8, side * 0.8, rng) - 0.5) * np.float32(rng.uniform(3, 40))
        light *= 1 - np.float32(rng.uniform(0.1, 0.5)) * edge.clip(0, 1)
    return np.asarray(picture * light * np.float32(rng.uniform(0.5, 1.25)))


def composed_photo(inks: Sequence[Ink], scans: Sequence[Gray], size: int, rng: Random) -> tuple[Gray, Gray]:
    """A square thumbnail, and its mask at half that size. The sheet is one of `scans` or has one of `inks` on it."""
    side = round(size * _FINE)
    if scans and rng.random() < 0.25:
        scan = scans[int(rng.integers(len(scans)))]
        cut = [round(length * rng.uniform(0.02, 0.15)) for length in scan.shape]  # Its own surroundings.
        sheet = cv2.resize(scan[cut[0] : -cut[0] or None, cut[1] : -cut[1] or None], (side, side)).astype(np.float32)
        sheet /= max(float(sheet.max()), 1)
    else:
        sheet = _written(inks[int(rng.integers(len(inks)))], side, rng)
    sheet = np.ascontiguousarray(np.rot90(sheet, rng.choice(4, p=(0.7, 0.1, 0.1, 0.1)))) * np.float32(
        rng.uniform(0.7, 1)
    )
    if rng.random() < 0.3:  # A scan, which is paper all over, and may be a negative.
        picture, mask = (1 - sheet if rng.random() < 0.15 else sheet), np.ones_like(sheet)
    else:
        sheet, mask = _placed(sheet, rng)
        picture = sheet + (1 - mask) * surface(side, rng)
        for _ in range(rng.binomial(3, 0.07)):  # Fingers.
            tip, axes = [round(side * rng.choice([0.03, 0.97])), int(rng.integers(side))], [side // 9, side // 26]
            tilt = rng.normal(0, 30)
            cv2.ellipse(picture, tip, axes, tilt, 0, 360, rng.uniform(0.2, 0.6), -1)
            cv2.ellipse(mask, tip, axes, tilt, 0, 360, 0, -1)
    lit = _lit(picture, rng) if rng.random() < 0.8 else picture
    thumbnail = cv2.resize(lit, (size, size), interpolation=cv2.INTER_AREA)
    small = cv2.resize(mask, (size // 2, size // 2), interpolation=cv2.INTER_AREA)
    return (thumbnail.clip(0, 1) * 255).astype(np.uint8), (small * 255).round().astype(np.uint8)
