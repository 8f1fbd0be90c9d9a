"""Each layout, from its files through validation into a snapshot."""

import json
import shutil
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hastalipi.datasets import archives, rows
from hastalipi.datasets.catalog import SetEntry
from hastalipi.errors import DataError
from hastalipi.imaging.ink import ink_box
from hastalipi.script import split_graphemes
from hastalipi_tasks import ingest
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import Materials, stored
from support.making import WORDS, encoded, page_image, word, word_image, write_pages, write_words


def ingested(path):
    """The kind, the stored set and the rejected rows of a single set."""
    data = str(path)
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    validation = ingest.validate_sets(data, read, "quick", {"most_rejected": 1})
    (info,) = Materials(ingest.keep_snapshot(data, read, validation)).snapshot.sets.values()
    return (
        info.kind,
        stored(info.reference),
        [(row["where"], row["reason"]) for row in steps().summary(validation)["rejected"]],
    )


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "set").mkdir()
    return tmp_path / "set"


def workbook(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize("form", ["csv", "tsv", "jsonl", "xlsx", "gt.txt", "parquet", "headless"])
@pytest.mark.parametrize("zipped", [False, True])
def test_images_with_their_labels(folder, form, zipped):
    rows = [row[:2] for row in write_words(folder, 2, 2)]
    if form != "csv":
        (folder / "metadata.csv").unlink()
    if form in ("tsv", "headless"):
        (folder / "labels.tsv").write_text("\n".join(map("\t".join, [["Image", "Word"]] * (form == "tsv") + rows)))
    elif form == "jsonl":
        (folder / "metadata.jsonl").write_text(
            "\n".join(json.dumps({"file_name": name, "text": text}) for name, text in rows)
        )
    elif form == "xlsx":
        workbook(folder / "labels.xlsx", [["My words"], [], ["File Name", "Text"], *rows])
    elif form == "gt.txt":
        for name, text in rows:
            (folder / name).with_suffix(".gt.txt").write_text(text + "\n")
    elif form == "parquet":
        table = [{"image": {"bytes": (folder / name).read_bytes(), "path": name}, "text": text} for name, text in rows]
        pq.write_table(pa.Table.from_pylist(table), folder / "train-00000-of-00001.parquet")
    kind, found, rejected = ingested(
        shutil.make_archive(folder, "zip", folder.parent, folder.name) if zipped else folder
    )
    assert (kind, found.column(None, "text"), rejected) == ("words", [text for _, text in rows], [])


@pytest.mark.slow
@pytest.mark.parametrize("with_text", [True, False], ids=["grapheme column", "class map"])
def test_kaggle_bengaliai(folder, with_text):
    labels = [("Train_0", 0, 1, 0, "কা"), ("Train_1", 1, 0, 2 if with_text else 7, "র্দ্র"), ("Train_2", 900, 0, 0, "দ")]
    header = ("image_id", "grapheme_root", "vowel_diacritic", "consonant_diacritic", "grapheme")
    (folder / "train.csv").write_text("\n".join(",".join(map(str, row[: 4 + with_text])) for row in [header, *labels]))
    (folder / "class_map.csv").write_text(
        "component_type,label,component\ngrapheme_root,0,ক\ngrapheme_root,1,দ\nvowel_diacritic,0,0\nvowel_diacritic,1,া\n"
    )
    pixels = np.stack([np.asarray(word_image(row[-1]).resize((236, 137))).ravel() for row in labels], axis=1)
    columns = {"image_id": [row[0] for row in labels]} | {str(number): column for number, column in enumerate(pixels)}
    pq.write_table(pa.table(columns), folder / "train_image_data_0.parquet")
    kind, found, rejected = ingested(folder)
    assert (kind, found.column(None, "text")) == ("graphemes", ["কা", "র্দ্র"])
    assert rejected == [("train.csv, row 4", "the root id 900 is not one of 0 to 167")]


def test_banglalekha_folders(folder):
    classes = {1: "অ", 12: "ক", 44: "ড\u09bc", 51: "০", 61: "ক্ষ", 84: "ণ্ঠ", 85: "ক"}
    for number, text in classes.items():
        (folder / "Images" / str(number)).mkdir(parents=True)
        word_image(text, number).save(folder / "Images" / str(number) / f"01_0001_0_08_0916_1990_{number}.png")
    kind, found, rejected = ingested(folder)
    assert (kind, found.column(None, "text")) == ("characters", list(classes.values())[:-1])
    assert set(found.column(None, "writer")) == {"01_0001_0_08_0916_1990"}
    assert "class 85" in rejected[0][1]


def test_labelme_pages_give_their_words(folder):
    image, boxes = page_image([" ".join(WORDS[:3])])
    for name, shift in (("7_21_0", 0), ("8_22_1", 5000)):
        image.save(folder / f"{name}.jpg", quality=90 - bool(shift))
        shapes = [
            {"label": f"&under{text}&under", "points": [[x1 + shift, y1], [x0, y0]]}
            for text, (x0, y0, x1, y1) in zip(WORDS, boxes, strict=False)
        ]
        (folder / f"{name}.json").write_text(json.dumps({"shapes": shapes}))
    kind, found, rejected = ingested(folder)
    words = found.words_on_pages(None)
    assert (kind, [(each.text, each.writer) for each in words]) == ("pages", [(text, "7") for text in WORDS[:3]])
    assert rejected[0][0] == "8_22_1.json"
    assert "lies outside its" in rejected[0][1]


@pytest.mark.parametrize("kind", ["words", "pages"])
def test_bn_htrd(folder, kind):
    ids = ["1_1_1_1", "1_1_1_2", "1_1_2_1"]
    workbook(folder / "Recognition_Ground_Truth_Texts/1/1.xlsx", [["Id", "Word"], *zip(ids, WORDS, strict=False)])
    for name, text in zip(ids, WORDS, strict=False):
        (parent := folder / "Segmentation_Images/Words/1_1" / name[:-2]).mkdir(parents=True, exist_ok=True)
        word_image(text).save(parent / f"{name}.jpg")
    (folder / "Segmentation_Images/Lines").mkdir()
    page_image(WORDS[:2])[0].save(folder / "Segmentation_Images/Lines/1_1.jpg")
    (folder.parent / "datasets.yaml").write_text(f"datasets: {{htrd: {{path: set, kind: {kind}}}}}")
    assert ingested(folder.parent)[1].column(None, "text") == (WORDS[:3] if kind == "words" else ["আমার সোনার\nবাংলা"])


@pytest.mark.parametrize("named", [True, False], ids=["classes are graphemes", "one class"])
def test_roboflow_export_keeps_its_boxes(folder, named):
    names = sorted({piece for text in WORDS[:2] for piece in split_graphemes(text)}) if named else ["character"]
    (folder / "data.yaml").write_text(f"names: {json.dumps(names, ensure_ascii=False)}")
    for split, text in zip(("train", "valid"), WORDS, strict=False):
        made, lines = word(text), []
        for piece, (x0, y0, x1, y1) in zip(split_graphemes(text), made.boxes / (made.ink.shape[::-1] * 2), strict=True):
            lines.insert(0, f"{names.index(piece) if named else 0} {(x0 + x1) / 2} {(y0 + y1) / 2} {x1 - x0} {y1 - y0}")
        for part, suffix, content in (
            ("images", "png", encoded(word_image(text).crop((10, 10, 10 + made.ink.shape[1], 10 + len(made.ink))))),
            ("labels", "txt", "\n".join(lines).encode()),
        ):
            (folder / split / part).mkdir(parents=True)
            (folder / split / part / f"{split}_png.rf.0a.{suffix}").write_bytes(content)
    _, found, rejected = ingested(folder)
    (own,), made = found.images("train"), word(WORDS[0])
    assert (own.text, rejected, len(found.images("validation"))) == (WORDS[0] * named, [], 1)
    assert np.abs(own.boxes - (made.boxes - ink_box(made.ink)[:2] * 2)).max() <= 2


def test_a_long_set_reads_the_same_in_several_processes(folder, tmp_path, monkeypatch):
    write_words(folder, 3, 5)
    rows.write_rows("set", SetEntry(path=folder), tmp_path / "alone.parquet")
    monkeypatch.setenv("HASTALIPI_THREADS", "2")
    monkeypatch.setattr(rows, "_ALONE", 2)
    monkeypatch.setattr(rows, "_CHUNK", 3)
    rows.write_rows("set", SetEntry(path=folder), tmp_path / "shared.parquet")
    alone, shared = (pq.read_table(tmp_path / name) for name in ("alone.parquet", "shared.parquet"))
    assert len(shared) == 15
    assert shared.equals(alone)


def test_a_folder_of_nothing_known_says_what_it_needs(folder):
    word_image("আম").save(folder / "a.png")
    with pytest.raises(DataError, match="file_name and text"):
        ingested(folder)


@pytest.mark.parametrize("name", ["../outside.txt", "/outside.txt", "a/../../outside.txt", "..\\outside.txt"])
def test_an_archive_never_writes_outside_its_folder(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        archive.writestr(name.replace("/outside", f"{tmp_path}/outside") if name.startswith("/") else name, "x")
    with pytest.raises(DataError, match="points outside"):
        archives.unpack(tmp_path / "set.zip", tmp_path / "inside")
    assert not list(tmp_path.rglob("outside.txt"))


def test_archives_past_the_limits_are_refused(tmp_path, monkeypatch):
    content = b"x" * 1000
    for depth in range(4):
        with zipfile.ZipFile(tmp_path / f"{depth}.zip", "w") as archive:
            archive.writestr("inner.zip" if depth else "file", content)
        content = (tmp_path / f"{depth}.zip").read_bytes()
    archives.unpack(tmp_path / "2.zip", tmp_path / "three deep")
    assert (tmp_path / "three deep/inner/inner/file").exists()
    with pytest.raises(DataError, match="nested more than 3"):
        archives.unpack(tmp_path / "3.zip", tmp_path / "four deep")
    monkeypatch.setattr(archives, "MOST_BYTES", 999)
    with pytest.raises(DataError, match="1,000 bytes"):
        archives.unpack(tmp_path / "0.zip", tmp_path / "large")
    (tmp_path / "cut.zip").write_bytes(content[:100])
    with pytest.raises(DataError, match="damaged"):
        archives.unpack(tmp_path / "cut.zip", tmp_path / "cut")


@pytest.mark.parametrize(("lines", "line_end", "kind"), [(1, "\n", "lines"), (4, "\n", "pages"), (4, " ", "pages")])
def test_transcripts_are_of_lines_or_of_pages_by_their_images_too(folder, lines, line_end, kind):
    write_pages(folder, 2, lines)
    for path in folder.rglob("*.gt.txt"):
        path.write_text(path.read_text("utf-8").replace("\n", line_end), encoding="utf-8")
    assert ingested(folder)[::2] == (kind, [])
