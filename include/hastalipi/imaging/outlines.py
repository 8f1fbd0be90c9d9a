"""Outlines of lines on a page, and the level picture of what is inside one."""

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from hastalipi.imaging.ink import Gray

Outline = Sequence[tuple[float, float]]

_MARGIN = 0.12  # In the line's heights. Outlines are drawn tightly, and cut off loops and tails.
_LONG = 4  # From so many heights on, an outline shows which way its line runs.


def bounds(outline: Outline) -> tuple[float, float, float, float]:
    """The upright box around an outline."""
    xs, ys = zip(*outline, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def corners(box: Sequence[float]) -> Outline:
    """A box as an outline."""
    left, top, right, bottom = box
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def hull(points: Outline) -> Outline:
    """The convex outline around some points, by Andrew's monotone chain."""

    def half(ordered: Outline) -> list[tuple[float, float]]:
        chain: list[tuple[float, float]] = []
        for x, y in ordered:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        return chain[:-1]

    return half(ordered := sorted(set(points))) + half(ordered[::-1])


def _mask(outline: Outline, size: tuple[int, int]) -> Image.Image:
    mask = Image.new("L", size)
    ImageDraw.Draw(mask).polygon([(x, y) for x, y in outline], 255)
    return mask


def _tilt(mask: Image.Image) -> tuple[float, float]:
    """The degrees by which a long mask falls to the right, and its thickness."""
    ys, xs = np.nonzero(np.asarray(mask)[::2, ::2])
    if len(xs) < 3:
        return 0, 1
    (across, along), axes = np.linalg.eigh(np.cov(xs, ys))
    degrees = (math.degrees(math.atan2(axes[1, 1], axes[0, 1])) + 90) % 180 - 90
    return degrees * (along > _LONG**2 * across and abs(degrees) < 45), 2 * math.sqrt(12 * max(across, 0))


def cut_out(gray: Gray, outline: Outline, rotation: float = 0) -> Image.Image | None:
    """What an outline holds, level and on plain paper, or None if it holds nothing of the image.

    `rotation` is the degrees by which the page is to be turned clockwise.
    """
    left, top, right, bottom = bounds(outline)
    margin = _MARGIN * min(right - left, bottom - top) + 2
    x0, y0, x1, y1 = (max(round(side), 0) for side in (left - margin, top - margin, right + margin, bottom + margin))
    part = gray[y0:y1, x0:x1]
    if not part.size or len(outline) < 3:
        return None
    image, paper = Image.fromarray(part), int(np.median(part))
    mask = _mask([(x - x0, y - y0) for x, y in outline], image.size)
    tilt, thickness = _tilt(mask.rotate(-rotation, expand=True))
    mask = mask.filter(ImageFilter.BoxBlur(_MARGIN * thickness)).point(lambda level: min(4 * level, 255))
    image = Image.composite(image, Image.new("L", image.size, paper), mask)
    box = mask.rotate(tilt - rotation, expand=True).getbbox()
    return image.rotate(tilt - rotation, Image.Resampling.BICUBIC, True, fillcolor=paper).crop(box) if box else None
