"""Lists of documents, pages and doubtful lines. Each is read from the index, in a time that does not grow with it."""

import json
import sqlite3
from collections.abc import Sequence
from datetime import datetime
from typing import TypeVar

from pydantic import BaseModel

from hastalipi.collection.postings import LINE_BITS
from hastalipi.imaging.boxes import Box


class Totals(BaseModel, frozen=True):
    """The size of the collection, and how many of its lines people have corrected or confirmed."""

    documents: int
    pages: int
    lines: int
    checked: int


class DocumentSummary(BaseModel, frozen=True):
    """The pages that came from one file."""

    id: str
    source: str
    first_page: str
    pages: int
    lines: int
    checked: int
    added: datetime
    changed: datetime


class PageSummary(BaseModel, frozen=True):
    """A page without its lines."""

    id: str
    document: str
    source: str
    number: int
    width: int
    height: int
    rotation: int
    model: str | None
    revision: int
    lines: int
    checked: int
    confidence: float
    """The mean of the words' confidences."""
    changed: datetime


class DoubtfulLine(BaseModel, frozen=True):
    """A line that nobody has checked."""

    id: str
    """The id of its page."""
    source: str
    page: int
    line: str
    text: str
    box: Box
    rotation: int
    confidence: float
    """The mean of its words' confidences."""


Row = TypeVar("Row", bound=BaseModel)


def _rows(database: sqlite3.Connection, kind: type[Row], tables: str, values: Sequence[object] = ()) -> list[Row]:
    """Select a model's fields from the table that `tables` calls `t`."""
    names = list(kind.model_fields)
    found = database.execute(f"SELECT {', '.join(f't.{name}' for name in names)} FROM {tables}", values)
    return [kind.model_validate(dict(zip(names, row, strict=True))) for row in found]


def _window(offset: int, limit: int | None) -> tuple[int, int]:
    """The values of LIMIT and OFFSET, within the range of SQLite's integers."""
    return -1 if limit is None else min(max(limit, 0), 1 << 62), min(max(offset, 0), 1 << 62)


def totals(database: sqlite3.Connection) -> Totals:
    """The counts of the whole collection."""
    return _rows(database, Totals, "state t")[0]


def documents(database: sqlite3.Connection, offset: int, limit: int | None) -> list[DocumentSummary]:
    """Documents, the newest first."""
    order = "ORDER BY added DESC, id DESC LIMIT ? OFFSET ?"
    return _rows(database, DocumentSummary, f"documents t {order}", _window(offset, limit))


def pages(database: sqlite3.Connection, document: str | None, offset: int, limit: int | None) -> list[PageSummary]:
    """The pages of one document, or those of all documents in the order in which these were added."""
    if document is not None:
        tables = "pages t WHERE document = ? ORDER BY number LIMIT ? OFFSET ?"
        return _rows(database, PageSummary, tables, [document, *_window(offset, limit)])
    tables = "documents d CROSS JOIN pages t ON t.document = d.id ORDER BY d.added, d.id, t.number LIMIT ? OFFSET ?"
    return _rows(database, PageSummary, tables, _window(offset, limit))


def doubtful_lines(database: sqlite3.Connection, document: str | None, limit: int) -> list[DoubtfulLine]:
    """The unchecked lines that are expected to have the most wrong words."""
    tables = f"lines l CROSS JOIN pages p ON p.key = l.key >> {LINE_BITS} WHERE"
    if document is not None:
        within = f"l.key >= p.key << {LINE_BITS} AND l.key < (p.key + 1) << {LINE_BITS}"
        tables = f"pages p CROSS JOIN lines l ON {within} WHERE p.document = :document AND"
    found = database.execute(
        "SELECT p.id, p.source, p.number, l.id, l.text, l.box, l.rotation, l.doubt"
        f" FROM {tables} l.doubt IS NOT NULL ORDER BY l.doubt DESC, l.key LIMIT :limit",
        {"document": document, "limit": _window(0, limit)[0]},
    )
    return [
        DoubtfulLine(
            id=id,
            source=source,
            page=number,
            line=line,
            text=text,
            box=json.loads(box),
            rotation=rotation,
            confidence=max(1 - doubt / max(len(text.split()), 1), 0),
        )
        for id, source, number, line, text, box, rotation, doubt in found
    ]
