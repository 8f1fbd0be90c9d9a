"""The local index of a collection: an SQLite file that is derived from the store, and can be deleted at any time.

Before each use it follows the journal, so that it also has what other processes and other machines have changed.
"""

import json
import logging
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

from hastalipi.collection.journal import Position
from hastalipi.collection.postings import LINE_BITS, Posting, line_key, page_postings
from hastalipi.collection.records import KeptLine, KeptPage, NewerFormatError
from hastalipi.collection.results import as_line
from hastalipi.collection.revisions import File, Revisions
from hastalipi.errors import StoreError
from hastalipi.files import fingerprint
from hastalipi.reading.results import Line

log = logging.getLogger(__name__)
T = TypeVar("T")

_VERSION = 3  # Raise it when the tables or the terms change. The index is then built again under another name.
_BATCH = 100  # Pages in one transaction. An interrupted build goes on from its last batch.
_LOCK_SECONDS = 600
_WRITER_SECONDS = 24 * 3600  # After this long, a revision that was announced and never written is given up.

_SCHEMA = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS state (
    one INTEGER PRIMARY KEY, position DEFAULT 0, entry DEFAULT x'',
    documents DEFAULT 0, pages DEFAULT 0, lines DEFAULT 0, checked DEFAULT 0
);
INSERT OR IGNORE INTO state (one) VALUES (1);
CREATE TABLE IF NOT EXISTS pending (id TEXT PRIMARY KEY, revision, since, tried);
CREATE TABLE IF NOT EXISTS problems (id TEXT PRIMARY KEY, message, newer);
CREATE TABLE IF NOT EXISTS documents (id TEXT PRIMARY KEY, source, first_page, pages, lines, checked, added, changed);
CREATE INDEX IF NOT EXISTS documents_by_age ON documents (added, id);
CREATE TABLE IF NOT EXISTS pages (
    key INTEGER PRIMARY KEY, id TEXT UNIQUE, document, source, number, width, height, rotation, model, revision,
    lines, checked, confidence, added, changed, stamp
);
CREATE INDEX IF NOT EXISTS pages_by_document ON pages (document, number);
CREATE TABLE IF NOT EXISTS lines (key INTEGER PRIMARY KEY, id, text, box, rotation, doubt, words);
CREATE INDEX IF NOT EXISTS lines_by_doubt ON lines (doubt DESC) WHERE doubt IS NOT NULL;
CREATE TABLE IF NOT EXISTS postings (term, spelling, posting, PRIMARY KEY (term, spelling, posting)) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS page_postings (key INTEGER PRIMARY KEY, packed);
PRAGMA user_version = 1;
COMMIT;
"""


def _stamp(files: list[File]) -> str:
    """Tells whether a page's latest revision is still the one that was indexed."""
    latest = max((file for file in files if file.is_revision), key=lambda file: file.number, default=None)
    return f"{latest.number} {latest.entry.size} {latest.entry.modified.isoformat()}" if latest else ""


def _doubt(line: KeptLine) -> float | None:
    """How many of a line's words are expected to be wrong, or None if it has been checked."""
    if line.checked:
        return None
    return sum(1 - word.confidence for word in line.words) if line.words else 1.0


def _line_row(key: int, kept: KeptLine, line: Line) -> tuple[object, ...]:
    words = [[word.box, [candidate.text for candidate in word.candidates]] for word in line.words]
    packed = json.dumps(words, ensure_ascii=False, separators=(",", ":"))
    return key, kept.id, kept.text, json.dumps(kept.box), kept.rotation, _doubt(kept), packed


def _set_postings(database: sqlite3.Connection, key: int, new: set[Posting]) -> None:
    row = database.execute("SELECT packed FROM page_postings WHERE key = ?", [key]).fetchone()
    old = set(map(tuple, json.loads(zlib.decompress(row[0])))) if row else set()
    database.executemany("DELETE FROM postings WHERE term = ? AND spelling = ? AND posting = ?", old - new)
    database.executemany("INSERT INTO postings VALUES (?, ?, ?)", sorted(new - old))
    database.execute("DELETE FROM page_postings WHERE key = ?", [key])
    if new:
        packed = zlib.compress(json.dumps(list(new), ensure_ascii=False).encode(), 1)
        database.execute("INSERT INTO page_postings VALUES (?, ?)", [key, packed])


