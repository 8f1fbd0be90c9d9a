"""What the words and marks around a choice say about its candidates."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise, product

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.spelling.context import ContextModel
from hastalipi.reading.spelling.ngrams import FEATURES, NgramModel
from hastalipi.reading.spelling.speller import bare
from hastalipi.reading.text.choice import Choice
from hastalipi.script.punctuation import split_tokens

_NEIGHBOURS = 2
_LIKELIEST = 4
_SHARPNESS = 0.5  # About the weight that the bigrams get, which makes the sum over a neighbour's readings exact.

Chances = dict[str, float]


def with_word_vectors(choices: Sequence[Choice], model: ContextModel) -> list[Choice]:
    """The choices, each knowing how Word2Vec likes its candidates among the words around it."""
    places = [at for at, choice in enumerate(choices) if not choice.is_gap]
    words, known = [bare(choices[at].text) for at in places], list(choices)
    for number, at in enumerate(places):
        around = words[max(number - _NEIGHBOURS, 0) : number] + words[number + 1 : number + 1 + _NEIGHBOURS]
        if around and "prior" in choices[at].features:
            fits = model.fits([bare(text) for text in choices[at].texts], around)
            known[at] = choices[at].with_features({"context": fits})
    return known


def _nearest(readings: Iterable[list[tuple[list[str], float]]], end: int) -> list[Chances]:
    """For each choice, what the last token before it may be. A neighbour that may be nothing lets the next through."""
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


def _seams(before: Chances, tokens: Sequence[str], after: Chances) -> list[tuple[Chances, Chances]]:
    """What may meet at each place where a candidate's tokens touch one another or their neighbours."""
    return [seam for seam in pairwise([before, *({token: 1.0} for token in tokens), after]) if all(seam)]


def with_ngrams(choices: Sequence[Choice], model: NgramModel) -> list[Choice]:
    """The choices, each knowing how its candidates follow what may stand before it and lead to what may come after."""
    readings = [[(split_tokens(text), chance) for text, chance in each.likeliest(_LIKELIEST)] for each in choices]
    befores, afters = _nearest(readings, -1), _nearest(readings[::-1], 0)[::-1]
    doubtful = [at for at, choice in enumerate(choices) if len(choice.texts) > 1]
    by_text = [_seams(befores[at], split_tokens(text), afters[at]) for at in doubtful for text in choices[at].texts]
    seams = list(chain.from_iterable(by_text))
    affinities = model.of_pairs([pair for seam in seams for pair in product(*seam)])
    shares = np.array([one * other for left, right in seams for one in left.values() for other in right.values()])
    at_seams = _sums(
        shares[:, None] * np.exp(_SHARPNESS * affinities), [len(left) * len(right) for left, right in seams]
    )
    values, known, start = _sums(np.log(at_seams) / _SHARPNESS, list(map(len, by_text))), list(choices), 0
    for at in doubtful:
        own = values[start : (start := start + len(choices[at].texts))]
        known[at] = choices[at].with_features(dict(zip(FEATURES, own.T, strict=True)))
    return known


def _sums(rows: NDArray[np.float64], counts: Sequence[int]) -> NDArray[np.float64]:
    """The sums of runs of so many rows."""
    owners = np.arange(len(counts)).repeat(np.array(counts, np.intp))
    return np.stack([np.bincount(owners, column, len(counts)) for column in rows.T], axis=1).astype(np.float64)
