"""Data as people save it: transcripts of whole documents, Word files, misnamed catalogues and tools' exports."""

import json
import zipfile
from types import SimpleNamespace

import docx
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.datasets.catalog import SetEntry, read_catalog
from hastalipi.datasets.page_breaks import split_by_readings
from hastalipi.datasets.rows import passed_over_in, write_rows
from hastalipi.datasets.text_faults import transcript_fault
from hastalipi.errors import DataError
from hastalipi.imaging.decode import first_picture
from support.making import WORDS, page_image

TEXTS = ["\n".join(" ".join(WORDS[at : at + 3]) for at in (start, start + 2)) for start in (0, 5, 10)]
PAGES = [page_image(text.split("\n"))[0] for text in TEXTS]
BLANK = Image.new("L", (400, 300), 255)


def save(folder, files):
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            path.write_text(content, "utf-8")
        elif isinstance(content, list):
            first, *others = (page.copy() for page in content)  # Saving leaves its options on an image.
            first.save(path, save_all=True, append_images=others, resolution=200)
        else:
            content.save(path, *["PNG"] * (not path.suffix))
    return folder


@pytest.fixture
def read(tmp_path):
    def read(files, kind=None):
        kind = write_rows("set", SetEntry(path=save(tmp_path / "set", files), kind=kind), tmp_path / "rows")
        rows = pq.read_table(tmp_path / "rows").to_pylist()
        faults = {row["where"]: row["file_fault"] or row["label_fault"] or row["box_fault"] for row in rows}
        good = [row for row in rows if not faults[row["where"]]]
        return SimpleNamespace(
            kind=kind,
            rows=good,
            texts=[row["text"] for row in good],
            faults={where: fault for where, fault in faults.items() if fault},
            passed_over=passed_over_in(tmp_path / "rows"),
        )

    return read


@pytest.mark.parametrize("name", ["a.tif", "a.pdf"])
@pytest.mark.parametrize("between", ["\f", "\n"])
def test_a_document_gives_each_page_its_own_text(read, name, between):
    found = read({name: PAGES, "a.gt.txt": between.join(TEXTS) + between})
    assert (found.kind, found.texts, found.faults) == ("pages", TEXTS, {})
    assert [row["where"] for row in found.rows] == [f"a.gt.txt, page {number}" for number in (1, 2, 3)]
    for row, page in zip(found.rows, PAGES, strict=True):
        assert first_picture(row["content"]).size == pytest.approx(page.size, abs=1)


def test_a_blank_page_is_passed_over_and_an_untyped_one_is_set_aside(read):
    found = read({"a.tif": [PAGES[0], BLANK, *PAGES[1:]], "a.gt.txt": f"{TEXTS[0]}\n{TEXTS[2]}"})
    assert (found.texts, list(found.passed_over)) == ([TEXTS[0], TEXTS[2]], ["a.gt.txt, page 2"])
    assert "no part of the transcript fits" in found.faults["a.gt.txt, page 3"]


def test_a_table_may_name_a_document_but_a_line_cannot_be_one(read):
    files = {"a.tif": PAGES, "labels.jsonl": json.dumps({"file": "a.tif", "text": "\f".join(TEXTS)})}
    assert read(files).texts == TEXTS
    assert read(files, "lines").faults == {"labels.jsonl, row 1": "a.tif has 3 pages, and the label is for one image"}


@given(st.permutations(WORDS), st.integers(3, 6), st.integers(9, 12), st.sampled_from(" \n"))
def test_a_transcript_is_split_where_its_pages_end_although_they_are_misread(words, first, second, between):
    pages = [" ".join(part) for part in (words[:first], words[first:second], words[second:])]
    assert split_by_readings(between.join(pages), ["ঞ" + page[1:-1] for page in pages]) == pages


@given(st.text("কখ া\n\f"), st.lists(st.text("কখ া"), min_size=1, max_size=4))
def test_splitting_never_uses_a_word_twice(transcript, readings):
    parts = split_by_readings(transcript, readings)
    assert len(parts) == len(readings)
    assert len(" ".join(parts).split()) <= len(transcript.split())


def test_a_word_file_is_a_transcript_with_its_tables_and_page_breaks(read):
    document = docx.Document()
    document.add_paragraph(TEXTS[0])
    document.add_page_break()
    for row, line in zip(document.add_table(2, 1).rows, TEXTS[1].split("\n"), strict=True):
        row.cells[0].text = line
    found = read({"a.tif": PAGES[:2], "a.docx": document, "b.png": PAGES[2], "b.docx": "not a Word file"})
    assert found.texts == TEXTS[:2]
    assert "not a readable Word document" in found.faults["b.docx"]


