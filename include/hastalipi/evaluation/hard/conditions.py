"""A small page of lines, and what can make it hard to read: its paper, its pens, and what was added to it later."""

from collections.abc import Callable, Sequence
from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from hastalipi.evaluation.hard.operators import arc, drawn, unsteady
from hastalipi.evaluation.hard.writing import BOX, Row
from hastalipi.imaging.ink import Ink

Colour = tuple[int, int, int]

_MARGIN, _SPACING = 60, 104
_PENS: list[Colour] = [(25, 25, 30), (25, 40, 130), (45, 70, 170)]
_OTHER_PENS: list[Colour] = [(185, 35, 40), (25, 115, 65), (90, 130, 205)]
_PENCIL: Colour = (140, 140, 145)
_RULINGS: list[Colour] = [(120, 165, 205), (130, 180, 140), (135, 135, 135)]
_HIGHLIGHTERS: list[Colour] = [(255, 240, 80), (255, 135, 190), (255, 170, 70), (140, 235, 120)]
_RED: Colour = (210, 35, 45)


class Sheet:
    """Paper with some rows laid out on it. Whatever is put on it darkens it, as ink does."""

    def __init__(self, rows: Sequence[Row], rng: np.random.Generator) -> None:
        self.rows, self.rng = rows, rng
        self.width, self.height = max(row.width for row in rows) + 3 * _MARGIN, _SPACING * (len(rows) - 1) + 3 * _MARGIN
        self.middles = [round(1.5 * _MARGIN) + _SPACING * at for at in range(len(rows))]
        self._light = np.ones((self.height, self.width, 3)) * rng.uniform((236, 234, 222), (250, 248, 246))

    def any_of(self, colours: Sequence[Colour]) -> Colour:
        """One of some colours, at random."""
        return colours[int(self.rng.integers(len(colours)))]

    def put(self, cover: NDArray[np.number], colour: Colour) -> None:
        """Add a colour as far as `cover`, of the sheet's size and from 0 to 255, says."""
        self._light *= 1 - (cover / 255)[..., None] * (1 - np.array(colour) / 255)

    def ink_of(self, at: int) -> Ink:
        """The writing of one row, in its place on the sheet."""
        canvas = Image.new("L", (self.width, self.height))
        for ink, x, y in self.rows[at].pieces:
            canvas.paste(255, (_MARGIN + x, self.middles[at] + y), Image.fromarray(ink))
        return np.asarray(canvas)

    def write(self) -> None:
        """Write all rows with one pen."""
        self.put(np.maximum.reduce([self.ink_of(at) for at in range(len(self.rows))]), self.any_of(_PENS))

    def span(self, at: int, most: int) -> tuple[int, int]:
        """Where a run of up to `most` pieces of a row, chosen at random, starts and ends."""
        pieces = self.rows[at].pieces
        run = pieces[self.rng.integers(len(pieces)) :][: self.rng.integers(1, most + 1)]
        return _MARGIN + run[0].x, _MARGIN + run[-1].x + run[-1].ink.shape[1]

    def layer(self) -> tuple[Image.Image, ImageDraw.ImageDraw]:
        """An empty cover to draw on."""
        image = Image.new("L", (self.width, self.height))
        return image, ImageDraw.Draw(image)

    def scanned(self) -> bytes:
        """The sheet as a JPEG file, slightly skewed and with a scanner's noise."""
        pixels = np.clip(self._light + self.rng.normal(0, 2, (self.height, self.width, 1)), 0, 255).astype(np.uint8)
        paper = tuple(np.median(pixels[::8, ::8], axis=(0, 1)).astype(int).tolist())
        image = Image.fromarray(pixels).rotate(self.rng.uniform(-1, 1), Image.Resampling.BICUBIC, fillcolor=paper)
        encoded = BytesIO()
        image.save(encoded, "JPEG", quality=88)
        return encoded.getvalue()


