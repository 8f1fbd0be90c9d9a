"""Postings: where a term stands and how likely it is there, as one integer, so that numpy can rank many at once."""

from collections.abc import Iterator, Sequence

from hastalipi.collection.terms import LEAST_PROBABILITY, folded, tokens
from hastalipi.reading.results import Line

# From the highest bits down, a posting holds the page, the line, the word and the probability. Without the
# probability, it is the word's place.
LINE_BITS, WORD_BITS, PROBABILITY_BITS = 14, 10, 14
CERTAIN = (1 << PROBABILITY_BITS) - 1

Posting = tuple[str, str, int]
"""A term, the token's own spelling if that is another, and the integer."""


def line_key(page: int, line: int) -> int:
    """The number of a line among those of all pages."""
    return page << LINE_BITS | line


def _spellings(lines: Sequence[Line]) -> Iterator[tuple[int, int, str, float]]:
    """Each line's and word's index, with a token that may stand there and its probability."""
    for row, line in enumerate(lines):
        words = line.words[: 1 << WORD_BITS]
        for column, word in enumerate(words):
            for at, candidate in enumerate(word.candidates):
                # What the page shows is always found, however unsure the model was of it.
                probability = candidate.confidence if at else max(candidate.confidence, LEAST_PROBABILITY)
                yield from ((row, column, token, probability) for token in dict.fromkeys(tokens(candidate.text)))
        following = lines[row + 1].words if row + 1 < len(lines) else ()
        if (
            following
            and line.text.endswith("-")
            and (start := tokens(line.text))
            and (end := tokens(following[0].text))
        ):
            column = max(at for at, word in enumerate(words) if tokens(word.text))
            probability = max(words[column].confidence * following[0].confidence, LEAST_PROBABILITY)
            yield row, column, start[-1] + end[0], probability


def page_postings(page: int, lines: Sequence[Line]) -> set[Posting]:
    """The postings of every candidate of every word, and of the words that a hyphen divides between two lines."""
    summed: dict[tuple[str, int], float] = {}
    for row, column, token, probability in _spellings(lines):
        place = line_key(page, row) << WORD_BITS | column
        summed[token, place] = summed.get((token, place), 0) + probability
    return {
        (term, "" if term == token else token, place << PROBABILITY_BITS | round(min(probability, 1) * CERTAIN))
        for (token, place), probability in summed.items()
        if probability >= LEAST_PROBABILITY and (term := folded(token))
    }
