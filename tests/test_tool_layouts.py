"""The exports of labelling tools, made here as their documentation describes them."""

import csv
import json
from io import BytesIO, StringIO

import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hastalipi.datasets.catalog import SetEntry
from hastalipi.datasets.rows import write_rows
from hastalipi.imaging.boxes import enclosing
from hastalipi.imaging.outlines import bounds, corners, hull
from support.making import page_image, word_image

LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী"]
TEXTS = " ".join(LINES).split()
IMAGE, BOXES = page_image(LINES)
WORDS = list(zip(TEXTS, BOXES, strict=True))
ROWS = list(zip(LINES, [enclosing(BOXES[:3]), enclosing(BOXES[3:])], strict=True))
W, H = IMAGE.size


def points(box, between=",", after=" "):
    return after.join(f"{x}{between}{y}" for x, y in corners(box))


def page_xml(regions, name="p.png", scale=1):
    lines = "".join(
        f'<TextLine><Coords points="{points([side * scale for side in box])}"/>'
        f'<TextEquiv index="2"><Unicode>ভুল</Unicode></TextEquiv>'
        f'<TextEquiv index="1"><Unicode>{text}</Unicode></TextEquiv></TextLine>'
        for text, box in regions
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2013-07-15">'
        f'<Page imageFilename="{name}" imageWidth="{W * scale}" imageHeight="{H * scale}">'
        f'<TextRegion id="r">{lines}<TextLine><Coords points="0,0 9,0 9,9"/></TextLine></TextRegion></Page></PcGts>'
    )


def alto(regions):
    lines = "".join(
        f'<TextLine><Shape><Polygon POINTS="{points([2 * side for side in box], " ")}"/></Shape>'
        f'<String CONTENT="{text}"/></TextLine>'
        for text, box in regions
    )
    return (
        '<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#"><Description><MeasurementUnit>mm10</MeasurementUnit>'
        "<sourceImageInformation><fileName>C:\\scans\\p.png</fileName></sourceImageInformation></Description>"
        f'<Layout><Page WIDTH="{2 * W}" HEIGHT="{2 * H}"><PrintSpace>{lines}</PrintSpace></Page></Layout></alto>'
    )


def cvat(regions):
    shapes = "".join(
        f'<polygon label="word" points="{points(box, after=";")}"><attribute name="লেখা">{text}</attribute></polygon>'
        for text, box in regions
    )
    return (
        f'<annotations><image name="p.png" width="{W}" height="{H}">{shapes}</image><image name="q.png"/></annotations>'
    )


def shape(box):
    x0, y0, x1, y1 = box
    place = {"x": 100 * x0 / W, "y": 100 * y0 / H, "width": 100 * (x1 - x0) / W, "height": 100 * (y1 - y0) / H}
    return place | {"rotation": 0, "original_width": W, "original_height": H}


def studio(regions):
    results = [
        {"id": str(at), "type": kind, "value": shape(box) | more}
        for at, (text, box) in enumerate(regions)
        for kind, more in (("rectangle", {}), ("textarea", {"text": [text]}))
    ]
    annotations = [{"result": results}, {"result": [], "was_cancelled": True}]
    return json.dumps([{"data": {"ocr": "/data/upload/3/0a1b2c3d-p.png"}, "annotations": annotations}])


def studio_min(regions):
    task = {
        "ocr": "/data/local-files/?d=my%20scans/p.png",
        "annotation_id": 1,
        "transcription": [text for text, _ in regions],
    }
    return json.dumps([task | {"bbox": [shape(box) for _, box in regions]}])


def paddle(regions):
    rows = [{"transcription": text, "points": corners(box)} for text, box in [*regions, ("###", (0, 0, 9, 9))]]
    return f"scans/p.png\t{json.dumps(rows)}\n"


def doctr(regions):
    return json.dumps({"p.png": {"typed_words": [{"value": text, "geometry": box} for text, box in regions]}})


TOOLS = {
    "page/p.xml": page_xml,
    "alto/p.xml": alto,
    "annotations.xml": cvat,
    "export.json": studio,
    "min.json": studio_min,
    "Label.txt": paddle,
    "labels.json": doctr,
}


