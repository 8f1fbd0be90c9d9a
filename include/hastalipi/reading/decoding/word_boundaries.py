"""Choosing the word boundaries of a line among the gaps that its lattice allows."""

import math
from collections.abc import Iterator, Mapping, Sequence

from hastalipi.reading.ctc.gaps import Gap
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.script import FOREIGN, bare

Span = tuple[int, int]
Pair = tuple[str, str]

# Segmentations of a line are compared by the sum of these terms and the CTC log-likelihood, all in nats.
_PRIOR_WEIGHT = 0.45  # The weight of each word's log-probability.
_NGRAM_WEIGHT = 0.4  # The weight of each bigram's pointwise mutual information.
_PER_CODE_POINT = 0.5  # The length bonus, which offsets the lower prior of a long word.
_FOREIGN_COST = 8.0  # The penalty for a word that has both a foreign token and Bangla letters.


def _best_spans(
    gaps: Sequence[Gap], words: dict[Span, NBest], priors: Mapping[str, float], follows: Mapping[Pair, float]
) -> list[Span]:
    """The sequence of words with the best score, by the Viterbi algorithm."""
    # A path has its score, its last word, and its spans.
    paths: list[list[tuple[float, str, list[Span]]]] = [[(0.0, "", [])], *([] for _ in gaps[1:])]
    for (first, last), nbest in words.items():
        text = nbest.text
        own = (
            nbest.likelihood() + math.log(gaps[last].chance) + (priors[text] + _PER_CODE_POINT * len(text)) * bool(text)
        )
        score, before, spans = max(
            (score + _NGRAM_WEIGHT * follows.get((before, text), 0), before, spans)
            for score, before, spans in paths[first]
        )
        paths[last].append((score + own, text or before, [*spans, (first, last)]))
    return max(paths[-1])[2]


def _neighbours(words: dict[Span, NBest]) -> Iterator[Pair]:
    """The pairs of words that may follow one another. A word that is read as nothing is skipped."""
    ending = {0: {""}}
    for (first, last), nbest in words.items():
        ending.setdefault(last, set()).update([nbest.text] if nbest.text else ending[first])
        yield from ((before, nbest.text) for before in ending[first] if nbest.text)


def chosen_spans(
    language_model: LanguageModel, gaps: Sequence[list[Gap]], words: Sequence[dict[Span, NBest]]
) -> list[list[Span]]:
    """For each line, the spans of its words. The language model is asked once for all lines."""
    doubtful = {at: found for at, found in enumerate(words) if len(found) != len(gaps[at]) - 1}
    texts = [nbest.text for found in doubtful.values() for nbest in found.values()]
    # The prior ignores a foreign token as it does punctuation, so without a penalty that could absorb its neighbour.
    costs = [_FOREIGN_COST * (FOREIGN in text and bool(bare(text))) for text in texts]
    priors = dict(zip(texts, (language_model.priors(texts)[0] * _PRIOR_WEIGHT - costs).tolist(), strict=True))
    pairs = [pair for found in doubtful.values() for pair in _neighbours(found)]
    follows = dict(zip(pairs, language_model.bigrams.of_pairs(pairs)[:, 0].tolist(), strict=True))
    return [
        _best_spans(gaps[at], found, priors, follows) if at in doubtful else list(found)
        for at, found in enumerate(words)
    ]
