"""Images with a table that names each and gives its text."""

from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts.label_studio import SUPERSEDED, superseded
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample, split_named, split_of
from hastalipi.datasets.tables import TABLE_SUFFIXES, Row, read_table

_COLUMNS = {
    "image": [
        "file_name",
        "image",
        "file",
        "path",
        "image_path",
        "file_path",
        "image_name",
        "image_file",
        "img",
        "image_id",
        "ocr",
        "ছবি",
    ],
    "text": [
        "text",
        "transcription",
        "transcript",
        "word",
        "words",
        "grapheme",
        "label",
        "ground_truth",
        "gt",
        "লেখা",
        "শব্দ",
    ],
    "writer": ["writer", "writer_id", "author", "লেখক"],
    "split": ["split", "subset"],
    "id": ["id"],
    "annotation_id": ["annotation_id"],
    "updated_at": ["updated_at"],
}


def _tables(tree: Tree) -> Iterator[tuple[Path, list[Row]]]:
    for path in tree.ending(*TABLE_SUFFIXES, "labels.txt"):
        if (rows := read_table(path, _COLUMNS, ["image", "text"])) is not None:
            yield path, rows


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if the files have this layout."""
    return "words" if next(_tables(tree), None) else None


def read(tree: Tree) -> Iterator[Sample]:
    """The rows of all the set's tables."""
    for path, rows in _tables(tree):
        earlier = superseded([row.cells for row in rows], "text")
        for at, (number, cells, fault) in enumerate(rows):
            if at in earlier:
                tree.passed_over[tree.where(path, number)] = SUPERSEDED
                continue
            name, split = cells.get("image", "").strip(), cells.get("split", "").strip()
            image = tree.image(name, path)
            if not fault and image is None:
                fault = tree.clash(name, path) or f"the image {name!r} is missing" if name else "the row names no image"
            if not fault and split and not split_named(split):
                fault = f"the split {split!r} is not train, validation or test"
            yield Sample(
                where=tree.where(path, number),
                text=cells.get("text", ""),
                content=image,
                writer=cells.get("writer", ""),
                split=split_named(split) or split_named(path.stem) or split_of(image or path, tree.root),
                fault=fault,
            )
