"""Choosing where a line parts into words."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hastalipi.reading.ctc.gaps import Gap
from hastalipi.reading.spelling.speller import Speller, bare
from hastalipi.reading.text.choice import Choice
from hastalipi.script import FOREIGN

Span = tuple[int, int]
Pair = tuple[str, str]

# How ways of parting a line are compared, in nats beside the image's own evidence.
_PRIOR_WEIGHT = 0.45
_NGRAM_WEIGHT = 0.4
_PER_WORD = 1.0
_FOREIGN_COST = 8.0
_PER_CODE_POINT = 0.5


def _best_spans(
    gaps: Sequence[Gap], words: dict[Span, Choice], priors: Mapping[str, float], follows: Mapping[Pair, float]
) -> list[Span]:
    """The words that between them read best, by the Viterbi algorithm. Gaps within a word are as wide as any."""
    # A path has its score, its last word, and its spans.
    paths: list[list[tuple[float, str, list[Span]]]] = [[(0.0, "", [])], *([] for _ in gaps[1:])]
    for (first, last), choice in words.items():
        text = choice.text
        own = (
            choice.likelihood()
            + math.log(gaps[last].chance)
            + (priors[text] + _PER_CODE_POINT * len(text)) * bool(text)
        )
        score, before, spans = max(
            (score + _NGRAM_WEIGHT * follows.get((before, text), 0), before, spans)
            for score, before, spans in paths[first]
        )
        paths[last].append((score + own, text or before, [*spans, (first, last)]))
    return max(paths[-1])[2]


def _neighbours(words: dict[Span, Choice]) -> Iterator[Pair]:
    """The words that may follow one another. One that is read as nothing lets the word before it through."""
    ending = {0: {""}}
    for (first, last), choice in words.items():
        ending.setdefault(last, set()).update([choice.text] if choice.text else ending[first])
        yield from ((before, choice.text) for before in ending[first] if choice.text)


def chosen_spans(speller: Speller, gaps: Sequence[list[Gap]], words: Sequence[dict[Span, Choice]]) -> list[list[Span]]:
    """For each line, the spans of its words. The speller is asked once for all lines."""
    doubtful = {at: found for at, found in enumerate(words) if len(found) != len(gaps[at]) - 1}
    texts = [choice.text for found in doubtful.values() for choice in found.values()]
    # The speller takes a foreign mark for punctuation, which would let it swallow the word beside it for nothing.
    costs = [_FOREIGN_COST * (FOREIGN in text and bool(bare(text))) for text in texts]
    priors = dict(zip(texts, (speller.priors(texts)[0] * _PRIOR_WEIGHT + _PER_WORD - costs).tolist(), strict=True))
    pairs = [pair for found in doubtful.values() for pair in _neighbours(found)]
    follows = dict(zip(pairs, speller.ngrams.of_pairs(pairs)[:, 0].tolist(), strict=True)) if speller.ngrams else {}
    return [
        _best_spans(gaps[at], found, priors, follows) if at in doubtful else list(found)
        for at, found in enumerate(words)
    ]