def test_what_a_reader_wrote_beside_an_image_is_not_its_label(read):
    found = read({"a.png": PAGES[0], "a.gt.txt": TEXTS[0], "a.pdf": PAGES[:1], "a.docx": docx.Document()})
    assert (found.texts, found.faults, list(found.passed_over)) == (TEXTS[:1], {}, ["a.pdf"])


def test_a_readme_in_two_formats_is_not_a_page_with_its_transcript(read):
    found = read({"README.txt": "About", "README.pdf": [BLANK], "a.png": PAGES[0], "gt.txt": "a.png\tআমার"})
    assert found.texts == ["আমার"]


def test_two_images_for_one_transcript_are_named(read):
    found = read({"a.png": PAGES[0], "a.jpg": PAGES[1], "a.gt.txt": TEXTS[0]})
    assert found.faults == {"a.gt.txt": "it could belong to a.jpg or a.png; keep one, or rename the others"}


def test_images_are_known_by_their_content_and_through_linked_folders(read, tmp_path):
    save(tmp_path / "set", {"a": PAGES[0], "a.gt.txt": TEXTS[0], ".b.png": BLANK})
    (tmp_path / "set/more").symlink_to(save(tmp_path / "more", {"c.jfif": PAGES[1], "c.gt.txt": TEXTS[1]}))
    found = read({})
    assert (found.texts, found.passed_over) == (TEXTS[:2], {".b.png": "it is hidden"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("???? ???, ?? ????\n???? 12.", "lost its letters"),
        ("আমার চিঠি\n???? ????? ????? ????? ????????", "lost its letters"),
        ("{\\rtf1\\ansi \\u2488?\\par}", "RTF"),
        ("<p>আমার দেশ</p>", "HTML"),
        ("আমার চিঠি\nAvgvi †mvbvi evsjv Avwg †Zvgvq fvjevwm", "Bijoy"),
        ("আমার চিঠি Avgvi †mvbvi evsjv", "Bijoy"),
        ("আমার\nসোনার\x00 বাংলা", "control character (U+0000) in its line 2"),
        ("আমার \x1b[0m", "U+001B"),
    ],
)
def test_a_damaged_transcript_is_set_aside_with_its_cause(read, text, cause):
    assert cause in read({"a.png": PAGES[0], "a.gt.txt": text}, "pages").faults["a.gt.txt"]


@pytest.mark.parametrize(
    "text", ["কেন?? আমার ??? বাংলা তোমায় ভালোবাসি", "আমার TV ও CV\nIt is obvious that we have to go", "৩ < ৫ > ২", "?"]
)
def test_questions_and_english_are_no_damage(text):
    assert transcript_fault(text) is None


CATALOG = "datasets:\n  held: {path: held, role: evaluation}\n"


@pytest.mark.parametrize("name", ["Datasets.yaml", "DATASETS.YML", "datasets.yaml.txt"])
def test_a_catalogue_is_used_however_windows_named_it(tmp_path, name):
    save(tmp_path, {name: CATALOG, "held/a.png": BLANK})
    assert read_catalog(tmp_path)["held"].role == read_catalog(tmp_path / name)["held"].role == "evaluation"


@pytest.mark.parametrize("name", ["dataset.yaml", "datasets (1).yaml", "datasets.txt", "inner/datasets.yaml"])
def test_a_catalogue_that_would_be_ignored_is_refused_by_name(tmp_path, name):
    with pytest.raises(DataError, match="would be ignored") as raised:
        read_catalog(save(tmp_path, {name: CATALOG}))
    assert name in str(raised.value)


def test_a_catalogue_in_a_zip_file_is_refused_and_a_yolo_file_is_no_catalogue(tmp_path):
    assert len(read_catalog(save(tmp_path, {"data.yaml": "path: ../datasets\nnames: [a]"}))) == 1
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("all/datasets.yaml", CATALOG)
    with pytest.raises(DataError, match="unpack it first"):
        read_catalog(tmp_path / "all.zip")


def page_xml(text):
    line = f'<Coords points="0,40 400,40 400,120 0,120"/><TextEquiv><Unicode>{text}</Unicode></TextEquiv>'
    return f'<PcGts><Page imageFilename="1.png"><TextRegion><TextLine>{line}</TextLine></TextRegion></Page></PcGts>'


def test_documents_with_the_same_page_names_keep_their_own_images(read, tmp_path):
    files = {f"{name}/page/1.xml": page_xml(name) for name in "কখ"}
    assert read(files | {"ক/1.png": PAGES[0]}).faults == {"খ/page/1.xml": "the image is missing"}
    found = read({"খ/1.png": PAGES[1]}, "pages")
    assert [row["content"] for row in found.rows] == [(tmp_path / f"set/{name}/1.png").read_bytes() for name in "কখ"]


