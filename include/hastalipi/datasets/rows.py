"""The one table form that every set is brought into, with what validation needs to know about each row."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from joblib import Parallel, delayed

from hastalipi.datasets.catalog import IMAGE_KINDS, ISOLATED_KINDS, PAGE_KINDS, Kind, SetEntry, names_bangla
from hastalipi.datasets.layouts import open_set
from hastalipi.datasets.sample import Sample
from hastalipi.datasets.text_faults import transcript_fault
from hastalipi.datasets.thumbnails import thumbnail
from hastalipi.environment import thread_count
from hastalipi.errors import DataError, ImageError
from hastalipi.imaging.boxes import Boxes, as_boxes, moved
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.ink import cropped, find_ink, ink_box, shrunk
from hastalipi.imaging.shaping import font_fault
from hastalipi.progress import tracked
from hastalipi.script import encoding_fault, label_fault, normalize, split_graphemes

_NUMBERS = pa.list_(pa.float32())
SCHEMA = pa.schema(
    {
        "where": pa.string(),
        "text": pa.string(),
        "writer": pa.string(),
        "split": pa.string(),
        "content": pa.large_binary(),  # The image or font file as it came.
        "digest": pa.string(),  # Of the decoded pixels, so that a copy in another format is still a copy.
        "ink": pa.large_binary(),  # Rows of bytes, ink_width long: a word's or a line's ink trimmed, or a page's whole.
        "ink_width": pa.int32(),
        "boxes": _NUMBERS,  # Four numbers for each, in the pixels of the ink.
        "words": pa.list_(pa.string()),
        "word_index": pa.int32(),
        "page_box": _NUMBERS,
        "fold": pa.int32(),
    }
)
FINDINGS = pa.schema(
    {
        "file_fault": pa.string(),
        "label_fault": pa.string(),
        "box_fault": pa.string(),
        "ink_pixels": pa.int64(),
        "root_id": pa.int64(),
        "vowel_id": pa.int64(),
        "consonant_id": pa.int64(),
        "page_thumbnail": pa.binary(),  # Of a page, or of the page that a line was cut from.
    }
)

_PASSED_OVER = b"hastalipi.passed_over"
_WORD_HEIGHT = 96
_PAGE_HEIGHT = 2400
_BOX_SLACK = 0.02  # Labelling tools let a box stray a little over the edge.
_GROUP_BYTES = 32 * 2**20
_ALONE, _CHUNK = 3000, 200  # In samples.


def _box_fault(boxes: Boxes, width: int, height: int) -> str | None:
    slack = max(_BOX_SLACK * max(width, height), 2)
    for number, (x0, y0, x1, y1) in enumerate(boxes.tolist(), start=1):
        if not (-slack <= x0 <= x1 <= width + slack and -slack <= y0 <= y1 <= height + slack):
            return f"box {number} ({x0:.0f}, {y0:.0f}, {x1:.0f}, {y1:.0f}) lies outside its {width} × {height} image"
    return None


def _image_columns(sample: Sample, content: bytes, kind: Kind) -> dict[str, Any]:
    gray = first_picture(content).gray()
    height, width = gray.shape
    boxes = as_boxes(sample.boxes) * as_boxes([width, height] * 2 if sample.relative_boxes else [1] * 4)
    ink = find_ink(shrunk(gray, _PAGE_HEIGHT if kind in PAGE_KINDS else 3 * _WORD_HEIGHT))
    whole = (0, 0, ink.shape[1], ink.shape[0])
    kept = whole if kind in PAGE_KINDS else ink_box(ink) or whole
    ink = ink if kind in PAGE_KINDS else shrunk(cropped(ink, kept), _WORD_HEIGHT)
    columns = {
        "digest": hashlib.sha256(b"%d " % width + gray.tobytes()).hexdigest()[:32],
        "ink": ink.tobytes(),
        "ink_width": ink.shape[1],
        "ink_pixels": np.count_nonzero(ink),
        "page_thumbnail": thumbnail(gray) if kind in PAGE_KINDS else sample.page_thumbnail,
    }
    if len(boxes):
        on_ink = moved(moved(boxes, (0, 0, width, height), whole), kept, (0, 0, ink.shape[1], ink.shape[0]))
        columns["boxes"] = np.clip(on_ink, 0, ink.shape[::-1] * 2).ravel()
        columns["box_fault"] = _box_fault(boxes, width, height)
    return columns


def _label_fault(text: str, sample: Sample, kind: Kind, language: str) -> str | None:
    if kind in ("fonts", "untranscribed") or (sample.boxes and not text):
        return None
    if kind in ("lines", "pages"):
        return transcript_fault(text, language)
    if kind in ("lexicon", "corpus", "attributes"):
        return encoding_fault(text, language) if text else "the text is empty"
    if kind != "words" and len(split_graphemes(text)) > 1:
        return label_fault(text, language) or f"the label {text!r} is more than one grapheme"
    return label_fault(text, language)


def _row(sample: Sample, kind: Kind, entry: SetEntry) -> dict[str, Any]:
    lines = sample.text.splitlines() if kind == "pages" else [sample.text]
    text, writer = "\n".join(filter(None, map(normalize, lines))), normalize(sample.writer)
    row: dict[str, Any] = {
        "where": sample.where,
        "text": text,
        "writer": writer and entry.writer_prefix + writer,
        "split": sample.split,
        "words": [normalize(word) for word in sample.words],
        "word_index": sample.word_index,
        "page_box": sample.page_box,
        "fold": sample.fold,
        "label_fault": _label_fault(text, sample, kind, "bn" if names_bangla(entry.language) else entry.language),
        **dict(zip(("root_id", "vowel_id", "consonant_id"), sample.class_ids or (), strict=False)),
    }
    if sample.fault or kind not in (*IMAGE_KINDS, "fonts"):
        return row | {"file_fault": sample.fault or None}
    if sample.content is None:
        return row | {"file_fault": "the image is missing"}
    try:
        row["content"] = content = sample.content.read_bytes() if isinstance(sample.content, Path) else sample.content
        return row | ({"file_fault": font_fault(content)} if kind == "fonts" else _image_columns(sample, content, kind))
    except (ImageError, OSError) as error:
        return row | {"file_fault": f"the image cannot be read: {getattr(error, 'strerror', error)}"}


def _rows(samples: Iterable[Sample], kind: Kind, entry: SetEntry) -> list[dict[str, Any]]:
    return [_row(sample, kind, entry) for sample in samples]


def _all_rows(samples: Iterable[Sample], kind: Kind, entry: SetEntry) -> Iterator[dict[str, Any]]:
    """The rows in order. Once a set of small images proves long enough to pay for it, several processes share it."""
    samples, shared = iter(samples), kind in IMAGE_KINDS and kind not in PAGE_KINDS
    yield from (_row(sample, kind, entry) for sample in islice(samples, _ALONE if shared else None))
    chunks = iter(lambda: list(islice(samples, _CHUNK)), [])
    while some := list(islice(chunks, 8 * thread_count())):
        yield from chain(*Parallel(thread_count())(delayed(_rows)(chunk, kind, entry) for chunk in some))


def _groups(rows: Iterable[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    group, size = [], 0
    for row in rows:
        group.append(row)
        size += len(row.get("content", b"")) + len(row.get("ink", b"")) + 1000
        if size > _GROUP_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def _thinned(samples: Iterable[Sample], entry: SetEntry, most: int) -> Iterable[Sample]:
    """At most so many samples, drawn from the whole set, since it may be sorted by split or by label."""
    with open_set(entry) as (_, again):
        count = sum(1 for _ in again)
    return compress(samples, np.random.default_rng(0).permutation(count) < most)


def write_rows(name: str, entry: SetEntry, target: Path, most_isolated: int | None = None) -> Kind:
    """Read a set, in whatever layout, into one Parquet file, a few megabytes at a time. Returns the set's kind.

    Of graphemes or characters, no more than `most_isolated` are read.
    """
    schema, count = pa.unify_schemas([SCHEMA, FINDINGS]), 0
    passed_over: dict[str, str] = {}
    with (
        open_set(entry, passed_over) as (kind, samples),
        pq.ParquetWriter(target, schema, compression="zstd") as writer,
    ):
        chosen = _thinned(samples, entry, most_isolated) if most_isolated and kind in ISOLATED_KINDS else samples
        for group in _groups(tracked(_all_rows(chosen, kind, entry), f"reading {name}")):
            writer.write_table(pa.Table.from_pylist(group, schema))
            count += len(group)
        writer.add_key_value_metadata({_PASSED_OVER: json.dumps(passed_over)})
    if not count:
        first = next((f"; {where} was passed over, because {reason}" for where, reason in passed_over.items()), "")
        wanted = "images or PDFs" if kind == "untranscribed" else kind
        raise DataError(f"The set {name!r} at {entry.path} has no {wanted} in it{first}.")
    return kind


def passed_over_in(rows: Path) -> dict[str, str]:
    """What `write_rows` left out of a set although nothing was wrong with it, and why."""
    return dict(json.loads((pq.read_metadata(rows).metadata or {}).get(_PASSED_OVER, "{}")))
