"""Pages as people photograph them, with the model in the package."""

import json

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageChops, ImageDraw, ImageFilter, ImageOps

from hastalipi.alignment.aligner import Aligner
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes, iou
from hastalipi.imaging.ink import find_ink, trimmed
from hastalipi.reading.assembly import page_warnings
from hastalipi.reading.networks.network import Network
from hastalipi.reading.options import Options
from hastalipi.reading.orientation import is_upright
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.recognition.english import EnglishReader, english_model, english_reader
from hastalipi.reading.results import Word
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.script import FOREIGN
from support.making import WORDS, encoded, page_image, word_image

LINES = [" ".join(WORDS[(3 * row + column) % len(WORDS)] for column in range(4)) for row in range(7)]
OTHERS = [" ".join(reversed(line.split())) for line in LINES[:5]]
TEXT = "\n".join(LINES)


@pytest.fixture(scope="module")
def page():
    return page_image(LINES)[0]


def read(reader, image, **options):
    return reader.read(image, **options).pages[0]


def side_by_side(*images):
    both = Image.new("L", (sum(each.width for each in images), max(each.height for each in images) + 30), 255)
    for number, image in enumerate(images):
        both.paste(image, (sum(each.width for each in images[:number]), 30 * (number % 2)))
    return both


def test_a_clean_page_is_not_turned_split_or_doubted(starter, page):
    found = read(starter, page)
    assert (found.text, found.rotation, found.warnings, found.blocks) == (TEXT, 0, (), (tuple(range(7)),))


