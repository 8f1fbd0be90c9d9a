"""The journal: a numbered list of the revisions that were about to be written.

It lets an index learn what has changed with two small reads, however many pages there are. An entry is written before
its revision, so a writer that is killed between the two leaves an entry too many, and never one too few.
"""

import uuid
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from hastalipi.collection.records import FORMAT
from hastalipi.store import Entry, Store

_PREFIX = "collection/journal/"
_MOST_WRITERS = 200

# For each store, the last entry that this process has seen. It only saves a listing, and is checked before each use.
_last_seen: dict[str, int] = {}


class Announcement(BaseModel, frozen=True):
    """A revision that someone was about to write."""

    format: int = FORMAT
    page: str
    revision: int
    nonce: str
    """Tells this entry from one with the same number in a store that was emptied and filled again."""


class Position(NamedTuple):
    """An entry's number and content. Before the first entry, they are 0 and empty."""

    number: int = 0
    content: bytes = b""

    @property
    def announcement(self) -> Announcement | None:
        """What the entry says, or None if it is damaged."""
        try:
            return Announcement.model_validate_json(self.content)
        except ValidationError:
            return None


def _key(number: int) -> str:
    return f"{_PREFIX}{number:012d}.json"


class Journal:
    """The journal of one store."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def _entries(self) -> dict[int, Entry]:
        named = (
            (entry.key.removeprefix(_PREFIX).removesuffix(".json"), entry) for entry in self._store.entries(_PREFIX)
        )
        return {int(name): entry for name, entry in named if name.isdecimal()}

    def recent(self) -> list[Position]:
        """The last entries, among which are all whose writers may still be at work. This lists the whole journal."""
        numbers = list(self._entries())[-_MOST_WRITERS:]
        return [Position(number, self._store.get(_key(number)) or b"") for number in numbers]

    def holds(self, position: Position) -> bool:
        """Whether an entry is still there. If it is not, the entries after it may be gone as well."""
        return bool(position.number) and self._store.get(_key(position.number)) == position.content

    def after(self, number: int) -> Iterator[Position]:
        """The entries that follow a number."""
        while (content := self._store.get(_key(number + 1))) is not None:
            number += 1
            yield Position(number, content)
        _last_seen[self._store.url] = number

    def announce(self, page: str, revision: int) -> None:
        """Add an entry at the end."""
        content = Announcement(page=page, revision=revision, nonce=uuid.uuid4().hex).model_dump_json().encode()
        last = _last_seen.get(self._store.url, 0)
        while True:
            if not last or self._store.get(_key(last)) is None:
                last = max(self._entries(), default=0)
            last = max((position.number for position in self.after(last)), default=last)
            # Pruning deletes the oldest entries first. So if the entry before ours is still there, ours is at the end
            # of the journal, and not in a gap that pruning has just left.
            if self._store.create(_key(last + 1), content) and (not last or self._store.get(_key(last)) is not None):
                _last_seen[self._store.url] = last + 1
                return

    def prunable(self, cutoff: datetime) -> list[Entry]:
        """The entries from before a time, oldest first. The last entry always stays, so that numbers never repeat."""
        entries = list(self._entries().values())[:-1]
        return entries[: next((at for at, entry in enumerate(entries) if entry.modified > cutoff), len(entries))]
