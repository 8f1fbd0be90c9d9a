"""Keeping what alignment found, in the table form of a snapshot's sets."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa

from hastalipi.datasets.rows import SCHEMA
from hastalipi.datasets.snapshot import StoredSet, write_set
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes
from hastalipi.synthesis.written import WrittenLine

_GROUP = 64


def _row(split: str, image: Specimen, labels: Sequence[str], source: str = "") -> dict[str, Any]:
    return {
        "where": source,
        "text": image.text,
        "split": split,
        "writer": image.writer,
        "ink": image.ink.tobytes(),
        "ink_width": image.ink.shape[1],
        "boxes": as_boxes(image.boxes).ravel(),
        "words": list(labels),
        "page_box": [],
    }


def _write(rows: Iterator[dict[str, Any]], target: Path) -> None:
    groups: Iterator[list[dict[str, Any]]] = iter(lambda: list(islice(rows, _GROUP)), [])
    write_set((pa.Table.from_pylist(group, SCHEMA) for group in groups), target)


def write_pages(pages: Iterable[tuple[str, Specimen, Sequence[str]]], target: Path) -> None:
    """Write images, each with its split and the labels of its boxes."""
    _write((_row(*page) for page in pages), target)


def write_lines(lines: Iterable[tuple[str, WrittenLine]], target: Path) -> None:
    """Write lines, each with its split. A line's pieces are kept as a page's words are."""

    def boxed(line: WrittenLine) -> Specimen:
        boxes = as_boxes([(left, 0, right, len(line.ink)) for left, right in pairwise(line.edges)])
        return Specimen(line.ink, line.run().text, boxes, line.writer)

    _write((_row(split, boxed(line), line.pieces, line.source) for split, line in lines), target)


def read_lines(stored: StoredSet, split: str) -> list[WrittenLine]:
    """One split of what `write_lines` wrote."""
    rows = zip(stored.images(split), stored.column(split, "words"), stored.column(split, "where"), strict=True)
    return [
        WrittenLine(
            image.ink, pieces, [0, *as_boxes(image.boxes)[:, 2].astype(int).tolist()], image.writer, source or ""
        )
        for image, pieces, source in rows
    ]
