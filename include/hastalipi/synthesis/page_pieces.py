"""Pieces of pages, for the word detector to learn from."""

from collections.abc import Sequence

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes, intersections
from hastalipi.imaging.ink import Ink, cropped, ink_box, resized
from hastalipi.imaging.prepare import for_word_detector
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.synthesis import clutter
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import noisy, ruled, with_pen
from hastalipi.synthesis.sampling import Random
from hastalipi.synthesis.surroundings import ghost

WORD_HEIGHT = 32
"""The size at which the word detector is shown writing. It learns from about half of that to twice."""

Layout = Sequence[Patch]
"""The words of one page in their places, scaled so that they are typically `WORD_HEIGHT` high."""


def _scaled(ink: Ink, across: float, down: float) -> Ink:
    return resized(ink, round(ink.shape[1] * across), round(len(ink) * down))


def as_layout(words: Sequence[Patch]) -> Layout:
    """Placed words at the common scale. Their boxes are taken to be a quarter higher than their ink."""
    scale = 1.25 * WORD_HEIGHT / float(np.median([len(word.ink) for word in words]))
    return [Patch(for_word_detector(ink, scale), round(x * scale), round(y * scale)) for ink, x, y in words]


def flowed(words: Sequence[Ink], rng: Random, width: int = 700) -> Layout:
    """Words written one after another in lines, for those whose places on a page are not known."""
    scale = WORD_HEIGHT / float(np.median([len(ink) for ink in words]))
    gap, spacing = rng.uniform(0.25, 0.9) * WORD_HEIGHT, rng.uniform(1.15, 1.9) * WORD_HEIGHT
    placed, x, y = [], 0.0, 0.0
    for ink in words:
        ink = for_word_detector(ink, scale)
        if x + ink.shape[1] > width:
            x, y = rng.uniform(0, gap), y + spacing
        placed.append(Patch(ink, round(x), round(y - len(ink) / 2 + rng.normal(0, 1.5))))
        x += ink.shape[1] + gap * rng.uniform(0.6, 1.4)
    return placed


def whole_page(layout: Layout) -> Specimen:
    """A layout as it is, with a box around the ink of each word."""
    canvas = pasted(list(layout))
    boxes = as_boxes([np.add(box, (x, y, x, y)) for ink, x, y in layout if (box := ink_box(ink))])
    return Specimen(canvas.ink, "", boxes - as_boxes([canvas.x, canvas.y] * 2))


def _with_specks(ink: Ink, rng: Random) -> Ink:
    """Dust, and dots where the pen touched down, which are not punctuation."""
    ink = ink.copy()
    for y, x, tall, wide in rng.integers((0, 0, 1, 1), (*ink.shape, 4, 3), (rng.integers(1, 14), 4)).tolist():
        ink[y : y + tall, x : x + wide] = rng.integers(90, 256)
    return ink


def _with_clutter(ink: Ink, lettering: Ink, size: float, rng: Random) -> Ink:
    """Now and then, one of the things that are printed or marked on a page and are not words."""
    dice = rng.random()
    if dice < 0.06:
        return clutter.on_graph_paper(ink, rng, size)
    if dice < 0.12:
        return clutter.on_dotted_paper(ink, rng, size)
    if dice < 0.17:
        return np.maximum(ink, clutter.dotted_line(ink.shape, rng.uniform(0, len(ink)), size, rng))
    if dice < 0.2:
        return clutter.stamped(ink, lettering, rng, size)
    return clutter.marked_by_teacher(ink, rng, size) if dice < 0.23 else ink


def page_piece(layout: Layout, width: int, height: int, rng: Random) -> Specimen:
    """A part of a page with its words' boxes, at a random size, spacing, slant, pen, ruling, show-through and light."""
    size, frame = np.array([width, height]), (width, height) * 2
    down = float(np.exp(np.clip(rng.normal(-0.08, 0.2), -0.6, 0.5)))
    across = down * rng.uniform(0.8, 1.2)
    closeness = rng.uniform(0.88, 1.08), rng.uniform(0.68, 1.1)
    sizes = as_boxes([(0, 0, ink.shape[1] * across, len(ink) * down) for ink, _, _ in layout])[:, 2:]
    centres = np.array([(x + ink.shape[1] / 2, y + len(ink) / 2) for ink, x, y in layout]) * (across, down) * closeness
    centres += size * rng.uniform(0.2, 0.8, 2) - centres[rng.integers(len(layout))]
    boxes = as_boxes(np.hstack([centres - sizes / 2, centres + sizes / 2]))
    shown = np.flatnonzero(intersections(boxes, as_boxes([0, 0, width, height]))[:, 0] > 0)
    if rng.random() < 0.06:  # A word or two by themselves, as in a cropped image.
        shown = shown[np.argsort(np.abs(centres[shown] - size / 2).sum(axis=1))[: rng.integers(1, 3)]]
    patches = [
        Patch(_scaled(layout[n].ink, across, down), round(boxes[n, 0]), round(boxes[n, 1])) for n in shown.tolist()
    ]
    canvas = pasted([Patch(np.zeros((height, width), np.uint8), 0, 0), *patches])
    ink = cropped(canvas.ink, (-canvas.x, -canvas.y, width - canvas.x, height - canvas.y))
    piece = distorted(Specimen(for_word_detector(ink, 1), "", boxes[shown].clip(0, frame)), rng, 0.6)

    left, top = (piece.ink.shape[1] - width) // 2, (len(piece.ink) - height) // 2
    ink = with_pen(cropped(piece.ink, (left, top, left + width, top + height)), rng.uniform(-0.6, 0.8))
    if rng.random() < 0.25:
        ink = np.maximum(ink, np.roll(ghost(ink, width, rng), rng.integers(height), axis=0))
    if rng.random() < 0.5:
        ink = _with_specks(ink, rng)
    if rng.random() < 0.2:
        ink = ruled(ink, rng, WORD_HEIGHT * down * rng.uniform(1.1, 1.8))
    if rng.random() < 0.15:  # A margin line, or the edge of the sheet.
        ink = np.ascontiguousarray(ruled(np.ascontiguousarray(ink.T), rng, width * 1.2).T)
    ink = _with_clutter(ink, layout[int(rng.integers(len(layout)))].ink, WORD_HEIGHT * down, rng)
    boxes = (as_boxes(piece.boxes) - as_boxes([left, top] * 2)).clip(0, frame)
    return Specimen(noisy(ink, rng), "", as_boxes(boxes[(boxes[:, 2:] > boxes[:, :2]).all(axis=1)]))
