"""Paragraphs, line geometry, tables, unread ink and corrections, in each format."""

import json
import zipfile
from dataclasses import replace
from io import BytesIO
from typing import get_args
from xml.etree.ElementTree import fromstring

import docx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hastalipi import Document
from hastalipi.errors import SettingsError
from hastalipi.export.corrected import corrected_line, corrected_page
from hastalipi.export.formats import MEDIA_TYPES, SUFFIXES, Format, exported
from hastalipi.export.overlay import overlay
from hastalipi.imaging.decode import pdf_texts
from hastalipi.reading.results import Candidate, Unread
from support.results import line_at, register, turned, typeset

BASELINE, OUTLINE = ((50, 80), (150, 84), (260, 82)), ((-3, 48), (260, 50), (262, 92), (150, 95), (48, 90))


def letter():
    page = typeset(["আমার সোনার বিদ্যা-", "লয় ১৯৭১ সালে।", "আকাশ বাতাস"], paragraphs=((0, 1), (2,)))
    first = replace(page.lines[0], baseline=BASELINE, outline=OUTLINE)
    word = replace(first.words[0], confidence=0.4, candidates=(Candidate("আমার", 0.4), Candidate("আমরা", 0.31234)))
    lines = (replace(first, words=(word, *first.words[1:])), *page.lines[1:])
    return replace(page, lines=lines, unread=(Unread((600, 100, 800, 250), "drawing"),))


def written(page, format, **options):
    return exported([page], format, **options).decode()


def test_plain_text_in_paragraphs_with_doubts_and_western_digits():
    text = exported([letter()] * 2, "text", paragraphs=True, min_confidence=0.5, digits="western").decode()
    assert text == "\n".join(["[আমার?] সোনার বিদ্যালয় 1971 সালে।\n\nআকাশ বাতাস\n"] * 2)


def test_plain_text_has_tabs_between_cells():
    text = "হাজিরা খাতা\nনাম ও টাকা\t\nরহিম উদ্দিন\t০১২০\nকরিম\t\nসমাপ্ত"
    assert written(register(), "text") == text + "\n" == register().text + "\n"
    assert "উদ্দিন\t[0120?]\n" in written(register(), "text", min_confidence=0.5, digits="western")


def test_json():
    record = json.loads(written(letter(), "json"))
    first, _, last = record["lines"]
    assert record["paragraphs"] == [[0, 1], [2]]
    assert record["unread"] == [{"box": [600, 100, 800, 250], "reason": "drawing"}]
    assert first["words"][0]["candidates"] == [
        {"text": "আমার", "confidence": 0.4},
        {"text": "আমরা", "confidence": 0.3123},
    ]
    assert (first["baseline"], first["outline"][0]) == ([[50, 80], [150, 84], [260, 82]], [0, 48])
    assert last["baseline"] == [[50, 220], [210, 220]]
    assert json.loads(written(turned(letter()), "json"))["lines"][2]["baseline"] == [[220, 950], [220, 790]]
    (table,) = json.loads(written(register(), "json", digits="western"))["tables"]
    assert [[cell["text"] for cell in row] for row in table["rows"]] == [
        ["নাম ও টাকা", ""],
        ["রহিম উদ্দিন", "0120"],
        ["করিম", ""],
    ]
    assert (table["rows"][0][0]["column_span"], table["rows"][1][0]["lines"]) == (2, [2, 3])


def test_page_xml_has_baselines_outlines_and_a_region_for_each_paragraph():
    root = fromstring(written(letter(), "page"))
    assert [len(each.findall("{*}TextLine")) for each in root.iterfind(".//{*}TextRegion")] == [2, 1]
    coords, baseline, *_ = root.find(".//{*}TextLine")
    assert (coords.get("points"), baseline.get("points")) == ("0,48 260,50 262,92 150,95 48,90", "50,80 150,84 260,82")
    assert len(root.findall(".//{*}TextLine/{*}Baseline")) == 3
    assert root.find(".//{*}LineDrawingRegion/{*}Coords").get("points") == "600,100 800,100 800,250 600,250"


def test_alto_has_baselines_outlines_and_a_block_for_each_paragraph():
    root = fromstring(written(letter(), "alto"))
    assert [len(each.findall("{*}TextLine")) for each in root.iterfind(".//{*}TextBlock")] == [2, 1]
    line = root.find(".//{*}TextLine")
    assert line.get("BASELINE") == "50 80 150 84 260 82"
    assert line.find("{*}Shape/{*}Polygon").get("POINTS") == "0 48 260 50 262 92 150 95 48 90"
    cells = fromstring(written(register(), "alto")).iterfind(".//{*}PrintSpace/{*}TextBlock")
    assert list(map(len, cells)) == [1, 1, 2, 1, 1, 1]


def test_a_table_in_page_xml():
    root = fromstring(written(register(), "page"))
    table = root.find(".//{*}TableRegion")
    assert [each.get("regionRef") for each in root.iterfind(".//{*}RegionRefIndexed")][1] == table.get("id")
    cells = [
        (*map(int, cell.find(".//{*}TableCellRole").attrib.values()), cell.findtext("{*}TextEquiv/{*}Unicode"))
        for cell in table.iterfind("{*}TextRegion")
    ]
    assert cells == [
        (0, 0, 1, 2, "নাম ও টাকা"),
        (1, 0, 1, 1, "রহিম উদ্দিন"),
        (1, 1, 1, 1, "০১২০"),
        (2, 0, 1, 1, "করিম"),
        (2, 1, 1, 1, ""),
    ]
    assert len(root.findall(".//{*}TextLine")) == len(register().lines)


