"""Snapshots: the accepted rows of each set, which never change once written."""

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from hastalipi.datasets.catalog import Kind, Role, names_bangla
from hastalipi.datasets.rows import SCHEMA
from hastalipi.datasets.specimen import Specimen, word_of
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import as_boxes, whole_pixels
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.ink import Ink, cropped, find_ink, ink_box, resized, shrunk, trimmed
from hastalipi.imaging.shaping import Patch
from hastalipi.script import label_fault

FORMAT = 1


class SetInfo(BaseModel, frozen=True):
    """One set of a snapshot."""

    reference: str
    kind: Kind
    role: Role
    language: str
    splits: dict[str, int]
    writers: int
    credit: str = ""
    licence: str = ""


class Snapshot(BaseModel, frozen=True):
    """The sets that one ingestion accepted."""

    format: int = FORMAT
    sets: dict[str, SetInfo]
    demo: bool = False
    """Whether the words are rendered ones that stand in for handwriting."""

    def named(self, *kinds: Kind, role: Role = "training") -> dict[str, SetInfo]:
        """The sets of some kinds that have a role. Only a study gets sets that are not Bangla."""
        return {
            name: info
            for name, info in sorted(self.sets.items())
            if info.kind in kinds and info.role == role and (role == "study" or names_bangla(info.language))
        }

    def foreign(self) -> dict[str, SetInfo]:
        """The training sets of words and characters in other languages."""
        return {
            name: info
            for name, info in sorted(self.sets.items())
            if info.kind in ("words", "characters") and info.role == "training" and not names_bangla(info.language)
        }

    def references(self, *kinds: Kind, role: Role = "training") -> list[str]:
        """The references of those sets."""
        return [info.reference for info in self.named(*kinds, role=role).values()]


def accepted_rows(path: Path, splits: Sequence[str | None]) -> Iterator[pa.Table]:
    """The rows of a read set that have a split, with that split filled in."""
    file, start = pq.ParquetFile(path), 0
    for group in range(file.num_row_groups):
        table = file.read_row_group(group, columns=SCHEMA.names)
        column = pa.array(splits[start : start + len(table)], pa.string())
        start += len(table)
        yield table.set_column(SCHEMA.names.index("split"), "split", column).filter(column.is_valid())


def rows_digest(tables: Iterator[pa.Table]) -> str:
    """A hash of what rows say. It is the same however their files were named, encoded or laid out."""
    digest = hashlib.sha256()
    for table in tables:
        for row in table.drop_columns(["where", "ink"]).to_pylist():
            content = row.pop("content")
            digest.update(repr(row).encode() + (b"" if row["digest"] else content or b""))
    return digest.hexdigest()


def write_set(tables: Iterator[pa.Table], target: Path) -> None:
    """Write the rows of one set of a snapshot."""
    with pq.ParquetWriter(
        target, SCHEMA.with_metadata({"hastalipi.format": str(FORMAT)}), compression="zstd"
    ) as writer:
        for table in tables:
            writer.write_table(table)


def _cut_out(page: Specimen, labels: Sequence[str]) -> Iterator[Specimen]:
    for label, box in zip(labels, () if page.boxes is None else page.boxes, strict=False):
        ink = cropped(page.ink, whole_pixels(box, page.ink.shape[1], page.ink.shape[0]))
        if not label_fault(label) and ink_box(ink):
            yield Specimen(shrunk(trimmed(ink), 96).copy(), label, writer=page.writer)


def _placed(content: bytes, x0: int, y0: int, x1: int, y1: int) -> Patch:
    return Patch(resized(find_ink(first_picture(content).gray()), x1 - x0, y1 - y0), x0, y0)


class StoredSet:
    """Reads one set of a snapshot."""

    def __init__(self, path: Path, without: Collection[str] = ()) -> None:
        """The rows whose image has a digest in `without` are passed over."""
        self._path, self._without = path, list(without)
        found = int((pq.read_schema(path).metadata or {}).get(b"hastalipi.format", FORMAT))
        if found > FORMAT:
            raise DataError(f"The snapshot has format {found}; upgrade Hastalipi to open it.")

    def table(self, split: str | None, *columns: str) -> pa.Table:
        """Some columns of one split, or of all rows."""
        filters = [("split", "=", split)] * bool(split) + [("digest", "not in", self._without)] * bool(self._without)
        return pq.read_table(self._path, columns=list(columns), filters=filters or None)

    def column(self, split: str | None, name: str) -> list[Any]:
        """One column's values."""
        return self.table(split, name)[name].to_pylist()

    def images(self, split: str | None) -> list[Specimen]:
        """Each row's ink with its text, boxes and writer."""
        images = []
        for batch in self.table(split, "ink", "ink_width", "text", "boxes", "writer").to_batches():
            for pixels, row in zip(batch["ink"], batch.drop_columns("ink").to_pylist(), strict=True):
                ink: Ink = np.frombuffer(pixels.as_py(), np.uint8).reshape(-1, row["ink_width"])
                images.append(
                    Specimen(ink, row["text"], as_boxes(row["boxes"]) if row["boxes"] else None, row["writer"])
                )
        return images

    def placed_words(self, split: str) -> Iterator[list[Patch]]:
        """The words of each page in their places: cut out of a page, or put back where their boxes say."""
        if any(labels := self.column(split, "words")):
            for page, own in zip(self.images(split), labels, strict=True):
                boxes = [
                    whole_pixels(box, page.ink.shape[1], len(page.ink)) for box in as_boxes(page.boxes if own else [])
                ]
                yield [Patch(cropped(page.ink, box), box[0], box[1]) for box in boxes]
        yield from (patches for patches, _, _ in self._put_back(split))

    def _put_back(self, split: str) -> Iterator[tuple[list[Patch], list[str], str]]:
        """For each writer whose words have boxes on a page: the words in their places, their labels, and the writer."""
        if not any(self.column(split, "page_box")):
            return
        rows = self.table(split, "content", "page_box", "writer", "text").to_pylist()
        rows = sorted((row for row in rows if len(row["page_box"]) == 4), key=itemgetter("writer"))
        for writer, group in groupby(rows, itemgetter("writer")):
            own = list(group)
            patches = [_placed(row["content"], *map(round, row["page_box"])) for row in own]
            yield patches, [row["text"] for row in own], writer

    def rebuilt(self, split: str) -> Iterator[tuple[Specimen, list[str]]]:
        """Each writer's page, put together from words that know their boxes on it, and the label of each box."""
        for patches, labels, writer in self._put_back(split):
            yield replace(word_of(patches, ""), writer=writer), labels

    def words_on_pages(self, split: str) -> list[Specimen]:
        """The words of a set of pages, cut out at their boxes."""
        pages = zip(self.images(split), self.column(split, "words"), strict=True)
        return [word for page, labels in pages for word in _cut_out(page, labels)]
