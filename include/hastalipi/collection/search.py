"""Word spotting: finding a query's words among the candidates of every word in the collection."""

import json
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from hastalipi.collection.postings import CERTAIN, LINE_BITS, PROBABILITY_BITS, WORD_BITS
from hastalipi.collection.terms import folded, match_weight, tokens
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import Box, enclosing

MOST_WORDS = 20

_APART = 0.5  # The weight of a query's words where they are on one page, but do not follow one another.
_AFTER_EVERY_TERM = "\U0010ffff"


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


class _Matches(NamedTuple):
    """Runs of words, by the places of their first and last words, in ascending order."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]
    scores: NDArray[np.float64]

    def where(self, chosen: NDArray[np.bool_]) -> "_Matches":
        return _Matches(self.first[chosen], self.last[chosen], self.scores[chosen])

    @property
    def pages(self) -> NDArray[np.int64]:
        return self.first >> (LINE_BITS + WORD_BITS)


def query_words(query: str) -> list[str]:
    """The tokens of a query. Raises a `DataError` if there are none, or too many."""
    if not (words := [token for token in tokens(query) if folded(token)]):
        raise DataError("There is no word to search for; type at least one letter or digit.")
    if len(words) > MOST_WORDS:
        raise DataError(f"A query may have up to {MOST_WORDS} words, and this one has {len(words)}.")
    return words


def _word_matches(database: sqlite3.Connection, word: str) -> _Matches:
    """Every place that may hold a word. The probabilities of the candidates that match in one place add up."""
    postings, weights, term = [np.empty(0, np.int64)], [np.empty(0)], folded(word)
    # One row for each spelling is many times faster to fetch than one row for each posting.
    for found, spelling, listed in database.execute(
        "SELECT term, spelling, group_concat(posting) FROM postings"
        " WHERE term >= ? AND term < ? GROUP BY term, spelling",
        [term, term + _AFTER_EVERY_TERM],
    ):
        if weight := match_weight(word, spelling or found):
            postings.append(np.fromstring(listed, np.int64, sep=","))
            weights.append(np.full(len(postings[-1]), weight))
    packed = np.concatenate(postings)
    places, inverse = np.unique(packed >> PROBABILITY_BITS, return_inverse=True)
    scores = np.bincount(inverse, (packed & CERTAIN) / CERTAIN * np.concatenate(weights), len(places))
    return _Matches(places, places, np.minimum(scores, 1.0))


def _followed_by(runs: _Matches, word: _Matches) -> _Matches:
    """The runs that a word continues: in the next place or, as in ১২/০৫, in the same one."""
    at = np.searchsorted(word.first, runs.last + 1, "right") - 1
    found = (at >= 0) & (word.first[at] >= runs.last)
    return _Matches(runs.first, word.first[at], runs.scores * word.scores[at]).where(found)


def _best_on_page(word: _Matches, pages: NDArray[np.int64]) -> NDArray[np.float64]:
    """A word's best score on each of some pages, all of which have it."""
    own, starts = np.unique(word.pages, return_index=True)
    return np.maximum.reduceat(word.scores, starts)[np.searchsorted(own, pages)]


def _matches(database: sqlite3.Connection, query: Sequence[str]) -> _Matches:
    """On the pages that have all the words: each run of them in order, and each word that is in no such run."""
    words = {word: _word_matches(database, word) for word in dict.fromkeys(query)}
    if len(words) == 1:
        return words[query[0]]
    pages = np.unique(words[query[0]].pages)
    for each in words.values():
        pages = pages[np.isin(pages, each.pages)]
    words = {word: each.where(np.isin(each.pages, pages)) for word, each in words.items()}
    runs = words[query[0]]
    if not len(pages):
        return runs
    for word in query[1:]:
        runs = _followed_by(runs, words[word])
    # A word by itself is as good a hit as the least certain of the query's words on its page.
    weakest = np.min([_best_on_page(each, pages) for each in words.values()], axis=0)
    taken = np.concatenate([np.minimum(runs.first + step, runs.last) for step in range(len(query))])
    found = [runs._replace(scores=runs.scores ** (1 / len(query)))]
    for each in words.values():
        apart = each.where(~np.isin(each.first, taken))
        found.append(
            apart._replace(scores=_APART * np.minimum(apart.scores, weakest[np.searchsorted(pages, apart.pages)]))
        )
        taken = np.concatenate([taken, apart.first])
    return _Matches(*map(np.concatenate, zip(*found, strict=True)))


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
    found, start = _matches(database, query), max(offset, 0)
    chosen = np.lexsort((found.first, -found.scores))[start : None if limit is None else start + max(limit, 0)]
    return [_hit(database, query, *row) for row in zip(*(each[chosen].tolist() for each in found), strict=True)]
