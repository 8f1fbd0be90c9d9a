"""Adding text to PDFs that have text already, odd boxes or a signature, and rendering those of an odd size."""

import shutil
import subprocess
from dataclasses import replace
from io import BytesIO

import numpy as np
import pikepdf
import pypdfium2
import pytest
from pikepdf import Dictionary, Name
from PIL import Image, ImageDraw

from hastalipi.errors import ImageError
from hastalipi.export.corrected import corrected_page
from hastalipi.export.formats import exported
from hastalipi.imaging.decode import first_picture, page_count, pdf_texts, pictures
from support.making import encoded
from support.results import line_at, turned, typeset

READING = typeset(["আমার সোনার বাংলা", "আকাশ বাতাস নদী", "মানুষ দেশ ভাষা"])
WORDS = READING.text.split()
HEADING = b"BT /F 20 Tf 600 250 Td (Final Exam) Tj ET "  # On a scan whose pixels are points.
OLD = b"BT /F 30 Tf 50 230 Td (junk) Tj 0 -70 Td [(more) -300 (junk)] TJ ET "


def scan(page=READING, before=b"", after=b"", **entries):
    """A PDF whose image has a zigzag for each word of a reading, with some operators before and after that image."""
    image = Image.new("L", (page.width, page.height), 235)
    for x0, y0, x1, y1 in (word.box for word in page.words):
        ImageDraw.Draw(image).line([(x0, y0), (x1, y1), (x1, y0), (x0, y1)], 20, 3)
    with pikepdf.open(BytesIO(encoded(image, "PDF", resolution=72))) as document:
        own = document.pages[0]
        own.Resources.Font = Dictionary(F=Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name.Helvetica))
        own.Resources.ExtGState = Dictionary(Clear=Dictionary(ca=0))
        own.Resources.XObject.Old = document.make_stream(OLD, Subtype=Name.Form, BBox=[0, 0, 1000, 1000])
        own.Contents = document.make_stream(before + b" " + own.Contents.read_bytes() + b" " + after)
        for key, value in entries.items():
            own.obj[f"/{key}"] = value
        return saved(document)


def saved(document):
    document.save(file := BytesIO())
    return file.getvalue()


def searchable(source, *pages):
    warnings = []
    return exported(pages or [READING], "pdf", source=source, warn=warnings.append), warnings


def looks(content, number=0):
    return pypdfium2.PdfDocument(content)[number].render().to_numpy().copy()


def extracted(content):
    """The words of the first page, on which PDFium and poppler must agree."""
    words = pdf_texts(content)[0].split()
    if shutil.which("pdftotext"):
        ended = subprocess.run(["pdftotext", "-l", "1", "-", "-"], input=content, capture_output=True)
        theirs = ended.stdout.decode().split()
        assert [word for word in theirs if not word.isascii()] == [word for word in words if not word.isascii()]
        assert sorted(theirs) == sorted(words)
    return words


@pytest.mark.parametrize(
    "hidden",
    [
        {"after": b"q 3 Tr " + OLD + b"Q"},
        {"after": b"q 3 Tr /Old Do Q"},
        {"after": b"q /Clear gs " + OLD + b"Q"},
        {"before": OLD},
        {"before": b"/Old Do"},
    ],
    ids=["invisible", "invisible in a form", "transparent", "under the scan", "in a form under the scan"],
)
def test_an_old_layer_is_replaced_and_visible_text_stays_once(hidden):
    source = scan(before=hidden.get("before", b""), after=HEADING + hidden.get("after", b""))
    heading = line_at("Final Exam", 598, 42)
    heading = replace(
        heading,
        words=(replace(heading.words[0], box=(598, 42, 646, 64)), replace(heading.words[1], box=(646, 42, 704, 64))),
    )
    assert "junk" in pdf_texts(source)[0]
    result, warnings = searchable(source, replace(READING, lines=(heading, *READING.lines), blocks=()))
    assert (extracted(result), warnings) == (["Final", "Exam", *WORDS], [])
    assert np.array_equal(looks(result), looks(source))


def test_visible_text_stays_in_its_place_when_hidden_text_before_it_goes():
    source = scan(after=b"BT /F 20 Tf 24 TL 600 250 Td 3 Tr (junk) Tj 0 Tr (Final) Tj 3 Tr (junk) ' 0 Tr (Exam) ' ET")
    result, _ = searchable(source)
    assert extracted(result) == ["Final", "Exam", *WORDS]
    assert np.array_equal(looks(result), looks(source))


def test_handwriting_under_a_watermark_is_searchable():
    result, _ = searchable(scan(after=b"0.8 g BT /F 150 Tf 40 140 Td (COPY) Tj ET"))
    assert extracted(result) == ["COPY", *WORDS]


def test_a_form_that_two_pages_share_changes_only_where_it_is_hidden():
    with pikepdf.open(BytesIO(scan(before=b"/Old Do"))) as document:
        document.pages.append(document.pages[0])
        document.pages[1].Contents = document.make_stream(b"/Old Do")
        result, _ = searchable(saved(document))
    assert [text.split() for text in pdf_texts(result)] == [WORDS, ["junk", "more", "junk"]]