def digit_boxes(sheet: Sheet) -> None:
    """A printed box around each digit."""
    image, draw = sheet.layer()
    thickness = int(sheet.rng.integers(1, 4))
    for row, middle in zip(sheet.rows, sheet.middles, strict=True):
        for left in range(_MARGIN, _MARGIN + BOX * len(row.pieces), BOX):
            draw.rectangle(
                (left, middle - BOX // 2, left + BOX + thickness - 1, middle + BOX // 2), None, 255, thickness
            )
    sheet.put(np.asarray(image), (60, 60, 60))
    sheet.write()


def grid(sheet: Sheet) -> None:
    """Squared paper, or graph paper with every fifth line stronger."""
    step, cover = int(sheet.rng.integers(14, 44)), np.zeros((sheet.height, sheet.width), np.uint8)
    start = int(sheet.rng.integers(step))
    cover[start::step] = cover[:, start::step] = 230
    for offset in (0, 1):
        strong = slice(start + offset, None, step * (5 if step < 24 else 1))
        cover[strong] = cover[:, strong] = 255
    sheet.put(cover, sheet.any_of(_RULINGS))
    sheet.write()


def dots(sheet: Sheet) -> None:
    """Dotted paper, or the dotted lines that a form has to write on."""
    image, draw = sheet.layer()
    if sheet.rng.random() < 0.5:
        step = int(sheet.rng.integers(26, 42))
        heights = list(range(step // 2, sheet.height, step))
    else:
        step, heights = int(sheet.rng.integers(8, 15)), [middle + 22 for middle in sheet.middles]
    for y in heights:
        for x in range(step // 2, sheet.width, step):
            draw.ellipse((x - 1.5, y - 1.5, x + 1.5, y + 1.5), 255)
    sheet.put(np.asarray(image), (95, 95, 100))
    sheet.write()


def mixed_pens(sheet: Sheet) -> None:
    """Lines in a dark pen, in a coloured one, and in grainy pencil."""
    pens = [sheet.any_of(_PENS), _PENCIL, sheet.any_of(_OTHER_PENS), _PENCIL]
    for at, pen in enumerate(sheet.rng.permutation(len(sheet.rows)).tolist()):
        colour = pens[pen % len(pens)]
        grain = sheet.rng.uniform(0.6, 1, (sheet.height, sheet.width)) if colour == _PENCIL else 1.0
        sheet.put(sheet.ink_of(at) * grain, colour)


def highlighter(sheet: Sheet) -> None:
    """A highlighter's band over some words of each line."""
    image, draw = sheet.layer()
    for at, middle in enumerate(sheet.middles):
        (left, right), (first, last) = sheet.span(at, 3), sheet.rng.normal(middle, 4, 2)
        draw.line((left - 8, first, right + 8, last), 235, int(sheet.rng.integers(40, 60)))
    sheet.put(np.asarray(image), sheet.any_of(_HIGHLIGHTERS))
    sheet.write()


def stamp(sheet: Sheet) -> None:
    """An office stamp, unevenly inked, across the writing."""
    (image, draw), rng = sheet.layer(), sheet.rng
    x, y, radius = rng.uniform(0.25, 0.7) * sheet.width, rng.uniform(0.4, 0.6) * sheet.height, rng.uniform(100, 150)
    outline, squash = (draw.ellipse, 1.0) if rng.random() < 0.6 else (draw.rectangle, 0.6)
    for inset, thickness in ((0, 5), (14, 2)):
        across, down = radius - inset, squash * radius - inset
        outline((x - across, y - down, x + across, y + down), None, 255, thickness)
    font = ImageFont.load_default(radius / 4)
    draw.multiline_text((x, y), "RECEIVED\nOFFICE", 255, font, "mm", align="center", stroke_width=1)
    inked = Image.fromarray(rng.uniform(120, 255, (12, 20)).astype(np.uint8)).resize(image.size)
    cover = np.asarray(image.rotate(rng.uniform(-30, 30), Image.Resampling.BILINEAR, center=(x, y)))
    sheet.put(cover * (np.asarray(inked) / 255), sheet.any_of([(110, 70, 175), (60, 85, 185), (200, 60, 70)]))
    sheet.write()


def marks(sheet: Sheet) -> None:
    """A teacher's red ticks, rings and underlines."""
    strokes = []
    for at, middle in enumerate(sheet.middles):
        left, right = sheet.span(at, 1)
        tick = np.array([[-45, 0], [-25, 26], [-15, 16], [45, -42]], float) + np.array([right, middle])
        ring = arc((left + right) / 2, middle, (right - left) / 2 + 14, 42, sheet.rng.random(), 1.05)
        underline = np.linspace((left, middle + 32), (right, middle + 32), 12)
        stroke = (tick, ring, underline)[sheet.rng.integers(3)]
        # The stroke's unsteadiness would grow with its length, which suits a sign and not a ring around a long word.
        strokes.append(stroke + 0.4 * (unsteady(stroke, sheet.rng, 60) - stroke))
    sheet.write()
    sheet.put(drawn(strokes, sheet.rng.uniform(2.5, 4), sheet.width, sheet.height), _RED)


ON_WORDS: dict[str, Callable[[Sheet], None]] = {
    "grid": grid,
    "dots": dots,
    "pens": mixed_pens,
    "highlighter": highlighter,
    "stamp": stamp,
    "marks": marks,
}
ON_DIGITS: dict[str, Callable[[Sheet], None]] = {"sums": Sheet.write, "boxes": digit_boxes}
