"""No writing is lost in silence: it becomes text, or a box in `unread` with its reason."""

import numpy as np
import pytest
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps

from hastalipi.imaging.boxes import areas, as_boxes, enclosing, intersections
from hastalipi.imaging.ink import find_ink
from hastalipi.reading.assembly.page_assembly import with_unread_of
from hastalipi.reading.assembly.page_warnings import ONLY_TEXTURE
from hastalipi.reading.options import Options, Rules
from hastalipi.reading.preprocessing.texture import find_textures
from hastalipi.reading.results import Unread
from support import kept
from support.making import WORDS, page_image, word_image

LINES = [" ".join(WORDS[(3 * row + column) % len(WORDS)] for column in range(5)) for row in range(6)]
TEXT = "\n".join(LINES)


def read(reader, image, **options):
    [(page, _)] = reader.stream([image], "page", Options(**options))
    return page


def share_unread(page, box, reason):
    found = as_boxes([each.box for each in page.unread if each.reason == reason])
    return intersections(as_boxes(box), found).sum() / areas(as_boxes(box))[0]


def with_rows_changed(change, first, last):
    """The page, and the box of the words in the rows that were changed."""
    page, boxes = page_image(LINES)
    band = (0, 35 + 90 * first, page.width, 125 + 90 * last)
    page.paste(change(page.crop(band)), band)
    return page, enclosing(boxes[5 * first : 5 * last + 5])


def halftone(size):
    xs, ys = np.meshgrid(*map(np.arange, size))
    return Image.fromarray(np.uint8(255 * (np.cos(xs * 0.8) + np.cos(ys * 0.8) > np.sin(xs / 60) * np.cos(ys / 90))))


def test_a_clean_page_has_nothing_unread_even_on_ruled_paper(starter):
    page = page_image(LINES)[0]
    for y in range(104, page.height, 90):
        ImageDraw.Draw(page).line((0, y, page.width, y + 6), fill=120, width=2)
    found = read(starter, page)
    assert (found.text, found.unread, found.warnings) == (TEXT, (), ())


@pytest.mark.parametrize(("radius", "turn", "prepare"), [(7, 0, Image.Image.copy), (11, 2, ImageOps.invert)])
def test_a_smudged_line_is_unread_and_warned_of(starter, radius, turn, prepare):
    page, box = with_rows_changed(lambda band: band.filter(ImageFilter.GaussianBlur(radius)), 2, 2)
    found = read(starter, prepare(page).rotate(90 * turn))
    box = (page.width - box[2], page.height - box[3], page.width - box[0], page.height - box[1]) if turn else box
    assert found.text.splitlines() == LINES[:2] + LINES[3:]
    assert share_unread(found, box, "illegible") > 0.6
    assert "a line of writing gave no text" in found.warnings[0]


def test_a_patch_that_one_ink_left_unread_is_reported_only_if_the_other_ink_gave_few_words_there():
    texts = ["আমার সোনার বাংলা", None, "আকাশ বাতাস নদী", None, None, None, "মানুষ"]
    read_later, smudged = Unread((10, 80, 330, 190), "illegible"), Unread((10, 290, 590, 380), "illegible")
    first = kept.reading(texts[:1], unread=(read_later, smudged))
    assert with_unread_of(first, kept.reading(texts)).unread == (smudged,)


def test_a_round_cloud_that_the_ink_finder_erased_is_no_lost_writing():
    cloud, word = Unread((400, 200, 470, 280), "illegible"), Unread((400, 400, 480, 430), "illegible")
    assert with_unread_of(kept.reading(unread=(cloud, word)), kept.reading()).unread == (word,)


