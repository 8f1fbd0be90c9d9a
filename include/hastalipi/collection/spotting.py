"""Word spotting: the places in the collection that may hold a query's words, and the chance that they do."""

import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.collection import terms
from hastalipi.collection.postings import CERTAIN, LINE_BITS, PROBABILITY_BITS, WORD_BITS

_APART = 0.5  # The weight of a query's words where they are on one page, but do not follow one another.
_IN_TWO = 0.5  # The weight of a word that was written or read as two.
_AFTER_EVERY_TERM = "\U0010ffff"


class Matches(NamedTuple):
    """Runs of words, by the places of their first and their last word."""

    first: NDArray[np.int64]
    last: NDArray[np.int64]
    scores: NDArray[np.float64]

    def where(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> "Matches":
        """Some of the runs."""
        return Matches(self.first[chosen], self.last[chosen], self.scores[chosen])

    @property
    def pages(self) -> NDArray[np.int64]:
        """The key of each run's page."""
        return self.first >> (LINE_BITS + WORD_BITS)


def _united(found: Sequence[Matches]) -> Matches:
    """Runs in the order of their places. Of several that start in one place, the one that is listed first stays."""
    joined = Matches(*map(np.concatenate, zip(*found, strict=True)))
    return joined.where(np.unique(joined.first, return_index=True)[1])


def _places(
    database: sqlite3.Connection, condition: str, values: Sequence[str], weigh: Callable[[str], float], least: float = 0
) -> Matches:
    """The places of the postings that meet a condition. The probabilities of the candidates in one place add up."""
    postings, weights = [np.empty(0, np.int64)], [np.empty(0)]
    # One row for each spelling is many times faster to fetch than one row for each posting.
    for term, spelling, listed in database.execute(
        f"SELECT term, spelling, group_concat(posting) FROM postings WHERE {condition} GROUP BY term, spelling", values
    ):
        if weight := weigh(spelling or term):
            postings.append(np.fromstring(listed, np.int64, sep=","))
            weights.append(np.full(len(postings[-1]), weight))
    packed = np.concatenate(postings)
    places, inverse = np.unique(packed >> PROBABILITY_BITS, return_inverse=True)
    probabilities = (packed & CERTAIN) / CERTAIN
    scores = np.minimum(np.bincount(inverse, probabilities * np.concatenate(weights), len(places)), 1.0)
    return Matches(places, places, scores).where(np.bincount(inverse, probabilities, len(places)) >= least)


def _lookup(
    database: sqlite3.Connection, wanted: Sequence[str], weigh: Callable[[str], float], least: float
) -> Matches:
    return _places(database, "term IN (SELECT value FROM json_each(?))", [json.dumps(wanted)], weigh, least)


def _followed_by(runs: Matches, word: Matches, same_place: bool) -> Matches:
    """The runs that a word continues in the next place or, as in ১২/০৫, in the same one."""
    if not len(word.first):
        return word
    at = np.searchsorted(word.first, runs.last + 1, "right") - 1
    found = (at >= 0) & (word.first[at] >= runs.last + (not same_place))
    return Matches(runs.first, word.last[at], runs.scores * word.scores[at]).where(found)


def _in_two_parts(database: sqlite3.Connection, word: str) -> Iterator[Matches]:
    """Where a long word stands with a space in it, as পার্বত্য শোভাময় for পার্বত্যশোভাময়."""
    for parts in terms.halves(word):
        if all(database.execute("SELECT 1 FROM postings WHERE term = ? LIMIT 1", [part]).fetchone() for part in parts):
            first, second = (_lookup(database, [part], lambda _: 1, terms.LIKELY) for part in parts)
            joined = _followed_by(first, second, same_place=False)
            yield joined._replace(scores=_IN_TWO * joined.scores)


def _near_misses(database: sqlite3.Connection, word: str) -> Matches:
    """Where the model doubted a word that is nearly the wanted one, though none of its candidates is."""
    keys = terms.near_miss_keys(terms.folded(word))
    doubtful = [
        row[0]
        for row in database.execute("SELECT spelling FROM postings WHERE term IN (?, ?) GROUP BY term, spelling", keys)
    ]
    weights = terms.near_misses(word, doubtful)
    condition = "term IN (?, ?) AND spelling IN (SELECT value FROM json_each(?))"
    return _places(database, condition, [*keys, json.dumps(list(weights))], weights.__getitem__)


def _word_matches(database: sqlite3.Connection, word: str) -> Matches:
    term, weigh, least = terms.folded(word), partial(terms.match_weight, word), terms.least_probability(word)
    if terms.takes_any_ending(word):
        found = [_places(database, "term >= ? AND term < ?", [term, term + _AFTER_EVERY_TERM], weigh, least)]
    else:
        found = [_lookup(database, terms.inflected(term), weigh, least)]
    found += _in_two_parts(database, word)
    is_missing = not any(len(each.first) for each in found)
    if len(word) >= (terms.NEAR_MISSES_FROM if is_missing else terms.ALWAYS_NEAR_MISSES_FROM) and not word.isdecimal():
        found.append(_near_misses(database, word))
    return _united(found)


def _best_on_page(word: Matches, pages: NDArray[np.int64]) -> NDArray[np.float64]:
    """A word's best score on each of some pages, all of which have it."""
    own, starts = np.unique(word.pages, return_index=True)
    return np.maximum.reduceat(word.scores, starts)[np.searchsorted(own, pages)]


def _outside(word: Matches, runs: Matches) -> Matches:
    if not len(runs.first):
        return word
    at = np.searchsorted(runs.first, word.first, "right") - 1
    return word.where((at < 0) | (runs.last[at] < word.first))


def matches(database: sqlite3.Connection, query: Sequence[str]) -> Matches:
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
        runs = _followed_by(runs, words[word], same_place=True)
    # A word by itself is as good a hit as the least certain of the query's words on its page.
    weakest = np.min([_best_on_page(each, pages) for each in words.values()], axis=0)
    found = [runs._replace(scores=runs.scores ** (1 / len(query)))]
    for each in words.values():
        apart = _outside(each, runs)
        found.append(
            apart._replace(scores=_APART * np.minimum(apart.scores, weakest[np.searchsorted(pages, apart.pages)]))
        )
    return _united(found)
