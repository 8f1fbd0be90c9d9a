"""Labelled images to measure on."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq
from PIL import Image

from hastalipi.datasets.catalog import IMAGE_KINDS, Kind, SetEntry, find_catalog
from hastalipi.datasets.layouts import open_set
from hastalipi.datasets.rows import write_rows
from hastalipi.datasets.sample import SPLITS
from hastalipi.datasets.snapshot import StoredSet
from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError


class Example(NamedTuple):
    """An image file's bytes, with what it says and who wrote it."""

    content: bytes
    text: str
    writer: str
    where: str


def examples_of(stored: StoredSet, split: str | None) -> list[Example]:
    """One split of a snapshot's set, or all of it."""
    return [Example(**row) for row in stored.table(split, *Example._fields).to_pylist() if row["text"]]


def example_of(word: Specimen) -> Example:
    """A word's ink as a black-on-white image."""
    encoded = BytesIO()
    Image.fromarray(255 - np.pad(word.ink, len(word.ink) // 6 + 4)).save(encoded, "PNG")
    return Example(encoded.getvalue(), word.text, word.writer, word.writer)


def split_path(path: Path, split: str) -> Path | None:
    """The Parquet file or the folder in which a set keeps one split, if it has one."""
    return next((each for each in (path / f"{split}.parquet", path / split) if each.exists()), None)


def _held_out_part(path: Path) -> Path:
    """The file of a set's test split, or else the set. ``set/test`` may stand for ``set/test.parquet``."""
    for candidate in (path / "test.parquet", path, path.with_name(f"{path.name}.parquet")):
        if candidate.exists():
            return candidate
    raise DataError(f"There is no data at {path}.")


def image_files(path: Path, kind: Kind | None = None) -> dict[str, str]:
    """The image file of each row of `load_examples` that has one, under the place of the row's label."""
    with open_set(SetEntry(path=_held_out_part(path), kind=kind)) as (_, samples):
        files = {each.where: each.content for each in samples if isinstance(each.content, Path)}
    return {where: str(file) for where, file in files.items() if file.exists()}  # An unpacked archive is gone by now.


def load_examples(path: Path, kind: Kind | None = None) -> tuple[Kind, list[Example], list[str]]:
    """A set's kind, its test split or else all of it, and a message for each row of that which cannot be used."""
    if find_catalog(path):
        raise DataError(f"{path} lists several sets; give the folder or the file of one of them.")
    with TemporaryDirectory() as folder:
        kind = write_rows(path.name, SetEntry(path=_held_out_part(path.absolute()), kind=kind), Path(folder, "rows"))
        faults = ["file_fault", "label_fault"]
        rows = pq.read_table(Path(folder, "rows"), columns=[*Example._fields, "split", *faults]).to_pylist()
    rows = [row for row in rows if row["split"] == SPLITS[2]] or rows
    messages = [next((f"{row['where']}: {row[fault]}" for fault in faults if row[fault]), None) for row in rows]
    examples = [
        Example(*(row[name] for name in Example._fields))
        for row, bad in zip(rows, messages, strict=True)
        if not bad and row["text"]
    ]
    if kind not in IMAGE_KINDS or not examples:
        raise DataError(f"{path} has no labelled image to measure on. {next(filter(None, messages), '')}".strip())
    return kind, examples, list(filter(None, messages))