@pytest.fixture
def read(tmp_path):
    def read(files, kind=None, image=IMAGE):
        for name, content in (({"p.png": image} if image else {}) | files).items():
            (path := tmp_path / "set" / name).parent.mkdir(parents=True, exist_ok=True)
            content.save(path) if isinstance(content, Image.Image) else path.write_text(content, "utf-8")
        found = write_rows("set", SetEntry(path=tmp_path / "set", kind=kind), tmp_path / "rows")
        rows = pq.read_table(tmp_path / "rows").to_pylist()
        return (
            found,
            rows,
            list(filter(None, (row["file_fault"] or row["label_fault"] or row["box_fault"] for row in rows))),
        )

    return read


@pytest.mark.parametrize("file", TOOLS)
def test_boxes_of_words_in_any_order_make_a_page(read, file):
    kind, (row,), faults = read({file: TOOLS[file](WORDS[::-1])})
    assert (kind, faults, row["text"], row["words"]) == ("pages", [], "\n".join(LINES), TEXTS[::-1])
    assert row["boxes"] == pytest.approx([side for box in BOXES[::-1] for side in box], abs=0.5)


@pytest.mark.parametrize("file", TOOLS)
def test_outlines_of_lines_make_lines_that_show_their_text(read, file, starter):
    kind, rows, faults = read({file: TOOLS[file](ROWS)})
    assert (kind, faults, [row["text"] for row in rows]) == ("lines", [], LINES)
    assert [starter.read(row["content"], level="line").text for row in rows] == LINES


def test_lines_can_be_asked_for_as_pages_and_page_xml_goes_before_its_alto(read):
    kind, (row,), faults = read(
        {"page/p.xml": page_xml(ROWS), "alto/p.xml": alto(ROWS), "mets.xml": "<mets/>"}, "pages"
    )
    assert (kind, faults, row["text"], row["where"]) == ("pages", [], "\n".join(LINES), "page/p.xml")


def test_a_page_on_its_side_gives_level_lines(read, starter):
    turned = [(text, (y0, W - x1, y1, W - x0)) for text, (x0, y0, x1, y1) in ROWS]
    markup = page_xml(turned).replace(f'imageWidth="{W}" imageHeight="{H}"', 'orientation="90"')
    _, rows, _ = read({"p.xml": markup}, image=IMAGE.rotate(90, expand=True))
    assert [starter.read(row["content"], level="line").text for row in rows] == LINES


CROPS = ["আমার", "দেশ,", "ভাষা"]
LISTS = {
    "paddle": {"rec_gt_train.txt": "".join(f'["images/{at}.png", "x.png"]\t{text}\n' for at, text in enumerate(CROPS))},
    "iiit": {"train.txt": "".join(f"images/{at}.png {text}\n" for at, text in enumerate(CROPS))},
    "iiit-indic": {
        "train.txt": "".join(f"images/{at}.png, {2 - at}\n" for at in range(3)),
        "vocab.txt": "\n".join(CROPS[::-1]),
    },
    "doctr": {"labels.json": json.dumps({f"{at}.png": text for at, text in enumerate(CROPS)})},
    "easyocr": {"labels.csv": "filename,words\n" + "".join(f"{at}.png,{text}\n" for at, text in enumerate(CROPS))},
    "studio": {
        "export.csv": "id,image,transcription\n"
        + "".join(f'{at},/data/upload/1/ab12cd0{at}-{at}.png,"{text}"\n' for at, text in enumerate(CROPS))
    },
    "sidecars": {"README.txt": "About", **{f"images/{at}.txt": text for at, text in enumerate(CROPS)}},
}


@pytest.mark.parametrize("tool", LISTS)
def test_lists_of_words(read, tool):
    images = {f"images/{at}.png": word_image(text) for at, text in enumerate(CROPS)}
    kind, rows, faults = read(LISTS[tool] | images, image=None)
    assert (kind, faults, [row["text"] for row in rows]) == ("words", [], CROPS)
    assert [Image.open(BytesIO(row["content"])).size for row in rows] == [each.size for each in images.values()]


