import shutil
import subprocess
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from xml.etree.ElementTree import fromstring

import numpy as np
import pikepdf
import pypdfium2
import pytest
from PIL import Image

from hastalipi import Grapheme, Line, Page, Word
from hastalipi.export import markup
from hastalipi.export.overlay import overlay
from hastalipi.export.pdf import pdf
from hastalipi.imaging.decode import pdf_texts
from hastalipi.imaging.picture import Picture
from hastalipi.imaging.shaping import Typeface, default_font
from support.making import encoded, page_image, word_image

TEXTS = [["ক\u09cbর্টে", "কিছু", "ক্ষত্রিয\u09bc।"], ['<b>&"', "র\u200d্যাব"]]
SOURCE = 'a "<scan>"\x01.png'


def word(text, row, column):
    box = (20 + 150 * column, 30 + 80 * row + 4 * column, 140 + 150 * column, 80 + 80 * row)
    return Word(text, text, 0.75, box, (Grapheme(text, box),))


PAGE = Page(
    SOURCE,
    1,
    500,
    220,
    tuple(Line(tuple(word(text, row, column) for column, text in enumerate(line))) for row, line in enumerate(TEXTS)),
)
BLANK = Page(SOURCE, 2, 500, 220, ())
PICTURE = Picture(Image.new("L", (500, 220), 240), dpi=100)


def test_hocr():
    root = fromstring("".join(markup.hocr([PAGE, BLANK])))
    assert len(root.findall(".//*[@class='ocr_page']")) == 2
    assert [[each.text for each in line] for line in root.iterfind(".//*[@class='ocr_line']")] == TEXTS
    assert root.find(".//*[@class='ocrx_word']").get("title") == "bbox 20 30 140 80; x_wconf 75"


def test_alto():
    root = fromstring("".join(markup.alto([PAGE, BLANK])))
    assert [
        [each.get("CONTENT") for each in line.iterfind("{*}String")] for line in root.iterfind(".//{*}TextLine")
    ] == TEXTS
    assert [root.find(".//{*}String").get(name) for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT", "WC")] == [
        "20",
        "30",
        "120",
        "50",
        "0.75",
    ]
    names = [each.get("ID") for each in root.iter() if each.get("ID")]
    assert len(names) == len(set(names))
    assert root.findtext(".//{*}fileName") == SOURCE.replace("\x01", "\ufffd")


def test_page_xml():
    root = fromstring(markup.page_xml(PAGE))
    assert root.findtext(".//{*}TextRegion/{*}TextEquiv/{*}Unicode") == PAGE.text
    assert root.find(".//{*}Word/{*}Coords").get("points") == "20,30 140,30 140,80 20,80"
    assert fromstring(markup.page_xml(BLANK)).find(".//{*}TextRegion") is None


def test_text_copies_out_of_a_pdf_from_where_it_stands():
    document = pypdfium2.PdfDocument(b"".join(pdf([(PAGE, PICTURE), (BLANK, PICTURE)])))
    text = document[0].get_textpage()
    assert [line.split() for line in text.get_text_range().splitlines()] == TEXTS
    assert (len(document), document[0].get_size()) == (2, pytest.approx((360, 158.4)))
    left, bottom, _, top = (side / 0.72 for side in text.get_charbox(0))
    assert (left, 220 - top, 220 - bottom) == pytest.approx((20, 30, 80), abs=10)
    assert np.ptp(document[0].render().to_numpy()[2:-2, 2:-2]) < 5


def test_text_copies_out_of_a_pdf_with_poppler_too():
    if not shutil.which("pdftotext"):
        pytest.skip("poppler is not installed")
    ended = subprocess.run(["pdftotext", "-", "-"], input=b"".join(pdf([(PAGE, PICTURE)])), capture_output=True)
    assert (ended.stdout.decode().split(), ended.stderr) == (PAGE.text.split(), b"")


def test_overlay_text_is_shaped():
    typeface = Typeface(default_font(), 40)
    assert len(typeface.glyphs("ক্ষ")) == 1
    vowel_sign, consonant = sorted((glyph for _, glyph in typeface.glyphs("কি")), key=lambda glyph: -len(glyph.ink))
    assert vowel_sign.x < consonant.x


@pytest.mark.parametrize(("least", "channel"), [(0.5, 1), (0.9, 0)])
def test_overlay_sets_the_text_beside_the_page_with_doubtful_words_red(least, channel):
    drawn = np.asarray(overlay(PAGE, PICTURE.image, least)).astype(int)
    beside = drawn[:, np.flatnonzero((drawn[0] == 240).all(axis=1))[-1] + 3 :]
    assert (beside[..., channel] > beside[..., 1 - channel] + 50).sum() > 300
    assert not (beside[..., 1 - channel] > beside[..., channel] + 50).any()


def test_the_command_writes_each_format(tmp_path, cli):
    word_image("আমার").save(image := tmp_path / "word.png")
    for name in ("hocr", "alto", "page"):
        assert fromstring(output := cli("read", image, "--format", name).stdout) is not None
        assert "আমার" in output
    written = cli("read", image, image, "--format", "pdf", encoding=None).stdout
    assert [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(written)] == ["আমার"] * 2
    assert "--output" in cli("read", image, image, "--format", "page").stderr


