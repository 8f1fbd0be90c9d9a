"""`Reader` and `hastalipi read`, with the model in the package."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pillow_heif
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from hastalipi import HastalipiError, ImageError, Reader
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging import decode
from hastalipi.imaging.boxes import as_boxes, iou
from hastalipi.imaging.ink import find_ink, ink_box
from hastalipi.reading.options import Options
from hastalipi.reading.segmentation.line_grouping import group_lines
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.synthesis.marks import drawing, struck_out
from support.making import WORDS, encoded, page_image, word_image

pillow_heif.register_heif_opener()

TEXT = "প্রকৃতি"
LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"]


def turned(image):
    exif = Image.Exif()
    exif[0x0112] = 6
    return encoded(image.rotate(90, expand=True), "JPEG", exif=exif, quality=95)


def ink_alone(image, colour):
    layer = Image.new("RGBA", image.size, colour)
    layer.putalpha(ImageOps.invert(image))
    return encoded(layer)


FORMS = {
    **{
        name: lambda image, name=name: encoded(image, name)
        for name in ("JPEG", "WEBP", "BMP", "TIFF", "GIF", "HEIF", "AVIF", "JPEG2000", "PDF")
    },
    **{mode: lambda image, mode=mode: encoded(image.convert(mode), "TIFF") for mode in ("RGB", "CMYK", "P", "LA", "F")},
    "1 bit": lambda image: encoded(image.convert("1", dither=Image.Dither.NONE)),
    "16 bits": lambda image: encoded(Image.fromarray(np.asarray(image).astype(np.uint16) * 257)),
    "EXIF": turned,
    "no end marker": lambda image: encoded(image, "JPEG")[:-2],
    "progressive, no end marker": lambda image: encoded(image, "JPEG", progressive=True)[:-2],
    "black on nothing": lambda image: ink_alone(image, "black"),
    "white on nothing": lambda image: ink_alone(image, "white"),
    "inverted": ImageOps.invert,
    "blue on yellow": lambda image: ImageOps.colorize(image, "#2030a0", "#f0e080"),
    "red on as bright a green": lambda image: ImageOps.colorize(image, "#ff0000", "#008200"),
    "pencil": lambda image: ImageOps.colorize(image, "#a8a8a8", "#d8d8d8"),
    "wide margin": lambda image: ImageOps.expand(image, 700, "white"),
    "no margin": lambda image: image.crop(ImageOps.invert(image).getbbox()),
    "white around grey paper": lambda image: ImageOps.expand(
        ImageOps.colorize(image, "#202020", "#a0a0a0"), 60, "white"
    ),
    "black around paper": lambda image: ImageOps.expand(image, 40, "black"),
    "small": lambda image: image.resize((image.width // 2, image.height // 2)),
    "huge": lambda image: image.resize((image.width * 12, image.height * 12)),
    "array": np.asarray,
    "floats": lambda image: np.asarray(image.convert("RGB")) / 255,
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_same_writing_gives_the_same_text(starter, form):
    assert starter.read(FORMS[form](word_image(TEXT))).text == TEXT
    assert starter.read(FORMS[form](page_image(LINES)[0])).text == "\n".join(LINES)


@pytest.mark.parametrize("engine", ["fused", "hybrid", "sequence", "student"])
def test_every_engine_reads_words_and_boxes_their_graphemes(starter, engine):
    pages = list(starter.read_many(map(word_image, WORDS), engine=engine))
    assert sum(page.text == text for page, text in zip(pages, WORDS, strict=True)) >= len(WORDS) - 2
    for page in pages:
        (word,) = page.words
        assert "".join(grapheme.text for grapheme in word.graphemes) == word.text
        lefts = [grapheme.box[0] for grapheme in word.graphemes]
        assert lefts == sorted(lefts)
        assert all(
            0 <= x0 < x1 <= page.width and 0 <= y0 < y1 <= page.height
            for x0, y0, x1, y1 in (each.box for each in word.graphemes)
        )


@pytest.mark.parametrize("scale", [1, 9])
def test_boxes_are_in_the_pixels_of_the_upright_input(starter, scale):
    image, boxes = page_image(LINES)
    (page,) = starter.read(turned(image.resize((image.width * scale, image.height * scale)))).pages
    assert (page.width, page.height) == (image.width * scale, image.height * scale)
    assert iou(as_boxes([word.box for word in page.words]), as_boxes(boxes) * scale).diagonal().min() > 0.5


def test_levels(starter):
    assert starter.read(page_image(LINES[:1])[0]).text == LINES[0]
    assert len(starter.read(page_image(LINES[:1])[0], level="word").words) <= 1
    assert starter.read(word_image(TEXT), level="page").text == TEXT
    assert starter.read(word_image("কা"), level="character").text == "কা"
    with pytest.raises(HastalipiError, match="level must be one of"):
        starter.read(word_image(TEXT), level="paragraph")


def test_a_thick_loop_is_not_taken_for_a_sheet_within_a_border():
    letter = np.full((48, 48), 255, np.uint8)
    letter[26:46, 14:34] = letter[2:26, 14:20] = 0
    letter[33:39, 21:27] = 255
    assert np.array_equal(find_ink(letter) > 127, letter == 0)


def test_a_dark_border_around_a_sheet_is_not_ink():
    sheet = word_image(TEXT).convert("L")
    inside = find_ink(np.asarray(sheet))
    assert np.subtract(ink_box(find_ink(np.pad(sheet, 30))), 30).tolist() == pytest.approx(ink_box(inside), abs=1)


def test_punctuation_is_attached_to_its_word(starter):
    assert starter.read(page_image(["আকাশ বাতাস । নদী মানুষ", *LINES])[0]).lines[0].text == "আকাশ বাতাস। নদী মানুষ"


@given(st.integers(0, 1000), st.floats(-0.1, 0.1))
def test_tilted_lines_come_out_in_reading_order(seed, slope):
    rng = np.random.default_rng(seed)
    corners = np.array(
        [
            (120 * column, 60 * row + slope * 120 * column + rng.uniform(-6, 6))
            for row in range(6)
            for column in range(8)
        ]
    )
    order = rng.permutation(48)
    boxes = as_boxes(np.hstack([corners, np.add(corners, (100, 40))])[order])
    lines = group_lines(boxes, boxes[:, 1] + 20)
    assert [order[line].tolist() for line in lines] == np.arange(48).reshape(6, 8).tolist()


@pytest.mark.parametrize("level", ["auto", "word", "line", "page", "character"])
def test_a_blank_image_gives_no_text(starter, level):
    grain = np.random.default_rng(0).normal(200, 3, (90, 300)).astype(np.uint8)
    for blank in (Image.new("L", (200, 60), 255), Image.new("RGB", (1, 1)), Image.new("RGBA", (50, 50)), grain):
        reading = starter.read(blank, level=level)
        assert (reading.text, reading.confidence) == ("", 0)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.integers(1, 40),
    st.integers(1, 400),
    st.integers(0, 99),
    st.booleans(),
    st.sampled_from(["auto", "line", "page"]),
)
def test_any_pixels_can_be_read(starter, height, width, seed, upright, level):
    pixels = np.random.default_rng(seed).choice(
        np.uint8([0, 255]), (height, width) if upright else (width, height), p=(0.2, 0.8)
    )
    assert 0 <= starter.read(pixels, level=level).confidence <= 1


@pytest.mark.parametrize("size", [(50000, 1), (2, 40000)])
def test_an_absurd_shape_gives_no_text_and_says_so(starter, size):
    (page,) = starter.read(np.random.default_rng(0).choice(np.uint8([0, 255]), size)).pages
    assert (page.text, len(page.warnings)) == ("", 1)


def test_latin_and_drawings_are_not_taken_for_bangla_and_struck_out_words_give_no_text(starter, monkeypatch):
    monkeypatch.setattr("hastalipi.reading.recognition.english.find_spec", lambda _: None)
    rng = np.random.default_rng(0)
    assert starter.read(word_image(TEXT)).confidence > 0.8
    assert max(starter.read(word_image(text)).confidence for text in ("hello", "Dhaka", "writing", "London")) < 0.3
    assert max(starter.read(255 - np.pad(drawing(rng).ink, 9)).confidence for _ in range(6)) < 0.3
    struck = [struck_out(Specimen(255 - np.asarray(word_image(text))[10:-10, 10:-10], text), rng).ink for text in WORDS]
    assert sum(not starter.read(255 - np.pad(ink, 9), level="word").text for ink in struck) > len(WORDS) / 2


def test_a_lexicon_restricts_the_reading(starter, tmp_path):
    (tmp_path / "places.txt").write_text("ঢাকা\r\nভূরুঙ্গামারী\r\nপ্রকৃত\r\n", encoding="utf-16")
    assert starter.read(word_image("ভূরুঙ্গামারী"), lexicon=tmp_path / "places.txt").text == "ভূরুঙ্গামারী"
    assert starter.read(word_image(TEXT), lexicon=["ঢাকা", "প্রকৃত"]).text == "প্রকৃত"


def test_the_detector_runs_only_where_it_could_change_the_answer(starter):
    options = Options(watch=Stopwatch())
    list(starter.stream([word_image("আমার")], "word", options))
    assert "sequence" in options.watch.seconds
    assert "detection" not in options.watch.seconds


def test_threads_and_batches_change_nothing(starter):
    images, fresh = [*map(word_image, WORDS), page_image(LINES)[0]] * 2, Reader.load("starter")
    with ThreadPoolExecutor(6) as pool:
        threaded = list(pool.map(fresh.read, images))
    batched = list(starter.read_many(images))
    assert [each.text for each in threaded] == [each.text for each in batched]
    assert [each.confidence for each in threaded] == pytest.approx([each.confidence for each in batched], abs=1e-3)


@pytest.mark.parametrize("form", ["TIFF", "PDF"])
def test_each_page_of_a_document(starter, form):
    first, *others = map(word_image, WORDS[:3])
    pages = starter.read(encoded(first, form, save_all=True, append_images=others)).pages
    assert [(page.number, page.text) for page in pages] == list(enumerate(WORDS[:3], start=1))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (b"", "empty"),
        (b"plain text", "not a JPEG"),
        (b"%PDF-1.4 cut short", "PDF is damaged"),
        (encoded(word_image(TEXT))[:300], "damaged"),
        (encoded(word_image(TEXT), "JPEG")[:-200], "damaged"),
        (b"\xff\xda".join(encoded(word_image(TEXT), "JPEG", progressive=True).split(b"\xff\xda")[:3]), "damaged"),
        (encoded(word_image(TEXT), "AVIF")[:-200], "damaged"),
        ("no/such/file.png", "no such file"),
        (np.zeros((3, 40, 40)), "not height × width"),
        (None, "not a path"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_cannot_be_read_says_why(starter, source, cause):
    with pytest.raises(ImageError, match=cause):
        starter.read(source)


@pytest.mark.slow
def test_limits_are_stated_and_a_600_dpi_a3_scan_is_within_them(starter, monkeypatch):
    scan = Image.new("1", (7016, 9921), 1)
    scan.paste((page := page_image(LINES)[0]).resize((page.width * 6, page.height * 6)), (600, 600))
    assert starter.read(encoded(scan, "TIFF", compression="group4")).text == "\n".join(LINES)
    with pytest.raises(ImageError, match="170,000,000"):
        starter.read(encoded(Image.new("1", (14000, 13000))))
    monkeypatch.setattr(decode, "MOST_PAGES", 1)
    with pytest.raises(ImageError, match="2 pages; the limit is 1"):
        starter.read(encoded(page, "PDF", save_all=True, append_images=[page]))


def test_a_long_lived_reader_follows_the_champion(cli, store):
    assert cli("registry", "promote", "starter").returncode == 0
    reader = Reader.load("bangla@champion")
    assert not reader.refresh()
    from hastalipi.registry.registry import Registry

    files = {name: STARTER_FOLDER / name for name in reader.manifest.files}
    second = Registry(store).register(
        reader.manifest.model_copy(update={"lineage": type(reader.manifest.lineage)()}), files
    )
    Registry(store).promote("bangla", second.version, "test")
    assert (reader.refresh(), reader.manifest.version, reader.read(word_image(TEXT)).text) == (True, 2, TEXT)


def test_one_bad_file_is_named_and_the_rest_are_read_in_order(tmp_path, cli):
    for name, text in (("10.png", WORDS[1]), ("9.jpg", WORDS[0]), (".hidden.png", WORDS[2])):
        word_image(text).save(tmp_path / name, "PNG")
    (tmp_path / "9b.png").write_text("not an image")
    ended = cli("read", tmp_path, "--format", "json")
    pages = [json.loads(line) for line in ended.stdout.splitlines()]
    assert [(page["source"], page["page"], page["text"]) for page in pages] == [
        (str(tmp_path / "9.jpg"), 1, WORDS[0]),
        (str(tmp_path / "10.png"), 1, WORDS[1]),
    ]
    assert set(pages[0]["lines"][0]["words"][0]) == {"text", "raw", "confidence", "box", "graphemes", "candidates"}
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 2)
    assert ("9b.png" in ended.stderr, ".hidden.png" in ended.stderr) == (True, True)


def test_outputs_never_overwrite_a_file(tmp_path, command):
    word_image(TEXT).save(tmp_path / "word.png")
    before = (tmp_path / "word.png").read_bytes()
    assert command("read", tmp_path / "word.png", "--overlay", tmp_path, "--output", tmp_path).exit_code == 0
    assert ((tmp_path / "word.png").read_bytes(), (tmp_path / "word.txt").read_text()) == (before, f"{TEXT}\n")
    assert Image.open(tmp_path / "word-2.png").mode == "RGB"


@pytest.mark.slow
def test_help_and_reading_import_nothing_that_they_do_not_need(tmp_path):
    word_image(TEXT).save(tmp_path / "word.png")

    def imported(*arguments):
        ended = subprocess.run(
            [sys.executable, "-X", "importtime", "-m", "hastalipi", *arguments],
            capture_output=True,
            text=True,
            check=True,
        )
        return {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}

    assert not {"numpy", "pydantic"} & imported("--help")
    reading = imported("read", tmp_path / "word.png")
    assert "onnxruntime" in reading
    assert not {"torch", "pandas", "airflow", "cv2", "minio"} & reading


def test_starter_is_within_its_sizes(starter):
    assert sum(path.stat().st_size for path in STARTER_FOLDER.iterdir()) <= 35e6
    assert starter.manifest.files["student.onnx"].size <= 1e6
