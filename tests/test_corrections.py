"""Corrections of format 1, the released classes on the new records, and what training gets from a collection."""

import json

import numpy as np
import pytest
from PIL import Image

from hastalipi.collection import Collection, Confirm, Delete, Withdraw, learning, page_id, prepare_page
from hastalipi.corrections.records import CorrectedPage
from hastalipi.corrections.shelf import Corrections
from hastalipi.datasets.catalog import SetEntry
from hastalipi.datasets.rows import write_rows
from hastalipi.errors import DataError
from hastalipi.imaging.decode import first_picture
from hastalipi.reading.results import Line, Word
from hastalipi.store import open_store
from hastalipi_tasks import ingest
from hastalipi_tasks.context import ROWS, steps
from support.kept import SIZE, TEXTS, box, correct, image_file, new_page, outline, reading, texts
from support.making import encoded

ID = page_id(image_file(), 1)


def record(lines, id=ID):
    """A record as the release with format 1 wrote it."""
    return {
        "format": 1,
        "id": id,
        "image": f"{id}.png",
        "width": SIZE[0],
        "height": SIZE[1],
        "rotation": 0,
        "saved": "2026-12-01T10:00:00Z",
        "lines": [{"text": text, "outline": [list(point) for point in outline(row)]} for row, text in lines.items()],
    }


def write_old(store, lines, id=ID, image=True):
    if image:
        store.put(f"corrections/images/{id}.png", image_file())
    store.put(f"corrections/pages/{id}.json", json.dumps(record(lines, id)).encode())


def save(lines):
    saved = Corrections(open_store()).save(CorrectedPage.model_validate(record(lines)), image_file())
    return [line.text for line in saved.lines]


def test_a_record_of_format_1_opens_whole(store):
    write_old(store, lines := {0: "প্রথম লাইন", 2: "Govt. স্কুল"})
    assert [page.model_dump(mode="json") for page in Corrections(store).pages()] == [record(lines)]
    collection = Collection(store)
    assert (collection.image(ID)[0], store.entries("corrections/")) == (image_file(), [])
    assert [hit.id for hit in collection.search("স্কুল")] == [ID]
    page = collection.add(new_page())
    assert (texts(page), page.source, page.model) == ([lines[0], TEXTS[1], lines[2]], "letter.png", "starter")
    assert [each.source for each in collection.documents()] == ["letter.png"]


def test_an_interrupted_migration_does_not_undo_a_later_edit():
    write_old(store := open_store(), {0: "পুরনো"})
    correct(collection := Collection(store), collection.get(ID), 0, "নতুন")
    write_old(store, {0: "পুরনো"})
    assert (texts(collection.get(ID)), store.entries("corrections/")) == (["নতুন"], [])