TWO_BLOCKS = replace(PAGE, blocks=((0,), (1,)), rotation=270)


def test_blocks_and_rotation_are_in_every_markup():
    hocr, alto = (fromstring("".join(write([TWO_BLOCKS]))) for write in (markup.hocr, markup.alto))
    assert [len(area) for area in hocr.iterfind(".//*[@class='ocr_carea']")] == [1, 1]
    assert [(len(block), block.get("ROTATION")) for block in alto.iterfind(".//{*}TextBlock")] == [(1, "270")] * 2
    root = fromstring(markup.page_xml(TWO_BLOCKS))
    regions = {each.get("id"): each.findtext("{*}TextEquiv/{*}Unicode") for each in root.iterfind(".//{*}TextRegion")}
    assert [regions[each.get("regionRef")] for each in root.iterfind(".//{*}RegionRefIndexed")] == PAGE.text.split("\n")
    assert root.find("{*}Page").get("orientation") == "-90"


def test_a_bilevel_image_is_embedded_without_loss_and_a_fax_keeps_its_shape():
    image = Image.fromarray(np.random.default_rng(0).choice(np.uint8([0, 255]), (220, 500)))
    with pikepdf.open(BytesIO(b"".join(pdf([(PAGE, Picture(image, dpi=200, pixel_aspect=2))])))) as document:
        embedded = pikepdf.PdfImage(document.pages[0].Resources.XObject.Picture).as_pil_image()
        assert np.array_equal(embedded.convert("L"), image)
        assert list(map(float, document.pages[0].mediabox)) == pytest.approx([0, 0, 180, 158.4])


LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"]


def pictures_in(document):
    return [
        [each.read_raw_bytes() for each in page.Resources.XObject.values() if each.Subtype == "/Image"]
        for page in document.pages
    ]


def test_a_pdf_comes_back_as_itself_with_text_and_only_once(tmp_path, cli):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler is not installed")
    page = page_image(LINES)[0].convert("1", dither=Image.Dither.NONE)
    scan = encoded(page, "PDF", resolution=200, save_all=True, append_images=[page.rotate(90, expand=True)])
    with pikepdf.open(BytesIO(scan)) as document:
        document.pages[1].Rotate, document.docinfo.Title = 90, "চিঠি"
        with document.open_outline() as outline:
            outline.root.append(pikepdf.OutlineItem("Second", 1))
        document.save(tmp_path / "scan.pdf")
        before = pictures_in(document)
    once = Path(cli("read", tmp_path / "scan.pdf", "--format", "pdf", "--output", tmp_path / "out").stdout.strip())
    with pikepdf.open(once) as document, document.open_outline() as outline:
        assert (pictures_in(document), document.docinfo.Title, outline.root[0].title) == (before, "চিঠি", "Second")
    text = subprocess.run(["pdftotext", once, "-"], capture_output=True, encoding="utf-8").stdout
    assert [line.strip("\f") for line in text.split("\n") if line.strip()] == LINES * 2
    assert cli("read", once, "--format", "pdf", encoding=None).stdout == once.read_bytes()

    word_image("আমার").save(tmp_path / "word.png")
    mixed = cli("read", tmp_path / "word.png", once, once, "--format", "pdf", encoding=None).stdout
    assert [len(each.get_textpage().get_text_range().split()) for each in pypdfium2.PdfDocument(mixed)] == [
        1,
        9,
        9,
        9,
        9,
    ]


def test_the_text_of_a_turned_page_lies_on_its_words():
    sideways = Page(
        SOURCE,
        1,
        220,
        500,
        (Line((Word("কিছু", "", 1, (30, 360, 80, 480)), Word("নদী", "", 1, (30, 210, 80, 330)))),),
        90,
    )
    page = pypdfium2.PdfDocument(b"".join(pdf([(sideways, Picture(Image.new("L", (220, 500), 240), dpi=72))])))[0]
    left, bottom, right, _ = page.get_textpage().get_charbox(0)
    assert (page.get_rotation(), page.get_textpage().get_text_range().split()) == (90, ["কিছু", "নদী"])
    assert (left, right, 500 - bottom) == pytest.approx((30, 80, 480), abs=10)


@pytest.mark.parametrize("format", ["json", "pdf"])
def test_several_jobs_give_what_one_does_in_the_same_order(cli, tmp_path, format):
    pages = [page_image([line])[0].resize((1200, 420)) for line in ("আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা")]
    for name in ("1.pdf", "3.tif"):
        first, *others = (page.copy() for page in pages)
        first.save(tmp_path / name, save_all=True, append_images=others, resolution=200)
    (tmp_path / "2.png").write_text("junk")
    pages[0].resize((2400, 840)).save(tmp_path / "4.png")
    one, two = (cli("read", tmp_path, "--jobs", jobs, "--format", format, encoding=None) for jobs in (1, 2))
    read = [pdf_texts(each.stdout) if format == "pdf" else each.stdout.splitlines() for each in (one, two)]
    assert (len(read[1]), two.returncode, two.stderr, read[1]) == (7, 1, one.stderr, read[0])