def test_a_further_column_does_not_become_part_of_a_label(read):
    _, _, faults = read({"rec_gt.txt": "p.png\tআমার\t0.98\n"})
    assert faults == ["the row has more columns than an image's name and its label"]


def as_saved(text, delimiter, quoting):
    """A list, after a spreadsheet has saved it."""
    csv.writer(saved := StringIO(), delimiter=delimiter, quoting=quoting).writerows(
        line.split("\t") for line in text.splitlines()
    )
    return saved.getvalue()


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_a_spreadsheets_quotes_are_no_part_of_a_list(read, delimiter, quoting):
    _, (row,), faults = read({"Label.txt": as_saved(paddle(WORDS), delimiter, quoting)})
    assert (faults, row["words"]) == ([], TEXTS)
    _, (row,), faults = read({"Label.txt": as_saved('p.png\t"আমার" দেশ', delimiter, quoting)})
    assert (faults, row["text"]) == ([], '"আমার" দেশ')


def test_a_writers_quotes_stay_in_a_label(read):
    _, (row,), faults = read({"rec_gt.txt": 'p.png\t"আমার"\n'})
    assert (faults, row["text"]) == ([], '"আমার"')


def test_label_studios_numbers_may_have_become_text(read):
    quoted = json.dumps(json.loads(studio(WORDS), parse_float=str))
    kind, (row,), faults = read({"export.json": quoted})
    assert (kind, faults, row["words"]) == ("pages", [], TEXTS)


def test_tesstrains_two_forms_of_a_line_are_one_row(read):
    line = page_image(LINES[:1])[0]
    kind, rows, faults = read({"a.bin.png": line, "a.nrm.png": line, "a.gt.txt": LINES[0]}, image=None)
    assert (kind, len(rows), faults) == ("lines", 1, [])


def test_labelme_text_may_be_in_the_description(read):
    shapes = [{"label": "text", "description": text, "points": [box[:2], box[2:]]} for text, box in WORDS]
    assert read({"p.json": json.dumps({"shapes": shapes})})[1][0]["words"] == TEXTS


def test_entities_are_not_expanded_and_a_broken_file_costs_only_its_page(read):
    declared = page_xml([("&x;", ROWS[0][1])]).replace("?>", '?><!DOCTYPE PcGts [<!ENTITY x "আমার">]>', 1)
    _, rows, faults = read({"a.xml": declared, "b.xml": page_xml(ROWS)[:-20], "c.xml": page_xml(ROWS, scale=3)})
    assert [row["text"] for row in rows] == ["", "", *LINES]
    assert ("entities" in faults[0], "well-formed" in faults[1], len(faults)) == (True, True, 2)


@pytest.mark.parametrize("name", ["../outside.png", "{folder}/outside.png", "file://{folder}/outside.png"])
def test_no_path_leads_out_of_the_set(read, tmp_path, name):
    IMAGE.save(tmp_path / "outside.png")
    _, rows, faults = read({"a.xml": page_xml(ROWS, name.format(folder=tmp_path))})
    assert (faults, rows[0]["content"]) == (["the image is missing"], None)


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), min_size=2, unique=True))
def test_a_hull_has_every_point_on_its_inner_side(cloud):
    outline = hull(cloud)
    assert bounds(outline) == bounds(cloud)
    for (x0, y0), (x1, y1) in zip(outline, [*outline[1:], outline[0]], strict=True):
        assert all((x1 - x0) * (y - y0) >= (y1 - y0) * (x - x0) for x, y in cloud)


def test_the_sample_exports_are_taken_whole(real_data, tmp_path):
    if not (folders := sorted(real_data.parent.glob("cases/sets/*"))):
        pytest.skip("the sample exports are not beside the public sets")
    for folder in folders:
        write_rows(folder.name, SetEntry(path=folder), tmp_path / "rows")
        rows = pq.read_table(tmp_path / "rows").to_pylist()
        assert not any(row["file_fault"] or row["label_fault"] or row["box_fault"] for row in rows), folder
        assert not rows[0]["text"].isascii(), folder