def test_corrections_replace_our_own_layer():
    once, _ = searchable(scan())
    assert searchable(once) == (
        once,
        ["scan.png, page 1: The page was left as it is, because it has this text already."],
    )
    corrected, _ = searchable(once, corrected_page(READING, {0: "আমাদের বাংলা", 1: ""}))
    assert extracted(corrected) == ["আমাদের", "বাংলা", *WORDS[6:]]
    assert extracted(searchable(once, corrected_page(READING, dict.fromkeys(range(3), "")))[0]) == []


def test_a_page_that_gave_no_text_is_named_and_keeps_its_old_layer():
    source = scan(after=b"3 Tr " + OLD)
    result, warnings = searchable(source, typeset(["\ufffd"]))
    assert (result, warnings) == (
        source,
        ["scan.png, page 1: The page was left as it is, because no text was read on it."],
    )


@pytest.mark.parametrize(
    "entries",
    [
        {"CropBox": [-200, -300, 1500, 900]},
        {"CropBox": [20, 10, 900, 300], "Rotate": 90},
        {"CropBox": [1000, 310, -50, 0], "Rotate": 180},
        {"MediaBox": [-40, -20, 1000, 310], "Rotate": -90},
        {"after": b"q q 2 0 0 2 30 30 cm"},
        {"after": b"Q 2 0 0 2 30 30 cm"},
        {"after": b"BT (never closed"},
        {"after": b"/caf#e9 Do BI /W 1 /H 1 /BPC 8 /CS /G ID a EI"},
    ],
)
def test_text_lands_on_its_words_whatever_the_boxes_of_the_page(entries):
    source = scan(**entries)
    size = first_picture(source).size
    result, _ = searchable(source, replace(READING, width=size[0], height=size[1]))
    page = pypdfium2.PdfDocument(result)[0]
    left, bottom, right, top = page.get_textpage().get_charbox(0)
    centre = pypdfium2.PdfPosConv(page, (0, 0, *size, 0)).to_bitmap((left + right) / 2, (bottom + top) / 2)
    assert centre == pytest.approx((58, 70), abs=4)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_sideways_page_extracts_in_reading_order(turns):
    page = READING
    for _ in range(turns):
        page = turned(page)
    result, _ = searchable(scan(page), page)
    assert (extracted(result), looks(result).shape[:2]) == (WORDS, (READING.height, READING.width))


def test_a_signature_that_is_voided_gets_a_warning():
    with pikepdf.open(BytesIO(scan())) as document:
        field = Dictionary(FT=Name.Sig, V=Dictionary(Type=Name.Sig, ByteRange=[0, 10, 20, 30]))
        document.Root.AcroForm = Dictionary(Fields=[Dictionary(Kids=[field])])
        source = saved(document)
    assert ["signature" in each for each in searchable(source)[1]] == [True]
    assert ["signature" in each for each in searchable(source, typeset([]))[1]] == [False]


def test_bytes_before_the_header_are_passed_over():
    source = b"HTTP/1.1 200 OK\r\nContent-Type: application/pdf\r\n\r\n" + scan()
    assert (first_picture(source).size, extracted(searchable(source)[0])) == (first_picture(scan()).size, WORDS)


def blank(width, height, strokes=b""):
    with pikepdf.new() as document:
        document.add_blank_page(page_size=(width, height)).Contents = document.make_stream(strokes)
        return saved(document)


@pytest.mark.parametrize(
    ("pixels", "dpi", "size"),
    [
        ((1300, 1100), 1200, (1300, 1100)),
        ((2480, 3508), 2400, (1457, 2060)),
        ((2480, 3508), 300, (1654, 2339)),
        ((600, 300), 300, (400, 200)),
        ((2480, 3508), 72, (3535, 5000)),
    ],
)
def test_a_scan_is_rendered_at_the_size_that_its_writing_needs(pixels, dpi, size):
    source = encoded(Image.new("1", pixels, 1), "PDF", resolution=dpi)
    assert first_picture(source).size == pytest.approx(size, abs=1)


def test_a_drawn_page_is_rendered_wide_enough_however_long_or_small_it_is():
    endless = first_picture(blank(150, 14_000, b"4 w 10 0 m 140 14000 l S")).image
    assert endless.width == 417
    assert np.asarray(endless.getchannel(0)).min(axis=1).max() == 0  # The stroke runs through every row.
    assert first_picture(blank(60, 80)).size == pytest.approx((1500, 2000), abs=1)


@pytest.mark.parametrize("format", ["PDF", "TIFF"])
def test_pages_are_counted_and_one_is_decoded_by_itself(format):
    first, *others = (Image.new("L", (40, 40), level) for level in (0, 100, 200))
    source = encoded(first, format, save_all=True, append_images=others)
    (second,) = pictures(source, only=2)
    assert (page_count(source), second.number, second.gray()[5, 5]) == (3, 2, pytest.approx(100, abs=2))
    with pytest.raises(ImageError, match="no page 4"):
        next(pictures(source, only=4))