def test_paragraphs_and_tables_in_hocr():
    first, second = fromstring(exported([letter(), register()], "hocr")).iterfind(".//*[@class='ocr_page']")
    assert [len(each) for each in first.iterfind("*/*[@class='ocr_par']")] == [2, 1]
    assert first.find(".//*[@class='ocr_line']").get("title").endswith("; baseline 0.0095 -10")
    assert [each.get("class") for each in second] == ["ocr_carea", "ocr_table", "ocr_carea"]
    rows = [[("".join(cell.itertext()).split(), cell.get("colspan")) for cell in row] for row in second[1][0]]
    assert rows == [
        [(["নাম", "ও", "টাকা"], "2")],
        [(["রহিম", "উদ্দিন"], None), (["০১২০"], None)],
        [(["করিম"], None), ([], None)],
    ]


def test_word_has_paragraphs_tables_pages_and_bangla_as_its_language():
    content = exported([letter(), register()], "docx", min_confidence=0.5)
    document = docx.Document(BytesIO(content))
    assert [(each.text, bool(each.paragraph_format.page_break_before)) for each in document.paragraphs] == [
        ("আমার সোনার বিদ্যালয় ১৯৭১ সালে।", False),
        ("আকাশ বাতাস", False),
        ("হাজিরা খাতা", True),
        ("সমাপ্ত", False),
    ]
    assert [run.text for run in document.paragraphs[0].runs if run.font.highlight_color] == ["আমার"]
    assert [[cell.text for cell in row.cells] for row in document.tables[0].rows] == [
        ["নাম ও টাকা"] * 2,
        ["রহিম উদ্দিন", "০১২০"],
        ["করিম", ""],
    ]
    defaults = fromstring(zipfile.ZipFile(BytesIO(content)).read("word/styles.xml")).find(".//{*}rPrDefault/{*}rPr")
    fonts, language = (set(defaults.find(tag).attrib.values()) for tag in ("{*}rFonts", "{*}lang"))
    assert (fonts, language) == ({"Nirmala UI"}, {"bn-BD"})


def test_a_spreadsheet_names_the_page_that_has_no_table():
    warnings = []
    content = exported([letter(), register()], "csv", digits="western", warn=warnings.append).decode("utf-8-sig")
    assert "0120" in content
    assert "আকাশ" not in content
    assert warnings == ["scan.png: No table was found, so the spreadsheet has nothing of this page."]


@pytest.mark.parametrize("words", [True, False])
def test_the_overlay_shows_unread_ink(words):
    page = letter() if words else replace(letter(), lines=(), blocks=())
    paper = Image.new("L", (page.width, page.height), 255)
    marked, plain = (np.asarray(overlay(each, paper)) for each in (page, replace(page, unread=())))
    rows, columns = np.nonzero((marked != plain).any(axis=2))
    assert np.divide([columns.min(), columns.max(), rows.max()], 1.4 if words else 1) == pytest.approx(
        [600, 800, 250], abs=2
    )


@pytest.mark.parametrize("format", get_args(Format))
def test_a_document_saves_every_format_by_its_suffix(format, tmp_path):
    Image.new("L", (700, 500), 255).save(scan := tmp_path / "scan.png")
    Document((replace(register(), source=str(scan)),)).save(path := tmp_path / f"out{SUFFIXES[format]}")
    if format in ("docx", "xlsx"):
        text = b"".join(map((archive := zipfile.ZipFile(path)).read, archive.namelist())).decode(errors="replace")
    else:
        text = pdf_texts(path)[0] if format == "pdf" else path.read_text("utf-8")
    assert "করিম" in text
    assert format in MEDIA_TYPES


def test_what_a_document_cannot_write_is_one_sentence(tmp_path):
    document = Document((replace(letter(), source="<ndarray>"),) * 2)
    for format, message in (("pdf", "give it again as `source`"), ("page", "one page"), ("odt", "must be one of")):
        with pytest.raises(SettingsError, match=message):
            document.save(tmp_path / "out", format)
    with pytest.raises(SettingsError, match="Give a format"):
        document.save(tmp_path / "out.odt")
    assert not list(tmp_path.iterdir())
    assert "আকাশ" in pdf_texts(document.export("pdf", source=np.full((310, 1000), 255, np.uint8)))[0]


def test_corrections_reach_the_cells_and_a_deleted_line_leaves_no_index_behind():
    page = corrected_page(register(), {0: " ", 3: "মিয়া", 4: "৫০০ টাকা"})
    assert page.text == "নাম ও টাকা\t\nরহিম মিয়া\t৫০০ টাকা\nকরিম\t\nসমাপ্ত"
    assert (page.blocks, page.tables[0].lines) == (((0, 1, 2, 3, 4), (5,)), (0, 1, 2, 3, 4))


@given(st.lists(st.sampled_from(["আমার", "সোনার", "বাংলা", "ও"]), min_size=1, max_size=8), st.booleans())
def test_a_corrected_line_has_its_words_in_order_inside_the_old_line(words, sideways):
    page = typeset(["আমার সোনার বাংলা"])
    page = turned(page) if sideways else page
    for place in (old := page.lines[0], old.box):
        line = corrected_line(" ".join(words), place, page.rotation)
        starts = [-word.box[3] if sideways else word.box[0] for word in line.words]
        assert (line.text.split(), starts) == (words, sorted(set(starts)))
        assert np.all(np.subtract(line.box, old.box) * [1, 1, -1, -1] >= 0)


def test_words_that_were_not_corrected_keep_their_boxes():
    old = line_at("আমার সো নার বাংলা", 0, 0)
    first, merged, last = corrected_line("আমার সোনার বাংলা", old).words
    assert (first.box, merged.box, last.box) == (old.words[0].box, (80, 0, 176, 40), old.words[3].box)
