"""What the words and marks around a choice say about its candidates."""

from collections.abc import Iterable, Sequence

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


def _nearest(choices: Iterable[Choice], end: int) -> list[Chances]:
    """For each choice, what the last token before it may be. A neighbour that may be nothing lets the next through."""
    found: list[Chances] = [{}]
    for choice in choices:
        chances: Chances = {}
        for text, chance in choice.likeliest(_LIKELIEST):
            tokens = split_tokens(text)
            for token, share in ({tokens[end]: 1.0} if tokens else found[-1]).items():
                chances[token] = chances.get(token, 0) + chance * share
        found.append(dict(sorted(chances.items(), key=lambda item: -item[1])[:_LIKELIEST]))
    return found[:-1]


def _summed(affinities: NDArray[np.float64], chances: Chances) -> NDArray[np.float64]:
    """Affinities with each reading of a neighbour, along the first axis, as one."""
    if not chances:
        return np.zeros(affinities.shape[1:])
    shares = np.array(list(chances.values()))
    return np.asarray(np.log(np.tensordot(shares / shares.sum(), np.exp(_SHARPNESS * affinities), 1)) / _SHARPNESS)


def with_ngrams(choices: Sequence[Choice], model: NgramModel) -> list[Choice]:
    """The choices, each knowing how its candidates follow what may stand before it and lead to what may come after."""
    known = list(choices)
    sides = zip(_nearest(choices, -1), _nearest(choices[::-1], 0)[::-1], strict=True)
    for at, (choice, (before, after)) in enumerate(zip(choices, sides, strict=True)):
        if len(choice.texts) == 1:
            continue
        tokens = [split_tokens(text) for text in choice.texts]
        firsts, lasts = ([own[end] if own else "" for own in tokens] for end in (0, -1))
        values = _summed(model.affinities(list(before), firsts), before)
        values += _summed(model.affinities(lasts, list(after)).transpose(1, 0, 2), after)
        for row, own in enumerate(tokens):
            if not own:
                values[row] = _summed(_summed(model.affinities(list(before), list(after)), before), after)
            elif len(own) > 1:
                values[row] += model.affinities(own[:-1], own[1:]).diagonal().sum(axis=1)
        known[at] = choice.with_features(dict(zip(FEATURES, values.T, strict=True)))
    return known
