"""Measuring the search: its recall and precision on transcribed pages, and its speed as the collection grows."""

import random
import statistics
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hastalipi.collection.collection import Collection
from hastalipi.collection.images import PageImage
from hastalipi.collection.readings import NewPage
from hastalipi.collection.records import KeptLine, KeptPage
from hastalipi.collection.terms import tokens
from hastalipi.files import fingerprint
from hastalipi.reading.results import Word

SHORTEST_QUERY = 5  # Code points.

_RESPELLED = 0.15  # The share of a copy's words that get another letter, so that the vocabulary grows with the pages.
_LETTERS = "কখগঘচছজঝটঠডতথদধনপফবভমরলশসহ"
_NO_IMAGE = PageImage("png", b"-", b"-")
_QUERIES, _FREQUENT = 100, 10


class Accuracy(NamedTuple):
    """Counted over pairs of a query and a page."""

    queries: int
    recall: float
    precision: float


class Speed(NamedTuple):
    """Milliseconds of processor time, with the index up to date."""

    pages: int
    median_query: float
    slowest_query: float
    slowest_phrase: float
    listing: float
    """For the totals, 50 documents, 200 pages and the 20 next lines to check."""
    listing_megabytes: float
    """The most that Python holds meanwhile."""


def accuracy(collection: Collection, transcripts: Mapping[str, str]) -> Accuracy:
    """Search for every long word of some pages' transcripts. A page is right if a word of it starts with the query."""
    written = {id: set(tokens(text)) for id, text in transcripts.items()}
    queries = sorted({word for words in written.values() for word in words if len(word) >= SHORTEST_QUERY})
    right = wanted = given = 0
    for query in queries:
        relevant = {id for id, words in written.items() if any(word.startswith(query) for word in words)}
        found = {hit.id for hit in collection.search(query, limit=None)} & written.keys()
        right, wanted, given = right + len(found & relevant), wanted + len(relevant), given + len(found)
    return Accuracy(len(queries), right / max(wanted, 1), right / max(given, 1))


def _respelled(word: Word, rng: random.Random) -> Word:
    old, new = rng.choice(word.text), rng.choice(_LETTERS)
    candidates = tuple(replace(each, text=each.text.replace(old, new, 1)) for each in word.candidates)
    return replace(word, text=candidates[0].text, candidates=candidates)


def _copied_line(line: KeptLine, rng: random.Random) -> KeptLine:
    words = tuple(_respelled(word, rng) if rng.random() < _RESPELLED else word for word in line.words)
    return line.model_copy(update={"words": words, "text": " ".join(word.text for word in words)})


def copies(pages: Sequence[KeptPage], numbers: range) -> Iterator[NewPage]:
    """Pages to fill a collection with: the readings of real ones with some words changed, and without images."""
    for number in numbers:
        page, rng, id = pages[number % len(pages)], random.Random(number), fingerprint(number)
        lines = tuple(_copied_line(line, rng) for line in page.lines)
        yield NewPage(page.model_copy(update={"id": id, "document": id, "lines": lines}), _NO_IMAGE)


def _milliseconds(action: Callable[[], object]) -> float:
    started = time.process_time()
    action()
    return 1000 * (time.process_time() - started)


def speed(collection: Collection, pages: Sequence[KeptPage]) -> Speed:
    """Time the most frequent words and pairs of words of some pages, and others at random, each for its first hits."""
    lines = [tokens(line.text) for page in pages for line in page.lines]
    words = Counter(word for line in lines for word in line)
    pairs = Counter(" ".join(line[at : at + 2]) for line in lines for at in range(len(line) - 1))

    def times(counts: Counter[str]) -> list[float]:
        chosen = [query for query, _ in counts.most_common(_FREQUENT)]
        chosen += random.Random(0).sample(sorted(counts), min(_QUERIES, len(counts)))
        return [_milliseconds(partial(collection.search, query)) for query in chosen] or [0.0]

    def listing() -> object:
        return collection.totals(), collection.documents(), collection.pages(), collection.next_to_check()

    count, single = collection.totals().pages, times(words)
    listed = statistics.median(_milliseconds(listing) for _ in range(9))
    tracemalloc.start()
    listing()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Speed(count, statistics.median(single), max(single), max(times(pairs)), listed, peak / 1e6)