@pytest.mark.parametrize("surface", ["checks", "gravel", "blotches"])
def test_a_sheet_is_found_on_a_patterned_surface(starter, page, surface):
    size, rng = (page.width + 500, page.height + 600), np.random.default_rng(0)
    xs, ys = np.meshgrid(*map(np.arange, size))
    levels = {
        "checks": lambda: Image.fromarray(np.uint8(60 + 80 * (xs // 25 % 2) + 80 * (ys // 25 % 2))),
        "gravel": lambda: Image.fromarray(rng.integers(30, 220, (200, 200), np.uint8)),
        "blotches": lambda: Image.fromarray(rng.integers(0, 256, (22, 22), np.uint8)),
    }[surface]().resize(size, Image.Resampling.BICUBIC)
    photo = levels.point(lambda level: 40 + 150 * (level > 128)) if surface == "blotches" else levels
    sheet = page.point(lambda level: 25 + level * 200 // 255).convert("LA").rotate(3, Image.Resampling.BILINEAR, True)
    photo.paste(sheet, (230, 260), sheet.getchannel("A"))
    found = read(starter, photo)
    assert found.text == TEXT
    assert found.words[0].box[:2] == pytest.approx((230 + 44, 260 + 100), abs=25)


@pytest.mark.parametrize("degrees", [90, 180, 270, -20, 35, 200])
def test_a_turned_page_is_read_upright_and_boxed_where_it_lies(starter, degrees):
    page, boxes = page_image(LINES)
    marked = Image.new("L", page.size)
    ImageDraw.Draw(marked).rectangle(boxes[5], 255)
    found = read(starter, page.rotate(degrees, Image.Resampling.BICUBIC, True, fillcolor=255))
    assert (found.text, found.warnings) == (TEXT, ())
    assert found.rotation == pytest.approx(degrees, abs=2)
    assert iou(as_boxes(found.words[5].box), as_boxes(marked.rotate(degrees, expand=True).getbbox())) > 0.6


@pytest.mark.parametrize(("degrees", "tried"), [(0, False), (180, True)])
def test_other_turns_are_not_tried_where_many_words_are_sure_among_illegible_ones(starter, degrees, tried):
    page, boxes = page_image(LINES * 3)
    for box in boxes[::3] + boxes[1::3]:
        word = page.crop(box)
        page.paste(ImageChops.darker(word, ImageChops.offset(word, word.width // 2, 0)), box[:2])
    options = Options()
    [(found, _)] = starter.stream([page.rotate(degrees)], "page", options)
    assert ("turning" in options.watch.seconds) == tried
    assert found.rotation == degrees
    assert page_warnings.trust(found.words) < 0.65  # Or trust alone would have settled it.


def test_pixels_that_are_not_square_are_honoured(starter, page):
    fax = page.resize((page.width * 2, round(page.height * 2 * 98 / 204)))
    found = read(starter, encoded(fax, "TIFF", dpi=(204, 98)))
    assert (found.text, found.height) == (TEXT, fax.height)
    assert fax.height * 0.85 < found.words[-1].box[3] <= fax.height


def test_a_spread_is_read_page_by_page_unless_told_otherwise(starter, page, tmp_path, command):
    spread = side_by_side(page, page_image(OTHERS)[0])
    found = read(starter, spread)
    assert (found.text, found.blocks) == ("\n".join(LINES + OTHERS), (tuple(range(7)), tuple(range(7, 12))))
    assert read(starter, spread, engine="hybrid").blocks == found.blocks
    spread.save(tmp_path / "spread.png")
    assert (
        len(
            json.loads(command("read", tmp_path / "spread.png", "--single-column", "--format", "json").stdout)["blocks"]
        )
        == 1
    )


def test_a_note_in_the_margin_follows_the_text(starter, page):
    note = ImageOps.expand(page_image(["আকাশ নদী", "দেশ ভাষা"])[0], (0, 190, 30, 0), 255)
    assert read(starter, side_by_side(note, page)).text == f"{TEXT}\nআকাশ নদী\nদেশ ভাষা"


def test_a_note_that_runs_up_the_margin_follows_the_text(starter, page):
    note = page_image(["প্রকৃতি সকাল বিদ্যালয়"])[0].rotate(90, expand=True)
    found = read(starter, side_by_side(note, page))
    assert (found.text, len(found.blocks)) == (f"{TEXT}\nপ্রকৃতি সকাল বিদ্যালয়", 2)
    assert found.lines[-1].box[2] < note.width


def test_a_sideways_photo_is_aligned_with_its_transcript(page):
    photo = Image.fromarray(np.random.default_rng(0).integers(20, 160, (300, 300), np.uint8)).resize((1200, 1200))
    photo.paste(page.rotate(270, expand=True), (200, 200))
    aligner = Aligner(*(Network(STARTER_FOLDER / f"{name}.onnx") for name in ("words", "sequence", "sheet")))
    _, found = aligner.align_photo(Specimen(find_ink(np.asarray(photo)), " ".join(LINES)), encoded(photo))
    assert [line.run().text for line in found.lines] == LINES


@pytest.mark.parametrize(("columns", "between"), [(2, " "), (6, "\t")])
def test_a_table_is_read_across(starter, columns, between):
    cells = [WORDS[column : column + 8] for column in range(columns)]
    table = Image.new("L", (300 * columns, 800), 255)
    for column, words in enumerate(cells):
        table.paste(page_image(words)[0], (300 * column, 0))
    assert read(starter, table).text == "\n".join(map(between.join, zip(*cells, strict=True)))


def test_the_back_of_a_sheet_gives_no_words_but_faint_pencil_does(starter, page):
    faint = page.point(lambda level: 200 + level * 35 // 255)
    back = read(starter, ImageOps.mirror(faint).filter(ImageFilter.GaussianBlur(1)))
    assert (back.text, back.warnings) == ("", (page_warnings.FROM_BEHIND,))
    assert read(starter, faint).text == TEXT


def test_strong_show_through_below_the_writing_gives_no_words(starter, page):
    front = Image.new("L", page.size, 255)
    front.paste(page.crop((0, 0, page.width, 215)))
    back = ImageOps.mirror(page).filter(ImageFilter.GaussianBlur(0.8)).point(lambda level: 105 + level * 150 // 255)
    back.paste(255, (0, 0, page.width, 215))
    assert read(starter, ImageChops.darker(front, back)).text == "\n".join(LINES[:2])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda page: page.filter(ImageFilter.GaussianBlur(6)), "blurred"),
        (lambda page: page.reduce(7), "too small"),
        (lambda page: page.rotate(180), "not be Bangla"),
    ],
    ids=["blurred", "small", "unknown"],
)
def test_a_bad_reading_is_warned_of_with_its_cause(page, spoil, cause, tmp_path, command):
    spoil(page).save(tmp_path / "page.png")
    ended = command("read", tmp_path / "page.png", "--no-rotate", "--level", "page", "--format", "json")
    found = json.loads(ended.stdout)
    assert (ended.exit_code, found["rotation"], cause in found["warnings"][0]) == (0, 0, True)
    assert f"page.png: {found['warnings'][0]}" in ended.stderr


def test_doubtful_words_are_marked(tmp_path, command):
    page_image(LINES[:2])[0].save(image := tmp_path / "page.png")
    assert command("read", image, "--min-confidence", 0.3).stdout == command("read", image).stdout
    assert command("read", image, "--min-confidence", 1).stdout.split()[0] == f"[{WORDS[0]}?]"
    line = json.loads(command("read", image, "--min-confidence", 1, "--format", "json").stdout)["lines"][0]
    assert line["words"][0]["doubtful"] is True


MIXED = ["আমার দেশ Hospital মানুষ", "আকাশ 01712345678 বাতাস নদী", LINES[0]]


def test_english_and_western_digits_are_read_among_bangla(starter):
    if not english_model():
        pytest.skip("the extra [english] is not installed")
    assert (read(starter, page_image(MIXED)[0]).text, read(starter, word_image("Dhaka")).text) == (
        "\n".join(MIXED),
        "Dhaka",
    )


def test_sure_english_scraps_do_not_show_that_a_page_is_upright():
    scraps, bangla = ([Word(text, text, 0.99, (0, 0, 9, 9)) for text in texts] for texts in (["W", "IV"], WORDS[:4]))
    assert (is_upright(scraps), is_upright(scraps + bangla)) == (False, True)


def test_the_line_that_an_english_word_stands_on_is_not_text():
    if not english_model():
        pytest.skip("the extra [english] is not installed")
    ink = np.pad(trimmed(find_ink(np.asarray(word_image("Hospital").convert("L")))), ((0, 0), (60, 0)))
    ink[-8:-5, :55] = 255
    reader = english_reader(english_model())
    assert (reader.lattice(ink).text().strip()[0], reader.read(ink)[0]) == ("_", "Hospital")


def test_a_word_that_was_tried_as_english_is_not_read_a_second_time(starter, monkeypatch):
    if not english_model():
        pytest.skip("the extra [english] is not installed")
    inks, lattice = [], EnglishReader.lattice
    monkeypatch.setattr(EnglishReader, "lattice", lambda self, ink: inks.append(ink) or lattice(self, ink))
    # The line reader is sure of so clean a foreign word, so these make it one that has to be tried first.
    monkeypatch.setattr("hastalipi.reading.assembly.line_assembly.needs_english_reader", lambda _: False)
    monkeypatch.setattr("hastalipi.reading.assembly.foreign_words._DOUBTFUL_BANGLA", 1)
    assert read(starter, page_image(["আকাশ Medicine বাতাস"])[0]).text == "আকাশ Medicine বাতাস"
    assert len(inks) == 1


def as_a_phone_stores(image):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    return encoded(image.rotate(90, expand=True), "JPEG", exif=exif, quality=95)


@pytest.mark.parametrize("stored", [Image.Image.copy, as_a_phone_stores])
@pytest.mark.parametrize(("zoom", "sheets"), [(3, 1), (0.6, 2)])
def test_a_large_picture_is_reduced_unless_its_writing_is_small(starter, monkeypatch, zoom, sheets, stored):
    lines = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"]
    (writing, boxes), picture, made, of = page_image(lines), Image.new("L", (3600, 3400), 255), [], Sheet.of
    picture.paste(writing.resize([round(side * zoom) for side in writing.size], Image.Resampling.LANCZOS), (300, 900))
    monkeypatch.setattr(Sheet, "of", lambda *given: made.append(of(*given)) or made[-1])
    ((read, whole),) = starter.stream([stored(picture)], "auto", Options())
    assert (read.width, read.height) == whole.image.size == picture.size
    assert made[0].picture.image.width == (1800 if stored is as_a_phone_stores else 3600)
    assert (read.text.splitlines(), [each.coarse for each in made]) == (lines, [True, False][:sheets])
    assert made[-1].coarse or made[-1].picture.original is None, "the later stages would decode it again"
    expected = [side * zoom + shift for side, shift in zip(boxes[-1], (300, 900) * 2, strict=True)]
    assert read.words[-1].box == pytest.approx(expected, abs=14 * zoom)


def test_without_the_extra_no_foreign_word_is_dropped(starter, monkeypatch):
    monkeypatch.setattr("hastalipi.reading.recognition.english.find_spec", lambda _: None)
    found = read(starter, page_image(MIXED)[0])
    assert found.text == "\n".join(MIXED).replace("Hospital", FOREIGN), "the line reader knows Western digits itself"
    assert found.warnings == (page_warnings.NEEDS_ENGLISH,)
