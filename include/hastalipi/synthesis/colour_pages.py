"""Pieces of colour pages with a mask of their writing, for the ink finder to learn from.

Writing in any pen, in pencil or in chalk counts, and so does print. Ruling, highlighter, stains, stamps, a teacher's
marks, show-through and whatever lies around the page do not.
"""

import colorsys
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.ink import Ink, cropped, resized, stroke_width, trimmed
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.synthesis import clutter
from hastalipi.synthesis.marks import latin_letters
from hastalipi.synthesis.noise import ruled, with_pen
from hastalipi.synthesis.rendered import Renderer
from hastalipi.synthesis.sampling import Draw, Random
from hastalipi.synthesis.surfaces import Levels, clouds, surface

SIDE = 192
"""Of a piece, in pixels."""

_WORD_HEIGHTS = (14, 100)  # In pixels. The finder sees pages at their working size, and as thumbnails.
_BLANK = np.zeros((SIDE, SIDE), np.uint8)
_CLEANED = np.clip((np.arange(256) - 45) * 255 / 140, 0, 255).astype(np.uint8)  # Drops the haze around real strokes.

# Ranges of hue, saturation and value.
Shades = tuple[tuple[float, float], tuple[float, float], tuple[float, float]]
_BLACK: Shades = ((0, 1), (0, 0.25), (0.03, 0.35))
_BLUE: Shades = ((0.57, 0.74), (0.35, 0.9), (0.3, 0.8))
_RED: Shades = ((0.95, 1.03), (0.55, 0.95), (0.65, 0.95))
_ANY_PEN: Shades = ((0, 1), (0.4, 0.95), (0.25, 0.65))
_PENCIL: Shades = ((0.5, 0.75), (0, 0.06), (0.42, 0.8))
_PENS = ((0.28, _BLACK), (0.3, _BLUE), (0.1, _RED), (0.08, _ANY_PEN), (0.24, _PENCIL))
_RULING: Shades = ((0.25, 1.0), (0, 0.5), (0.45, 0.95))
_DARK_RULING: Shades = ((0, 1), (0, 0.2), (0.1, 0.6))
_HIGHLIGHTER: Shades = ((0.85, 1.58), (0.3, 0.9), (0.88, 1))
_STAIN: Shades = ((0.05, 0.13), (0.15, 0.6), (0.55, 0.92))
_STAMP: Shades = ((0.6, 1.02), (0.35, 0.85), (0.5, 0.9))
_CHALK: Shades = ((0, 1), (0, 0.3), (0.65, 1))


class ColourPiece(NamedTuple):
    """A square piece of a page."""

    pixels: NDArray[np.uint8]
    """In RGB."""
    writing: Ink


def _colour(shades: Shades, rng: Random) -> Levels:
    hue, saturation, value = (rng.uniform(*each) for each in shades)
    return np.array(colorsys.hsv_to_rgb(hue % 1, saturation, value), np.float32)


def _pen(rng: Random) -> tuple[Levels, bool]:
    """A pen's colour, and whether it is a pencil."""
    shades = _PENS[rng.choice(len(_PENS), p=[share for share, _ in _PENS])][1]
    return _colour(shades, rng), shades is _PENCIL


def _share(cover: Ink) -> Levels:
    return cover * np.float32(1 / 255)


def _darken(light: Levels, cover: Levels, colour: Levels) -> None:
    """Put a transparent colour on the page, as far as `cover` says."""
    light *= 1 - cover[..., None] * (1 - colour)


def _grain(least: float, scale: float, rng: Random) -> Levels:
    return np.asarray(least + (1 - least) * clouds(SIDE, scale, scale, rng).clip(0, 1), np.float32)


def _lines(words: Draw, size: float, rng: Random) -> list[Ink]:
    """The lines of writing that cross a piece, each on a canvas of its own."""
    tilt = cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), rng.normal(0, 3) + 90 * (rng.random() < 0.06), 1)
    pen, spacing, lines = max(size * rng.uniform(0.025, 0.08), 1.1), size * rng.uniform(1.1, 2.2), []
    for middle in np.arange(rng.uniform(-0.3, 0.7) * min(spacing, SIDE), SIDE + size / 3, spacing):
        patches, x = [Patch(_BLANK, 0, 0)], -rng.uniform(0, 2) * size
        while x < SIDE:
            word = words(rng)
            ink = trimmed(word.ink)
            scale = min(size * rng.uniform(0.8, 1.2) / len(ink), 1.5 * pen / max(stroke_width(ink), 1), 2.5)
            ink = resized(_CLEANED[ink], round(ink.shape[1] * scale), round(len(ink) * scale))
            if rng.random() < 0.93:
                patches.append(Patch(ink, round(x), round(middle - len(ink) / 2 + rng.normal(0, size / 16))))
            x += ink.shape[1] + size * rng.uniform(0.2, 0.9)
        canvas = pasted(patches)
        line = np.ascontiguousarray(cropped(canvas.ink, (-canvas.x, -canvas.y, SIDE - canvas.x, SIDE - canvas.y)))
        line = np.asarray(cv2.warpAffine(line, tilt, (SIDE, SIDE)), np.uint8)
        gain = 255 / max(int(line.max()), 128)
        lines.append(with_pen((line * gain).astype(np.uint8), rng.uniform(-0.4, 0.6)) if line.any() else line)
    return lines