def test_without_an_ink_finder_pencil_among_pen_is_read_or_else_reported(starter, monkeypatch):
    has = starter.model.has
    monkeypatch.setattr(starter.model, "has", lambda network: network != "ink" and has(network))
    page, box = with_rows_changed(lambda band: band.point(lambda level: 180 + level * 75 // 255), 2, 3)
    assert read(starter, page).text == TEXT
    without = read(starter, page, rules=Rules(faint_writing=False))
    assert len(without.lines) == 4
    assert share_unread(without, box, "show-through") + share_unread(without, box, "illegible") > 0.3


def test_show_through_is_unread_without_a_warning(starter):
    page, box = with_rows_changed(lambda band: ImageOps.mirror(band).point(lambda level: 180 + level * 75 // 255), 2, 5)
    found = read(starter, page)
    assert (found.text.splitlines(), found.warnings) == (LINES[:2], ())
    assert {each.reason for each in found.unread} == {"show-through"}
    assert all(each.box[3] > box[1] for each in found.unread)


def test_a_drawing_gives_its_box_and_no_text(starter):
    page = page_image([*LINES[:2], "", "", "", "", *LINES[2:4]])[0]
    draw = ImageDraw.Draw(page)
    draw.ellipse((200, 240, 480, 540), outline=0, width=3)
    for x in range(220, 480, 40):
        draw.line((340, 240, x, 500), fill=0, width=3)
    found = read(starter, page)
    assert (found.text.splitlines(), found.warnings) == (LINES[:4], ())
    assert share_unread(found, (200, 240, 480, 540), "drawing") > 0.95


@pytest.mark.parametrize(
    "picture", [halftone((900, 700)), Image.fromarray(np.random.default_rng(0).integers(0, 256, (700, 900), np.uint8))]
)
def test_a_halftone_or_noise_never_reaches_the_networks(starter, picture):
    options = Options()
    [(page, _)] = starter.stream([picture], "page", options)
    assert (page.text, page.warnings, [each.reason for each in page.unread]) == ("", (ONLY_TEXTURE,), ["drawing"])
    assert "sequence" not in options.watch.seconds


def test_the_text_beside_a_halftone_is_read(starter):
    page = page_image([*LINES[:2], "", "", "", "", *LINES[2:4]])[0]
    page.paste(halftone((500, 270)), (100, 250))
    found = read(starter, page)
    assert found.text.splitlines() == LINES[:4]
    assert share_unread(found, (100, 250, 600, 520), "drawing") > 0.95


@pytest.mark.parametrize("factor", [1, 2, 3, 4])
def test_small_writing_is_no_texture(factor):
    assert not find_textures(find_ink(np.asarray(page_image(LINES * 3)[0].reduce(factor))))


@pytest.mark.parametrize("caret", [False, True])
def test_a_word_written_above_its_line_goes_into_its_place(starter, caret):
    page, boxes = page_image(LINES)
    word = word_image("মানুষ")
    word, x = word.resize((word.width * 4 // 5, word.height * 4 // 5)), boxes[11][2] + 15
    above = Image.new("L", page.size, 255)
    above.paste(word, (x - word.width // 2, 260 - 44 - word.height // 2))
    if caret:
        ImageDraw.Draw(above).line([(x - 8, 292), (x, 276), (x + 8, 292)], fill=0, width=2)
    expected = [line.split() for line in LINES]
    expected[2].insert(2, "মানুষ")
    found = read(starter, ImageChops.darker(page, above))
    assert [[each.text.strip(",") for each in line.words] for line in found.lines] == expected


def test_a_word_written_above_a_struck_out_one_takes_its_place(starter):
    page, boxes = page_image([*LINES[:2], "", *LINES[2:]])
    x0, y0, x1, y1 = boxes[12]
    word, above = word_image("মানুষ"), Image.new("L", page.size, 255)
    above.paste(word, (x0 - 10, y0 - word.height + 12))
    zigzag = [(x1 if at % 2 else x0, y) for at, y in enumerate(range(y0 + 8, y1 - 4, 3))]
    ImageDraw.Draw(above).line(zigzag, fill=0, width=2)
    found = read(starter, ImageChops.darker(page, above))
    assert found.text.splitlines() == [*LINES[:2], LINES[2].replace(LINES[2].split()[2], "মানুষ"), *LINES[3:]]
    assert [each.reason for each in found.unread] in (["struck out"], ["illegible"])
    assert not found.warnings


def test_the_short_last_line_of_a_paragraph_is_no_insertion(starter):
    lines = [*LINES[:2], WORDS[0], *LINES[2:4]]
    page = page_image(lines)[0]
    page.paste(ImageChops.offset(page.crop((0, 215, page.width, 305)), 200, 0), (0, 215))
    assert read(starter, page).text.splitlines() == lines
