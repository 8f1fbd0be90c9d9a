"""Postings: where a term stands and how likely it is there, as one integer, so that numpy can rank many at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from hastalipi.collection import terms
from hastalipi.collection.terms import folded, tokens
from hastalipi.reading.results import Line, Word

# From the highest bits down, a posting holds the page, the line, the word and the probability. Without the
# probability, it is the word's place.
LINE_BITS, WORD_BITS, PROBABILITY_BITS = 14, 10, 14
CERTAIN = (1 << PROBABILITY_BITS) - 1

Posting = tuple[str, str, int]
"""A term, the token's own spelling if that is another, and the integer."""


def line_key(page: int, line: int) -> int:
    """The number of a line among those of all pages."""
    return page << LINE_BITS | line


def _posting(place: int, probability: float) -> int:
    return place << PROBABILITY_BITS | math.ceil(min(probability, 1) * CERTAIN)


def _word_postings(place: int, word: Word) -> Iterator[Posting]:
    """What the page shows is always found, however unsure the model was of it."""
    summed, shown = defaultdict[str, float](float), tokens(word.text)
    for candidate in word.candidates:
        for token in dict.fromkeys(tokens(candidate.text)):
            summed[token] += candidate.confidence
    for token, probability in summed.items():
        probability = max(probability, terms.LIKELY) if token in shown else probability
        if probability >= terms.LEAST_PROBABILITY and (term := folded(token)):
            yield term, "" if term == token else token, _posting(place, probability)
            if word.confidence < terms.DOUBTFUL and len(term) >= terms.NEAR_MISSES_FROM - 1:
                # Its probability is that of having been misread, shared among its candidates.
                misread = _posting(place, (1 - word.confidence) / len(summed))
                yield from ((key, term, misread) for key in terms.near_miss_keys(term))


def _hyphenated(line: Line, following: Line) -> tuple[int, Word] | None:
    """If a hyphen divides a word between two lines: the index of its first half, and the whole word."""
    written = [(at, word) for at, word in enumerate(line.words[: 1 << WORD_BITS]) if tokens(word.text)]
    if not (line.text.endswith("-") and written and following.words and (end := tokens(following.words[0].text))):
        return None
    at, start = written[-1]
    text = tokens(start.text)[-1] + end[0]
    return at, Word(text, text, start.confidence * following.words[0].confidence, start.box)


def page_postings(page: int, lines: Sequence[Line]) -> set[Posting]:
    """The postings of every candidate of every word, and of the words that a hyphen divides between two lines."""
    postings = set[Posting]()
    for row, line in enumerate(lines):
        divided = _hyphenated(line, lines[row + 1]) if row + 1 < len(lines) else None
        for column, word in [*enumerate(line.words[: 1 << WORD_BITS]), *filter(None, [divided])]:
            postings.update(_word_postings(line_key(page, row) << WORD_BITS | column, word))
    return postings