TOP = {"x": 1, "y": 15, "width": 98, "height": 35}
BOTTOM = {"points": [[1, 55], [99, 55], [99, 99], [1, 99]]}


def task(image, *regions):
    results = [{"id": at, "value": shape | {"text": [text]}} for at, (text, shape) in enumerate(regions)]
    return {"data": {"ocr": image}, "annotations": [{"result": results}]}


@pytest.mark.parametrize(("name", "uploaded"), [("My Scan (1).png", "My_Scan_1.png"), ("বাড়ির চিঠি.png", "বডর_চঠ.png")])
def test_an_upload_is_found_under_the_name_that_it_had(read, name, uploaded):
    export = json.dumps([task(f"/data/upload/2/5b1e3483-{uploaded}", ("আমার দেশ", TOP))])
    assert read({name: PAGES[0], "export.json": export}).texts == ["আমার দেশ"]


def test_uploads_that_got_the_same_name_are_not_guessed(read):
    export = json.dumps([task("/data/upload/2/5b1e3483-কলম.png", ("আমার দেশ", TOP))])
    (fault,) = read({"কলম.png": PAGES[0], "কালাম.png": PAGES[1], "export.json": export}).faults.values()
    assert "কলম.png or কালাম.png" in fault


@pytest.mark.parametrize("value", [float("nan"), float("inf"), 1e300])
def test_a_position_that_is_no_number_costs_only_its_row(read, value):
    export = json.dumps([task("a.png", ("আমার দেশ", TOP | {"x": value}), ("সোনার বাংলা", BOTTOM))])
    found = read({"a.png": PAGES[0], "export.json": export})
    assert (found.texts, list(found.faults)) == (["সোনার বাংলা"], ["export.json (task 1), line 1"])


def test_json_min_with_rectangles_and_polygons_follows_the_labels_or_is_set_aside(read):
    record = {"ocr": "a.png", "annotation_id": 1, "bbox": [TOP], "poly": [BOTTOM], "transcription": ["নিচে", "উপরে"]}
    labelled = record | {"label": [shape | {"labels": ["Handwriting"]} for shape in (BOTTOM, TOP)]}
    assert read({"a.png": PAGES[0], "min.json": json.dumps([labelled])}, "pages").texts == ["উপরে\nনিচে"]
    assert "export as JSON" in read({"min.json": json.dumps([record])}).faults["min.json (task 1)"]


def test_regions_in_a_table_may_be_padded_but_not_cut_off(read):
    row = "ocr\tbbox\ttranscription\na.png\t\u00a0{}\tআমার দেশ"
    assert read({"a.png": PAGES[0], "export.tsv": row.format(json.dumps([TOP]))}).kind == "lines"
    assert list(read({"export.tsv": row.format(json.dumps([TOP])[:-5])}).faults) == ["export.tsv (task 1)"]


def test_of_several_annotations_in_json_min_the_latest_is_used(read):
    records = [
        {"ocr": "a.png", "id": 7, "annotation_id": at, "updated_at": when, "bbox": [TOP], "transcription": text}
        for at, (when, text) in enumerate([("2025-03", "নতুন লেখা"), ("2025-01", "পুরনো লেখা"), ("2025-04", None)])
    ]
    found = read({"a.png": PAGES[0], "min.json": json.dumps(records)})
    assert found.texts == ["নতুন লেখা"]
    assert list(found.passed_over) == [f"min.json (task 7), annotation {at}" for at in (1, 2)]


def test_of_several_annotations_in_a_table_the_latest_is_used(read):
    found = read(
        {"a.png": PAGES[0], "export.csv": "id,annotation_id,image,transcription\n7,10,a.png,নতুন\n7,9,a.png,পুরনো"}
    )
    assert (found.texts, list(found.passed_over)) == (["নতুন"], ["export.csv, row 3"])


def test_data_check_names_all_that_was_left_out_without_failing(tmp_path):
    tasks = [task("a.png", ("আমার দেশ", TOP), ("", BOTTOM)), task("b.png")]
    files = {"a.png": PAGES[0], "b.png": PAGES[1], "c.png": PAGES[2], "more.zip": "", "export.json": json.dumps(tasks)}
    ended = CliRunner().invoke(app, ["data", "check", str(save(tmp_path / "set", files))])
    assert ended.exit_code == 0
    assert ended.stdout.splitlines()[2:] == [
        "set: more.zip: passed over: a zip file beside loose images is not opened; list it as its own set",
        "set: export.json (task 1): passed over: there is no text for 1 of its 2 regions",
        "set: export.json (task 2): passed over: nothing on the image has a text",
        "set: c.png: passed over: no label names this image",
        "1 rows accepted, 0 set aside, 4 passed over.",
    ]