def test_a_damaged_record_or_a_lost_image_of_format_1_blocks_nothing(tmp_path, caplog):
    corrections, collection = Corrections(store := open_store()), Collection(store)
    write_old(store, {0: "ছবি নেই"}, image=False)
    write_old(store, {0: "ঠিক আছে"}, "b" * 20)
    store.put(f"corrections/pages/{'c' * 20}.json", b"{")
    corrections.export(corrections.pages(), tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["b" * 20 + ".png", "b" * 20 + ".xml"]
    assert ("is damaged" in caplog.text, "is missing" in caplog.text) == (True, True)
    assert texts(collection.add(new_page()))[0] == "ছবি নেই"
    assert (collection.remove("c" * 20), collection.problems()) == (True, [])


def test_corrections_of_a_later_format_are_refused_by_its_number():
    open_store().put(f"corrections/pages/{ID}.json", b'{"format": 2}')
    with pytest.raises(DataError, match="format 2; upgrade"):
        Corrections(open_store()).pages()


def test_a_page_that_was_kept_only_for_its_corrections_goes_with_them():
    assert save({2: "শেষ", 0: "আগের"}) == ["আগের", "শেষ"]
    assert save({0: "পরের", 2: ""}) == ["পরের"]
    assert (save({0: ""}), Collection(open_store()).has(ID)) == ([], False)
    save({0: "আবার"})
    assert [Corrections(open_store()).withdraw(ID) for _ in range(2)] == [True, False]
    assert not Collection(open_store()).has(ID)


def test_corrections_by_outline_reach_the_lines_of_a_page_that_was_read():
    page = (collection := Collection(open_store())).add(new_page())
    assert save({1: "ঠিক", 4: "বাড়তি"}) == ["ঠিক", "বাড়তি"]
    assert collection.get(ID).line(page.lines[1].id).status == "corrected"
    assert correct(collection, page, 1, "দেরিতে").refused[0].conflict
    assert Corrections(open_store()).withdraw(ID)
    assert (texts(collection.get(ID)), Corrections(open_store()).get(ID)) == (list(TEXTS), None)


@pytest.fixture
def inked():
    """A page with ink in the boxes of its four lines and of a note in the margin."""
    note = Line((Word("টীকা", "টীকা", 0.9, (500, 100, 530, 300)),), baseline=((525, 300), (525, 100)))
    page, image = reading([*TEXTS, TEXTS[0], note]), Image.new("RGB", SIZE, (240, 230, 200))
    for x0, y0, x1, y1 in (word.box for word in page.words):
        image.paste((0, 0, 60), (x0 + 8, y0 + 10, x1 - 8, y1 - 10))
    collection = Collection(open_store())
    return collection, collection.add(prepare_page(content := encoded(image), page, first_picture(content), "starter"))


def test_checked_lines_are_labels_and_are_painted_out_of_the_page_for_self_training(inked, tmp_path):
    import pyarrow.parquet as parquet

    collection, page = inked
    for row, text in {0: "Govt. স্কুল কি ??", 3: "??", 4: "পাশের টীকা"}.items():
        correct(collection, page, row, text)
    collection.edit(page.id, [Delete(line=page.lines[2].id, revision=1)])
    labelled, rest = (
        parquet.read_table(steps().file(ingest.read_set(None, name), ROWS)).to_pylist()
        for name in ingest.set_names(None, corrections=True, collection=True)
    )
    assert {(row["text"], row["label_fault"]) for row in labelled} == {("Govt. স্কুল কি ??", None), ("পাশের টীকা", None)}
    assert all(width > 4 * height for width, height in (first_picture(row["content"]).size for row in labelled))
    ys, xs = np.nonzero(np.any(np.asarray(first_picture(rest[0]["content"]).image) != (240, 230, 200), axis=2))
    x0, y0, x1, y1 = box(1)
    assert (xs.min(), ys.min(), xs.max(), ys.max()) == (x0 + 8, y0 + 10, x1 - 9, y1 - 11)

    Corrections(collection.store).export(Corrections(collection.store).pages(), tmp_path / "out")
    assert write_rows("out", SetEntry(path=tmp_path / "out"), tmp_path / "rows") == "lines"


def test_the_collection_alone_is_handwriting_and_not_a_demo(inked):
    collection, page = inked
    assert ingest.set_names(None, corrections=True, collection=True) == [ingest.COLLECTION]
    collection.edit(page.id, [Confirm(line=line.id, revision=1) for line in page.lines])
    assert ingest.set_names(None, corrections=True, collection=True) == [ingest.CORRECTIONS]


def test_only_what_people_do_is_news_to_training(inked):
    collection, page = inked
    before = learning.learning_fingerprint(collection, self_training=True)
    collection.reread(page.id, reading(["ক খ গ"] * 4), "bangla@2")
    assert learning.learning_fingerprint(collection, self_training=True) == before
    page = correct(collection, page, 0, "ঠিক").page
    assert learning.learning_fingerprint(collection, self_training=True) != before
    collection.edit(page.id, [Withdraw(line=page.lines[0].id, revision=page.revision)])
    assert learning.learning_fingerprint(collection, self_training=True) == before
