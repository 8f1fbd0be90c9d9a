"""A search: from the text of a query to one page of its hits."""

import json
import sqlite3
from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel

from hastalipi.collection import spotting
from hastalipi.collection.postings import LINE_BITS, WORD_BITS
from hastalipi.collection.terms import folded, match_weight, tokens
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import Box, enclosing

MOST_WORDS = 20


class Hit(BaseModel, frozen=True):
    """A word that answers a query, or several words that follow one another."""

    id: str
    """The id of its page."""
    source: str
    page: int
    box: Box
    text: str
    """The candidate that matched, which need not be the one that the page shows."""
    score: float
    """From 0 to 1. It is the candidate's probability, and less for an inflected form or a variant spelling."""
    line: str
    context: str
    """The text of the line."""
    rotation: int
    """The degrees by which to turn the box clockwise."""


def query_words(query: str) -> list[str]:
    """The tokens of a query. Raises a `DataError` if there are none, or too many."""
    if not (words := [token for token in tokens(query) if folded(token)]):
        raise DataError("There is no word to search for; type at least one letter or digit.")
    if len(words) > MOST_WORDS:
        raise DataError(f"A query may have up to {MOST_WORDS} words, and this one has {len(words)}.")
    return words


def _hit(database: sqlite3.Connection, query: Sequence[str], first: int, last: int, score: float) -> Hit:
    id, source, number, line, context, rotation, packed = database.execute(
        "SELECT p.id, p.source, p.number, l.id, l.text, l.rotation, l.words"
        f" FROM lines l JOIN pages p ON p.key = l.key >> {LINE_BITS} WHERE l.key = ?",
        [first >> WORD_BITS],
    ).fetchone()
    start = first % (1 << WORD_BITS)
    boxes, candidates = zip(*json.loads(packed)[start : start + last - first + 1], strict=True)

    def matches(text: str) -> bool:
        return any(match_weight(word, token) for token in tokens(text) for word in query)

    text = " ".join(next(filter(matches, texts), texts[0]) for texts in candidates)
    place = {"id": id, "source": source, "page": number, "box": enclosing(list(boxes)), "rotation": rotation}
    return Hit(**place, text=text, score=round(score, 4), line=line, context=context)


def search(database: sqlite3.Connection, query: Sequence[str], offset: int, limit: int | None) -> list[Hit]:
    """Some of the hits of a query's words, the best first. Equal ones keep the order of their pages and lines."""
    found, start = spotting.matches(database, query), max(offset, 0)
    chosen = np.lexsort((found.first, -found.scores))[start : None if limit is None else start + max(limit, 0)]
    return [_hit(database, query, *row) for row in zip(*(each[chosen].tolist() for each in found), strict=True)]