def _ruling(size: float, rng: Random) -> Ink:
    dice = rng.random()
    if dice < 0.25:
        cover = ruled(_BLANK, rng, size * rng.uniform(1.0, 2.0))
    elif dice < 0.52:
        pitch, cover = max(round(size * rng.uniform(0.12, 1.0)), 4), _BLANK.copy()
        start, bold = int(rng.integers(pitch)), pitch * int(rng.choice([1, 5, 10]))
        cover[start::pitch] = cover[:, start::pitch] = rng.integers(90, 256)
        for offset in range(rng.integers(1, 3)):
            cover[start + offset :: bold] = cover[:, start + offset :: bold] = 255
        tilt = cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), rng.normal(0, 2) * rng.integers(2), 1)
        cover = np.asarray(cv2.warpAffine(cover, tilt, (SIDE, SIDE), borderMode=cv2.BORDER_REFLECT), np.uint8)
    elif dice < 0.88:
        cover = clutter.on_dotted_paper(_BLANK, rng, size)
    else:
        cover = clutter.dotted_line(_BLANK.shape, rng.uniform(0, SIDE), size, rng)
    return np.asarray(cv2.normalize(cover, cover.copy(), 255, 0, cv2.NORM_INF), np.uint8)


def _highlighter(size: float, rng: Random) -> Levels:
    band = _BLANK.copy()
    for _ in range(rng.integers(1, 4)):
        (left, right), top = np.sort(rng.integers(-SIDE // 2, SIDE * 3 // 2, 2)), int(rng.integers(-20, SIDE))
        cv2.rectangle(band, (int(left), top), (int(right), top + round(size * rng.uniform(0.5, 1.3))), 255, -1)
    soft = np.asarray(cv2.GaussianBlur(band, (0, 0), rng.uniform(0.4, 2.5)), np.uint8)
    return _share(soft) * _grain(0.75, 12, rng)


def _stain(size: float, rng: Random) -> Levels:
    """A water stain with its dark rim, spots of foxing, and the crease of a fold."""
    depth = clouds(SIDE, SIDE * 0.7, SIDE * 0.7, rng) - np.float32(rng.uniform(0.3, 0.8))
    rim = np.exp(-((depth / np.float32(rng.uniform(0.008, 0.04))) ** 2))
    marks = _BLANK.copy()
    for x, y in rng.integers(SIDE, size=(rng.integers(6), 2)).tolist():
        cv2.circle(marks, (x, y), round(size * rng.uniform(0.01, 0.12)), 255, -1)
    if rng.random() < 0.4:
        at = rng.integers(SIDE) + rng.integers(-6, 7, 2)
        cv2.line(marks, (0, int(at[0])), (SIDE, int(at[1])), 220, int(rng.integers(1, 5)))
    marks = np.asarray(cv2.GaussianBlur(marks if rng.random() < 0.5 else marks.T.copy(), (0, 0), 1.2), np.uint8)
    cover = (depth > 0) * np.float32(rng.uniform(0.1, 0.7)) + rim * np.float32(rng.random()) + _share(marks)
    return np.asarray(cover.clip(0, 1.3), np.float32)


def _stamp(renderer: Renderer, size: float, rng: Random) -> Levels:
    rows = [
        renderer.line(latin_letters(rng).upper() if row != 1 else str(rng.integers(10**7)), rng) for row in range(3)
    ]
    patches = [Patch(ink, -ink.shape[1] // 2, 56 * row) for row, ink in enumerate(rows) if ink is not None]
    lettering = pasted(patches).ink if patches else _BLANK
    stamp = clutter.rubber_stamp(_BLANK.shape, lettering, max(size, 24) * rng.uniform(0.8, 2.2), rng, rows=3)
    return _share(with_pen(stamp, rng.uniform(0, 2.5)) if stamp.any() else stamp) * _grain(rng.uniform(0.3, 1), 3, rng)


def _surroundings(light: Levels, writing: Ink, rng: Random) -> None:
    """Beyond a straight edge, put a table or a wall, and sometimes a board's frame before it."""
    angle = rng.integers(4) * np.pi / 2 + rng.normal(0, 0.1)
    steps = np.arange(SIDE, dtype=np.float32) - SIDE / 2
    beyond = np.cos(angle) * steps + np.sin(angle) * steps[:, None] - rng.uniform(-0.6, 0.4) * SIDE
    tint = _colour(((0, 1), (0, 0.5), (0.8, 1)), rng)
    light[beyond > 0] = (surface(SIDE, rng)[..., None] * tint)[beyond > 0]
    if rng.random() < 0.4:
        light[(beyond > 0) & (beyond < rng.uniform(4, 40))] = _colour(((0, 0.15), (0, 0.7), (0.2, 0.8)), rng)
    writing[beyond > 0] = 0


def _through_camera(light: Levels, rng: Random) -> NDArray[np.uint8]:
    if rng.random() < 0.5:
        edge = ((clouds(SIDE, SIDE, SIDE, rng) - 0.5) * np.float32(rng.uniform(1, 25))).clip(0, 1)
        light = light * (np.float32(rng.uniform(0.55, 1.1)) * (1 - np.float32(rng.uniform(0, 0.45)) * edge))[..., None]
    light = np.asarray(cv2.GaussianBlur(light, (0, 0), rng.uniform(0.2, 1.0)), np.float32)
    light += rng.standard_normal((SIDE, SIDE, 1), np.float32) * np.float32(rng.uniform(0, 0.02) * rng.random())
    pixels = (light.clip(0, 1) * 255).astype(np.uint8)
    if rng.random() < 0.12:
        pixels = np.asarray(cv2.cvtColor(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), cv2.COLOR_GRAY2RGB), np.uint8)
    if rng.random() < 0.6:
        encoded = cv2.imencode(".jpg", pixels[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(50, 96))])[1]
        pixels = np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR), np.uint8)[..., ::-1]
    return np.ascontiguousarray(pixels)


