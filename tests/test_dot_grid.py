"""The dots of dotted paper are erased, also where they touch the writing, and nothing else is."""

import numpy as np
import pytest
from PIL import Image, ImageChops, ImageDraw, ImageOps

from hastalipi.imaging.components import dilated
from hastalipi.imaging.ink import STROKE
from hastalipi.imaging.picture import picture_of
from hastalipi.reading.preprocessing.dot_grid import without_dot_grid
from hastalipi.reading.preprocessing.sheet import Sheet
from support.making import WORDS, page_image

LINES = [" ".join(WORDS[(3 * row + column) % len(WORDS)] for column in range(4)) for row in range(4)]


def page(places=(), pen=30):
    written = ImageOps.colorize(page_image(LINES)[0], (pen,) * 3, "white").convert("L")
    paper = Image.new("L", written.size, 245)
    for x, y in places:
        ImageDraw.Draw(paper).ellipse((x, y, x + 4, y + 4), 120)
    return ImageChops.multiply(written, paper)


def grid(across, down):
    return [(x, y) for x in range(8, 1400, across) for y in range(8, 700, down)]


def sheet_of(image):
    return Sheet.of("", picture_of(image))


def photographed(image):
    return image.transform(
        image.size, Image.PERSPECTIVE, (1, 0.05, -10, -0.04, 1, 20, 0.00003, 0.0001), Image.BICUBIC, fillcolor=245
    )


@pytest.mark.parametrize("seen", [Image.Image.copy, photographed])
@pytest.mark.parametrize("pitch", [18, 27, 40])
def test_the_dots_go_and_the_strokes_stay(pitch, seen):
    strokes, dotted = sheet_of(seen(page())).ink >= STROKE, sheet_of(seen(page(grid(pitch, pitch))))
    before, after = dotted.ink >= STROKE, without_dot_grid(dotted).ink >= STROKE
    beside_strokes = dilated(strokes, 5) & ~dilated(strokes)
    assert after[~dilated(strokes)].sum() < 0.1 * before[~dilated(strokes)].sum()
    assert after[beside_strokes].sum() < 0.3 * before[beside_strokes].sum()
    assert after[strokes].mean() > 0.97


def test_a_pencil_that_is_no_darker_than_the_dots_is_not_cut():
    strokes, dotted = sheet_of(page(pen=130)).ink >= STROKE, sheet_of(page(grid(24, 24), pen=130))
    after = without_dot_grid(dotted).ink >= STROKE
    assert after[~dilated(strokes, 8)].mean() < 0.001
    assert after[strokes].mean() > 0.97


@pytest.mark.parametrize(
    "places",
    [[], grid(14, 60), grid(8, 8), np.random.default_rng(0).integers(0, 1000, (1500, 2)).tolist()],
    ids=["plain paper", "dotted lines", "a halftone", "dirt"],
)
def test_other_specks_are_no_grid(places):
    sheet = sheet_of(page(places))
    assert without_dot_grid(sheet) is sheet
