"""Rescoring a word's candidates by the words and marks around it, with bigrams and with Word2Vec."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, product

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.language.bigrams import FEATURES, BigramModel
from hastalipi.reading.language.word2vec import WordVectors
from hastalipi.script import bare
from hastalipi.script.punctuation import split_tokens

_NEIGHBOURS = 2  # Word2Vec looks at so many words on each side.
_LIKELIEST = 4  # The bigrams are summed over so many readings of each neighbour.
_SHARPNESS = 0.5  # About the weight that the bigrams get, which makes the sum over a neighbour's readings exact.

Chances = dict[str, float]


def with_word_vectors(nbests: Sequence[NBest], model: WordVectors) -> list[NBest]:
    """Add the feature ``context``: how well each candidate fits the words around it by Word2Vec."""
    places = [at for at, nbest in enumerate(nbests) if not nbest.is_gap]
    words, known = [bare(nbests[at].text) for at in places], list(nbests)
    for number, at in enumerate(places):
        around = words[max(number - _NEIGHBOURS, 0) : number] + words[number + 1 : number + 1 + _NEIGHBOURS]
        if around and "prior" in nbests[at].features:
            fits = model.fits([bare(text) for text in nbests[at].texts], around)
            known[at] = nbests[at].with_features({"context": fits})
    return known


def _nearest(readings: Iterable[list[tuple[list[str], float]]], end: int) -> list[Chances]:
    """For each word, the chances of the token just before it. A neighbour that is read as nothing is skipped."""
    found: list[Chances] = [{}]
    for likeliest in readings:
        chances: Chances = {}
        for tokens, chance in likeliest:
            for token, share in ({tokens[end]: 1.0} if tokens else found[-1]).items():
                chances[token] = chances.get(token, 0) + chance * share
        best = sorted(chances.items(), key=lambda item: -item[1])[:_LIKELIEST]
        total = sum(chance for _, chance in best)
        found.append({token: chance / total for token, chance in best})
    return found[:-1]


def _junctions(before: Chances, tokens: Sequence[str], after: Chances) -> list[tuple[Chances, Chances]]:
    """The possible tokens on the left and on the right of each boundary within a candidate and at its two ends."""
    return [junction for junction in pairwise([before, *({token: 1.0} for token in tokens), after]) if all(junction)]


def with_bigrams(nbests: Sequence[NBest], model: BigramModel) -> list[NBest]:
    """Add the bigram features: how well each candidate follows the word before it and leads to the word after it."""
    readings = [[(split_tokens(text), chance) for text, chance in each.likeliest(_LIKELIEST)] for each in nbests]
    befores, afters = _nearest(readings, -1), _nearest(readings[::-1], 0)[::-1]
    doubtful = [at for at, nbest in enumerate(nbests) if len(nbest.texts) > 1]
    by_text = [_junctions(befores[at], split_tokens(text), afters[at]) for at in doubtful for text in nbests[at].texts]
    junctions = list(chain.from_iterable(by_text))
    affinities = model.of_pairs([pair for junction in junctions for pair in product(*junction)])
    shares = np.array([one * other for left, right in junctions for one in left.values() for other in right.values()])
    at_junctions = _sums(
        shares[:, None] * np.exp(_SHARPNESS * affinities), [len(left) * len(right) for left, right in junctions]
    )
    values, known, start = _sums(np.log(at_junctions) / _SHARPNESS, list(map(len, by_text))), list(nbests), 0
    for at in doubtful:
        own = values[start : (start := start + len(nbests[at].texts))]
        known[at] = nbests[at].with_features(dict(zip(FEATURES, own.T, strict=True)))
    return known


def _sums(rows: NDArray[np.float64], counts: Sequence[int]) -> NDArray[np.float64]:
    """The sums of runs of so many rows."""
    owners = np.arange(len(counts)).repeat(np.array(counts, np.intp))
    return np.stack([np.bincount(owners, column, len(counts)) for column in rows.T], axis=1).astype(np.float64)