def _count_document(database: sqlite3.Connection, id: str) -> None:
    """Bring a document's row, and with it the totals, up to date with its pages."""

    def add_to_totals(sign: int) -> None:
        for counts in database.execute("SELECT 1, pages, lines, checked FROM documents WHERE id = ?", [id]).fetchall():
            database.execute(
                "UPDATE state SET documents = documents + ?, pages = pages + ?,"
                " lines = lines + ?, checked = checked + ?",
                [sign * count for count in counts],
            )

    add_to_totals(-1)
    database.execute("DELETE FROM documents WHERE id = ?", [id])
    database.execute(
        """INSERT INTO documents
        SELECT :id, first.source, first.id, count(*), sum(p.lines), sum(p.checked), min(p.added), max(p.changed)
        FROM pages p, (SELECT source, id FROM pages WHERE document = :id ORDER BY number LIMIT 1) first
        WHERE p.document = :id GROUP BY p.document""",
        {"id": id},
    )
    add_to_totals(1)


def _set_page(database: sqlite3.Connection, id: str, page: KeptPage | None, stamp: str) -> None:
    key, document = database.execute("SELECT key, document FROM pages WHERE id = ?", [id]).fetchone() or (None, None)
    if key is not None:
        database.execute("DELETE FROM pages WHERE key = ?", [key])
        database.execute("DELETE FROM lines WHERE key >= ? AND key < ?", [line_key(key, 0), line_key(key + 1, 0)])
    postings = set[Posting]()
    if page:
        kept = page.shown_lines[: 1 << LINE_BITS]
        lines = list(map(as_line, kept))
        confidences = [word.confidence for line in lines for word in line.words]
        described = [page.document, page.source, page.number, page.width, page.height, page.rotation, page.model]
        progress = [
            page.revision,
            len(kept),
            sum(line.checked for line in kept),
            sum(confidences) / max(len(confidences), 1),
        ]
        row = [key, id, *described, *progress, page.added.timestamp(), page.changed.timestamp(), stamp]
        key = database.execute(f"INSERT INTO pages VALUES ({', '.join('?' * len(row))})", row).lastrowid or 0
        rows = [_line_row(line_key(key, at), *pair) for at, pair in enumerate(zip(kept, lines, strict=True))]
        database.executemany("INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        postings = page_postings(key, lines)
    if key is not None:
        _set_postings(database, key, postings)
    for each in filter(None, {document, page.document if page else None}):
        _count_document(database, each)


@contextmanager
def _transaction(database: sqlite3.Connection, kind: str) -> Iterator[None]:
    with database:
        database.execute(f"BEGIN {kind}")
        yield


class Index:
    """The index of one store. Each use has its own connection, so threads and processes may share the file."""

    def __init__(self, revisions: Revisions, folder: Path) -> None:
        self._revisions, self._journal = revisions, revisions.journal
        self.path = folder / f"collection-{_VERSION}-{fingerprint(revisions.store.url)}.sqlite"

    def query(self, ask: Callable[[sqlite3.Connection], T]) -> T:
        """Catch up with the store, and then answer a question. A damaged index is built again."""
        for last_try in (False, True):
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with closing(sqlite3.connect(self.path, _LOCK_SECONDS, isolation_level=None)) as database:
                    database.execute("PRAGMA secure_delete = ON")  # The text of a removed page is overwritten.
                    if not database.execute("PRAGMA user_version").fetchone()[0]:
                        database.executescript(_SCHEMA)
                    self._catch_up(database)
                    with _transaction(database, "DEFERRED"):
                        return ask(database)
            except (sqlite3.DatabaseError, OSError) as error:
                if last_try or isinstance(error, OSError) or "locked" in str(error):
                    raise StoreError(f"Cannot use the search index {self.path}: {error}.") from error
                if getattr(error, "sqlite_errorname", "") in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                    self.path.unlink(missing_ok=True)
        raise AssertionError("The last try returns or raises.")

    def _catch_up(self, database: sqlite3.Connection) -> None:
        if self._is_current(database):
            return
        with _transaction(database, "IMMEDIATE"):
            self._follow_journal(database)
        if (count := database.execute("SELECT count(*) FROM pending").fetchone()[0]) > _BATCH:
            log.info("Indexing %s pages of the collection.", f"{count:,}")
        while True:
            # The store is read inside the lock, or else a slow process could replace a page by an older revision.
            with _transaction(database, "IMMEDIATE"):
                batch = database.execute(
                    "SELECT id, revision FROM pending WHERE NOT tried LIMIT ?", [_BATCH]
                ).fetchall()
                for id, revision in batch:
                    self._refresh(database, id, revision)
            if len(batch) < _BATCH:
                return

    def _is_current(self, database: sqlite3.Connection) -> bool:
        """The usual case needs no lock, and two reads of the store."""
        with _transaction(database, "DEFERRED"):
            position = Position(*database.execute("SELECT position, entry FROM state").fetchone())
            pending = database.execute("SELECT id, revision, tried, since FROM pending LIMIT ?", [_BATCH]).fetchall()
        return (
            len(pending) < _BATCH
            and all(tried and since > time.time() - _WRITER_SECONDS for _, _, tried, since in pending)
            and not any(self._revisions.exists(id, revision) for id, revision, _, _ in pending)
            and next(self._journal.after(position.number), None) is None
            and self._journal.holds(position)
        )

    def _follow_journal(self, database: sqlite3.Connection) -> None:
        """Note which pages have changed. If the journal cannot tell, compare every page with its row."""
        position = Position(*database.execute("SELECT position, entry FROM state").fetchone())
        entries, wanted = list(self._journal.after(position.number)) if position.number else [], list[tuple[str, int]]()
        if not self._journal.holds(position) or not all(entry.announcement for entry in entries):
            position, entries = Position(), self._journal.recent()
            stamps = dict(database.execute("SELECT id, stamp FROM pages UNION SELECT id, NULL FROM problems"))
            wanted = [(id, 0) for id, files in self._revisions.folders() if stamps.pop(id, None) != _stamp(files)]
            wanted += [(id, 0) for id in stamps]
            database.execute("UPDATE pending SET revision = 0")
        wanted += [(said.page, said.revision) for entry in entries if (said := entry.announcement)]
        database.executemany(
            "INSERT INTO pending VALUES (?, ?, ?, 0) ON CONFLICT (id) DO UPDATE"
            " SET revision = max(revision, excluded.revision), since = excluded.since",
            [(id, revision, time.time()) for id, revision in wanted],
        )
        database.execute("UPDATE pending SET tried = 0")
        database.execute("UPDATE state SET position = ?, entry = ?", entries[-1] if entries else position)

    def _refresh(self, database: sqlite3.Connection, id: str, revision: int) -> None:
        files = self._revisions.files(id)
        try:
            (number, page, problem), newer = self._revisions.head(id, files), False
        except NewerFormatError as error:
            number, page, problem, newer = revision, None, str(error), True
        if page and not problem and not self._revisions.has_image(page, files):
            problem = f"The image of {page.name} is missing; add the file again to restore it."
        _set_page(database, id, page, _stamp(files))
        database.execute("DELETE FROM problems WHERE id = ?", [id])
        if problem:
            database.execute("INSERT INTO problems VALUES (?, ?, ?)", [id, problem, newer])
        # A revision that is announced and not there yet is looked for again on each use.
        database.execute("UPDATE pending SET tried = 1 WHERE id = ?", [id])
        database.execute(
            "DELETE FROM pending WHERE id = ? AND (revision <= ? OR since < ?)",
            [id, number, time.time() - _WRITER_SECONDS],
        )
