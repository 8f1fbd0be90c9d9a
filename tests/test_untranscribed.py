import pytest
from PIL import Image

from hastalipi.datasets.catalog import read_catalog
from hastalipi.datasets.snapshot import Snapshot, StoredSet
from hastalipi.errors import DataError, SettingsError
from hastalipi.imaging.decode import first_picture
from hastalipi_tasks import ingest
from hastalipi_tasks.context import ROWS, steps
from support.making import WORDS, page_image, write_pages


def page(number):
    return page_image([" ".join(WORDS[number : number + 3])] * 2)[0]


def ingested(folder, catalog):
    (folder / "datasets.yaml").write_text(f"datasets: {catalog}")
    data = str(folder)
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    summary = steps().summary(ingest.keep_snapshot(data, read, ingest.validate_sets(data, read, "quick", None)))
    return Snapshot(**summary["snapshot"]), {row["where"]: row["reason"] for row in summary["validation"]["rejected"]}


def test_every_page_of_every_file_is_a_training_row_without_text(tmp_path):
    (scans := tmp_path / "scans/test").mkdir(parents=True)
    page(0).save(scans / "a.jpg")
    (scans / "a.gt.txt").write_text("আমার", encoding="utf-8")
    page(1).save(scans / "b.pdf", save_all=True, append_images=[page(2)], resolution=200)
    page(3).save(scans / "c.tif", save_all=True, append_images=[Image.new("L", (300, 300), 255), page(4)])
    snapshot, rejected = ingested(tmp_path, "{scans: {path: scans, kind: untranscribed}}")
    assert not snapshot.demo
    assert snapshot.named("untranscribed")["scans"].splits == {"train": 5}
    assert rejected == {"test/c.tif, page 2": "the image is blank"}
    stored = StoredSet(steps().file(snapshot.references("untranscribed")[0], ROWS))
    assert stored.column("train", "text") == [""] * 5
    assert first_picture(stored.column("train", "content")[-1]).image.tobytes() == page(4).tobytes()
    assert stored.images("train")[-1].ink.shape == page(4).size[::-1]


def test_a_single_file_is_a_set_without_its_neighbours(tmp_path):
    page(0).save(tmp_path / "a.png")
    page(1).save(tmp_path / "b.png")
    assert ingested(tmp_path, "{a: {path: a.png, kind: untranscribed}}")[0].sets["a"].splits == {"train": 1}


def test_held_out_pages_are_never_learnt_from(tmp_path):
    write_pages(tmp_path / "all/typed", 2)
    write_pages(tmp_path / "all/gate", 1, seed=9)
    snapshot, rejected = ingested(
        tmp_path,
        "{all: {path: all, kind: untranscribed}, typed: {path: all/typed}, gate: {path: all/gate, role: evaluation}}",
    )
    assert snapshot.sets["all"].splits == {"train": 1}
    assert rejected == {
        "gate/validation/0.png": "the page is kept for evaluation (gate: validation/0.gt.txt)",
        "typed/validation/0.png": "the page is kept for validation (typed: validation/0.gt.txt)",
    }


def test_a_held_out_page_is_known_in_a_pdf_and_by_a_line_that_was_cut_from_it(tmp_path):
    for name in ("pages", "lines"):
        (tmp_path / name).mkdir()
    page(0).save(tmp_path / "all.pdf", save_all=True, append_images=[page(3), page(6)], resolution=120)
    page(0).save(tmp_path / "pages/a.jpg", quality=60)
    (tmp_path / "pages/a.gt.txt").write_text("আমার\nসোনার", encoding="utf-8")
    page(6).save(tmp_path / "lines/b.png")
    (tmp_path / "lines/Label.txt").write_text(
        'b.png\t[{"transcription": "নদী মানুষ", "points": [[0, 40], [300, 40], [300, 120], [0, 120]]}]', "utf-8"
    )
    held_out = ", ".join(f"{name}: {{path: {name}, role: evaluation}}" for name in ("pages", "lines"))
    assert ingested(tmp_path, f"{{all: {{path: all.pdf, kind: untranscribed}}, {held_out}}}")[1] == {
        "all.pdf, page 1": "the page is kept for evaluation (pages: a.gt.txt)",
        "all.pdf, page 3": "the page is kept for evaluation (lines: Label.txt, row 1, line 1)",
    }


def test_damaged_files_count_against_the_set(tmp_path):
    page(0).save(tmp_path / "a.png")
    (tmp_path / "b.pdf").write_bytes(b"%PDF-1.4 cut off")
    with pytest.raises(DataError, match=r"b\.pdf: the file cannot be read: the PDF is damaged"):
        ingested(tmp_path, "{scans: {path: ., kind: untranscribed}}")


def test_untranscribed_pages_cannot_gate(tmp_path):
    (tmp_path / "datasets.yaml").write_text("datasets: {scans: {path: ., kind: untranscribed, role: evaluation}}")
    with pytest.raises(SettingsError, match="their role cannot be evaluation"):
        read_catalog(tmp_path)


def test_images_without_labels_are_pointed_to_this_kind(tmp_path):
    page(0).save(tmp_path / "a.png")
    with pytest.raises(DataError, match="kind: untranscribed"):
        ingested(tmp_path, "{scans: {path: .}}")
