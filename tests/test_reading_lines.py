"""Pages read line by line, with the model in the package."""

import json

import numpy as np
import pytest
from PIL import Image, ImageChops, ImageDraw, ImageFilter, ImageOps
from rapidfuzz.distance import Levenshtein

from hastalipi.imaging.ink import trimmed
from hastalipi.reading.assembly.rules import has_blot
from hastalipi.reading.options import Options
from hastalipi.reading.segmentation.segmenter import find_lines
from hastalipi.reading.stopwatch import Stopwatch
from support.making import WORDS, page_image, write_pages
from support.making import word as rendered_word
from support.phone_numbers import write_numbers

LINES = ["আমার সোনার বাংলা । আমি তোমায় ভালোবাসি ।", "আকাশ, বাতাস, নদী কোথায় ?", "মানুষ দেশ ভাষা প্রকৃতি সকাল"]
TEXT = "আমার সোনার বাংলা। আমি তোমায় ভালোবাসি।\nআকাশ, বাতাস, নদী কোথায়?\nমানুষ দেশ ভাষা প্রকৃতি সকাল"


@pytest.mark.parametrize("engine", ["fused", "sequence", "student"])
@pytest.mark.parametrize("spell", [True, False])
def test_a_line_reader_finds_spaces_and_marks_and_boxes_every_grapheme(starter, engine, spell):
    options = Options(engine, spell, watch=Stopwatch())
    ((page, _),) = starter.stream([page_image(LINES)[0]], "page", options)
    assert "spacing" in options.watch.seconds
    assert [len(line.words) for line in page.lines] == [6, 4, 5]
    # The small network alone, without the language model, misreads one letter.
    assert Levenshtein.distance(page.text, TEXT) <= ((engine, spell) == ("student", False))
    for word in page.words:
        assert "".join(each.text for each in word.graphemes) == word.text
        assert [each.box[0] for each in word.graphemes] == sorted(each.box[0] for each in word.graphemes)
        assert all(word.box[0] <= each.box[0] < each.box[2] <= word.box[2] for each in word.graphemes)


def test_ruling_show_through_and_the_edge_of_the_sheet_give_no_text(starter):
    image = ImageOps.expand(page_image(LINES)[0], (0, 0, 0, 120), "white")
    back = ImageChops.offset(ImageOps.mirror(image), 30, 130).filter(ImageFilter.GaussianBlur(1.2))
    image = ImageChops.darker(image, back.point(lambda level: 165 + level * 90 // 255))
    draw = ImageDraw.Draw(image)
    for y in range(104, image.height, 90):
        draw.line((0, y, image.width, y), fill=150)
    draw.line((image.width - 12, 0, image.width - 12, image.height), fill=40, width=3)
    assert starter.read(image).text == TEXT


def test_a_bent_page_is_read_in_order(starter):
    pixels = np.pad(page_image(LINES)[0], ((60, 60), (0, 0)), constant_values=255)
    for x in range(pixels.shape[1]):
        pixels[:, x] = np.roll(pixels[:, x], round(55 * np.sin(x / 330)))
    assert starter.read(pixels).text == TEXT


def test_an_image_of_one_line_is_read_without_its_neighbours(starter):
    image = page_image(LINES)[0]
    assert starter.read(image.crop((0, 88, image.width, 246)), level="line").text == TEXT.split("\n")[1]


@pytest.mark.parametrize("number", ["০১৭১১১২২০০০", "১২/০৩/২০২৪", "১,২৫০.৫০", "১০:৩০", "২৫%", "৫০০/-"])
def test_a_number_keeps_its_runs_and_signs(starter, number):
    assert starter.read(page_image([f"আমার দেশ {number} মানুষ", LINES[2]])[0]).words[2].text == number


@pytest.mark.slow
@pytest.mark.parametrize("level", ["page", "word"])
def test_a_number_with_a_blotted_digit_is_not_confident(starter, level):
    clean, blotted = [], []
    for digits in np.random.default_rng(0).choice(list("০১২৩৪৫৬৭৮৯"), (8, 11)):
        image, boxes = page_image([f"আমার দেশ {''.join(digits)} মানুষ", LINES[2]])
        x0, y0, x1, y1 = boxes[2]
        spoilt = image.copy()
        ImageDraw.Draw(spoilt).circle(((x0 + x1) / 2, (y0 + y1) / 2), 14, fill=0)
        for each, found in ((image, clean), (spoilt, blotted)):
            shown = each if level == "page" else each.crop((x0 - 8, y0 - 8, x1 + 8, y1 + 8))
            found.append(starter.read(shown, level=level).words[2 if level == "page" else 0].confidence)
    assert np.median(clean) > 0.9
    assert max(blotted) < 0.5 < min(clean)


@pytest.mark.parametrize("pen", [1, 3, 10])
def test_crossed_strokes_are_no_blot_however_thick_the_pen(pen):
    ink = np.zeros((40, 200), np.uint8)
    assert not has_blot(ink)
    ink[15 : 15 + pen] = ink[:, 90 : 90 + pen] = 255
    assert not has_blot(ink)
    ink[:, 10:50] = 255
    assert has_blot(ink)


@pytest.mark.parametrize(("lines", "kind"), [(3, "pages"), (1, "lines")])
def test_evaluate_scores_pages_and_lines_and_says_where_the_errors_are(tmp_path, command, lines, kind):
    texts = write_pages(tmp_path / "set", 2, lines)
    (tmp_path / "set/train/1.gt.txt").write_text(texts[1] + " ।", encoding="utf-8")
    result = json.loads(command("evaluate", tmp_path / "set", "--json").stdout)
    assert (result["kind"], result["errors"]["dari_recall"]) == (kind, 0)
    assert result["cer"] == result["errors"]["kinds"]["punctuation"] == 1 / (len("".join(texts)) + 1)


@pytest.mark.parametrize(("spacing", "pen"), [(50, 3), (54, 3), (50, 5)])
def test_crowded_lines_in_a_thick_pen_are_told_apart(starter, spacing, pen):
    page = Image.new("L", (1400, 14 * spacing + 90))
    for row in range(14):
        left = 20 + 13 * (row % 4)
        for column in range(7):
            ink = trimmed(rendered_word(WORDS[(5 * row + column) % len(WORDS)], 7 * row + column).ink)
            page.paste(255, (left, 30 + spacing * row), Image.fromarray(ink))
            left += ink.shape[1] + 26
    lines = find_lines(starter.model.network("words"), np.asarray(page.filter(ImageFilter.MaxFilter(pen))))
    assert [len(line.boxes) for line in lines] == [7] * 14


def test_real_pages_and_real_digits(real_data, command, tmp_path):
    pages = json.loads(command("evaluate", real_data / "bn-htrd/validation", "--json").stdout)
    assert pages["cer"] < 0.03
    write_numbers(real_data / "banglalekha/validation.parquet", tmp_path / "numbers", 150)
    numbers = json.loads(command("evaluate", tmp_path / "numbers", "--json").stdout)
    assert numbers["word_accuracy"] > 0.85
    assert numbers["confident_errors"] < 0.04


def test_sharp_scans_are_softened_for_the_reader(real_data, command):
    words = real_data / "banglawriting/validation.parquet"
    measured = json.loads(command("evaluate", words, "--engine", "sequence", "--json").stdout)
    assert measured["without_speller"]["cer"] < 0.045  # As they are, they have 4.8%.