def _on_board(lines: list[Ink], rng: Random) -> Levels:
    """Chalk on a dark board that has been wiped."""
    light = np.tile(_colour(((0.25, 0.65), (0, 0.5), (0.08, 0.38)), rng), (SIDE, SIDE, 1))
    wiped = ((clouds(SIDE, rng.uniform(20, 120), rng.uniform(20, 80), rng) - 0.5) * 6).clip(0, 1)
    light += (wiped * np.float32(rng.uniform(0, 0.2)))[..., None]
    for line in lines:
        light += (_share(line) * _grain(rng.uniform(0.4, 1), 1.5, rng))[..., None] * (_colour(_CHALK, rng) - light)
    return light


def _on_paper(lines: list[Ink], behind: Callable[[], Ink], renderer: Renderer, size: float, rng: Random) -> Levels:
    is_white = rng.random() < 0.75
    paper: Shades = ((0, 1), (0, 0.07), (0.85, 1)) if is_white else ((0.06, 0.17), (0.05, 0.42), (0.72, 0.98))
    light = _grain(rng.uniform(0.9, 1), rng.uniform(2, 60), rng)[..., None] * _colour(paper, rng)
    pens = [_pen(rng) for _ in range(rng.choice([1, 2, 3], p=[0.55, 0.35, 0.1]))]
    for line in lines:
        colour, is_pencil = pens[rng.integers(len(pens))]
        _darken(light, _share(line) * _grain(rng.uniform(0.45 if is_pencil else 0.7, 1), 2, rng), colour)
    if rng.random() < 0.34:
        back = np.asarray(cv2.GaussianBlur(behind()[:, ::-1].copy(), (0, 0), max(size * rng.uniform(0.018, 0.05), 0.7)))
        strength = np.float32(rng.uniform(0.08, 0.42)) * _grain(0.3, size / 3, rng)
        _darken(light, _share(back.astype(np.uint8)) * strength, pens[0][0])
    if rng.random() < 0.48:
        _darken(light, _share(_ruling(size, rng)), _colour(_RULING if rng.random() < 0.6 else _DARK_RULING, rng))
    if rng.random() < 0.18:
        _darken(light, _highlighter(size, rng), _colour(_HIGHLIGHTER, rng))
    if rng.random() < (0.08 if is_white else 0.45):
        _darken(light, _stain(size, rng), _colour(_STAIN, rng))
    if rng.random() < 0.22:
        _darken(light, _stamp(renderer, size, rng), _colour(_STAMP, rng))
    if rng.random() < 0.14:
        marks = with_pen(clutter.marked_by_teacher(_BLANK, rng, size * rng.uniform(1, 1.8)), size * 0.03 * rng.random())
        _darken(light, _share(marks), _colour(_RED if rng.random() < 0.85 else _ANY_PEN, rng))
    return np.asarray(light, np.float32)


def colour_piece(words: Draw, renderer: Renderer, rng: Random) -> ColourPiece:
    """A piece of a page or of a blackboard, with some of `words` on it."""
    size = float(np.exp(rng.uniform(*np.log(_WORD_HEIGHTS))))
    lines = _lines(words, size, rng) if rng.random() < 0.93 else []
    writing = np.maximum.reduce([_BLANK, *lines])
    if rng.random() < 0.1:
        light = _on_board(lines, rng)
    else:
        light = _on_paper(lines, lambda: np.maximum.reduce([_BLANK, *_lines(words, size, rng)]), renderer, size, rng)
    if rng.random() < 0.1:
        _surroundings(light, writing, rng)
    return ColourPiece(_through_camera(light, rng), writing)
