"""The ink finder: writing is found whatever the pen and the paper, and what is not writing is left out."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageChops, ImageDraw, ImageOps

from hastalipi.imaging.picture import picture_of
from hastalipi.models.ink_finder import InkFinder
from hastalipi.reading.preprocessing.binarization import better_reading, find_writing, with_learned_ink
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Line, Page, Word
from hastalipi.settings.training import Schedule
from hastalipi.synthesis.colour_pages import SIDE, ColourPiece, colour_piece
from hastalipi.training.ink_finder_objective import InkFinderObjective
from hastalipi.training.loop import train
from support.making import WORDS, page_image, renderer, word

LINES = [" ".join(WORDS[(3 * row + column) % len(WORDS)] for column in range(4)) for row in range(4)]
PAPER, BLUE = (246, 244, 236), (30, 45, 140)


def written(pen=BLUE, paper=PAPER):
    return ImageOps.colorize(page_image(LINES)[0], pen, paper)


def under(draw_on):
    """The page with something transparent drawn over it."""
    page = written()
    layer = Image.new("RGB", page.size, "white")
    draw_on(ImageDraw.Draw(layer), *page.size)
    return ImageChops.multiply(page, layer)


def partly_in(pen):
    page = written()
    band = (0, 125, page.width, 305)
    page.paste(written(pen).crop(band), band)
    return page


def highlighter(draw, width, _):
    for top in (142, 232):
        draw.rectangle((30, top, width - 60, top + 56), (250, 105, 175))


def graph_paper(draw, width, height):
    for at in range(0, max(width, height), 9):
        for ends in ((at, 0, at, height), (0, at, width, at)):
            draw.line(ends, (110, 175, 125), 1 + (at % 45 == 0))


def dotted_paper(draw, width, height):
    for x in range(10, width, 24):
        for y in range(10, height, 24):
            draw.ellipse((x, y, x + 3, y + 3), (90, 90, 95))


def teachers_marks(draw, *_):
    draw.ellipse((25, 130, 210, 212), None, (215, 35, 40), 3)
    draw.line((260, 250, 290, 290, 430, 130), (215, 35, 40), 3)


def blackboard():
    board = ImageOps.expand(
        ImageOps.expand(written((235, 238, 230), (42, 68, 54)), 30, (42, 68, 54)), 16, (130, 85, 50)
    )
    return ImageOps.expand(board, 90, (214, 208, 190))


PAGES = {
    "pencil": lambda: partly_in((178, 178, 182)),
    "partly red": lambda: partly_in((205, 40, 45)),
    "wholly red": lambda: written((205, 40, 45)),
    "highlighter": lambda: under(highlighter),
    "graph paper": lambda: under(graph_paper),
    "dotted paper": lambda: under(dotted_paper),
    "marks": lambda: under(teachers_marks),
    "blackboard": blackboard,
}


@pytest.mark.parametrize("kind", PAGES)
def test_a_page_reads_as_on_plain_paper(starter, kind):
    (page,) = starter.read(PAGES[kind]()).pages
    assert page.text == "\n".join(LINES)
    assert "drawing" not in [each.reason for each in page.unread]


@pytest.mark.parametrize(("kind", "again"), [("wholly red", False), ("highlighter", True), ("dotted paper", True)])
def test_only_a_page_on_which_thresholds_fail_is_read_again(starter, kind, again):
    sheet = Sheet.of("", picture_of(PAGES[kind]()))
    assert (with_learned_ink(starter.model.network("ink"), sheet) is not None) == again


def test_a_large_page_goes_through_the_network_in_tiles_that_leave_no_seams(starter, monkeypatch):
    sheet, finder, sizes = Sheet.of("", picture_of(under(highlighter))), starter.model.network("ink"), []
    tiled = find_writing(lambda images: sizes.append(images[0].size) or finder(images), sheet, 1500, 1100)
    assert len(sizes) == 4
    monkeypatch.setattr("hastalipi.reading.preprocessing.binarization._TILE", 2000)
    whole = find_writing(finder, sheet, 1500, 1100)
    assert np.count_nonzero((tiled > 127) != (whole > 127)) < 0.01 * np.count_nonzero(whole > 127)


@pytest.mark.parametrize("period", [5, 8])
def test_what_the_network_leaves_of_a_halftone_is_not_read(starter, period):
    xs, ys = np.meshgrid(np.arange(900), np.arange(900))
    screen = np.cos(2 * np.pi * xs / period) + np.cos(2 * np.pi * ys / period)
    halftone = Image.fromarray(np.uint8(255 * (screen > 1.5 * np.sin(xs / 70) * np.cos(ys / 90))))
    assert with_learned_ink(starter.model.network("ink"), Sheet.of("", picture_of(halftone)), reads_badly=True) is None


def test_the_reading_with_more_right_text_stays_and_junk_never_replaces_a_blank():
    def page(*confidences):
        words = tuple(Word("আমার", "আমার", each, (0, 0, 9, 9)) for each in confidences)
        return Page("", 1, 9, 9, (Line(words),) if words else ())

    assert better_reading(page(0.9), page(0.9, 0.9)) == page(0.9, 0.9)
    assert better_reading(page(0.9), page(0.9, 0.1, 0.1)) == page(0.9)
    assert better_reading(page(), page(0.2, 0.1)) == page()


def piece(rng):
    return colour_piece(lambda rng: word(WORDS[rng.integers(4)]), renderer(), rng)


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_a_composed_piece_follows_from_its_seed(seed):
    first, second = (piece(np.random.default_rng(seed)) for _ in range(2))
    assert (first.pixels.shape, first.writing.shape) == ((SIDE, SIDE, 3), (SIDE, SIDE))
    assert all(map(np.array_equal, first, second))


@pytest.mark.slow
def test_the_ink_finder_learns_a_few_pieces():
    pieces = [ColourPiece(*(each[:64, :64] for each in piece(np.random.default_rng(seed)))) for seed in range(3)]
    torch.manual_seed(0)
    objective = InkFinderObjective(InkFinder(), lambda rng: pieces[rng.integers(3)], pieces)
    history = train("ink finder", objective, Schedule(epochs=1, samples=900, batch_size=6, learning_rate=0.02))
    assert history.kept.error < 0.4 < history.epochs[0].error
