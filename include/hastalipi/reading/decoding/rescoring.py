"""Gathering the candidates for words, and scoring them against lattices and the language model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.calibration import Weights
from hastalipi.reading.ctc.beam_search import best_texts
from hastalipi.reading.ctc.lattice import Lattice, likelihoods
from hastalipi.reading.decoding.nbest import Column, NBest
from hastalipi.reading.language.language_model import LanguageModel, is_spelled
from hastalipi.reading.language.word_lists import WordList
from hastalipi.reading.recognition import Recognition
from hastalipi.script import bare, label_fault

Language = LanguageModel | WordList | None
Rows = NDArray[np.float64]
"""The log-likelihoods of one word's candidates, with a row for each lattice of the word."""

_CLEAR_ODDS = 2.5  # With these log-odds, the greedy reading of a common word is accepted without a search.
_RARITY_WEIGHT = 0.5  # A rarer word needs so much higher log-odds for each nat by which it is rarer.
_COMMON_WORD = -7.0  # The log-probability of a common word.
_RARE_WORD = -13.0  # The log-probability of a rare word.
_KEPT_CANDIDATES = 8  # So many of the first pass's candidates go into the second.
_FREE_CANDIDATES = 4  # In the second pass, each lattice adds so many from a search without a lexicon.
_MIN_LOG_LIKELIHOOD = -40.0  # A lattice that rules a candidate out counts no lower than this in a mean.


class Evidence(NamedTuple):
    """Lattices to score candidates against, and the features that are made from the scores."""

    lattices: Sequence[Sequence[Lattice]]
    """For each time that a recognizer was run, a lattice for each word."""
    features: Callable[[Rows], dict[str, Column]]


def _any_lattice(rows: Rows) -> Column:
    """The log of the mean likelihood, which is high if any one lattice supports a candidate."""
    return np.asarray(np.logaddexp.reduce(rows, axis=0) - math.log(len(rows)))


def _tempered(scores: Column) -> Column:
    """The square root limits the weight of a lattice that rules a text out, which one wrong cut is enough to do."""
    return np.asarray(-np.sqrt(np.maximum(1 - scores, 0)))


def _own_evidence(name: str, nbests: Sequence[NBest]) -> Evidence:
    return Evidence([[each.leading.lattice for each in nbests]], lambda rows: {name: rows[0]})


def fused_evidence(
    nbests: Sequence[NBest], crnn: Sequence[Sequence[Lattice]], hybrid: Sequence[Sequence[Lattice]]
) -> list[Evidence]:
    """The first pass, the mean of the CRNN's lattices of the cut-out word, and the best of the hybrid recognizer's."""
    return [
        _own_evidence("sequence", nbests),
        Evidence(crnn, lambda rows: {"whole": _tempered(np.maximum(rows, _MIN_LOG_LIKELIHOOD).mean(axis=0))}),
        Evidence(hybrid, lambda rows: {"hybrid": _tempered(_any_lattice(rows))}),
    ]


def hybrid_evidence(lattices: Sequence[Sequence[Lattice]]) -> list[Evidence]:
    """The hybrid recognizer at several widths. Most of its errors are wrong cuts, and one right cut is enough."""

    def features(rows: Rows) -> dict[str, Column]:
        return {"hybrid": (best := _any_lattice(rows)), "agreement": rows.mean(axis=0) - best}

    return [Evidence(lattices, features)]


def _language_features(
    texts: Sequence[Sequence[str]], raws: Sequence[str], language: Language
) -> list[dict[str, Column]]:
    if not isinstance(language, LanguageModel) or not texts:
        return [{} for _ in texts]
    flat = list(chain.from_iterable(texts))
    priors, listed = language.priors(flat)
    known = {
        "prior": priors,
        "common": np.maximum(priors - _RARE_WORD, 0),
        "listed": listed.astype(np.float64),
        "length": np.array([len(bare(text)) for text in flat], np.float64),
        "raw": np.array([text == raw for own, raw in zip(texts, raws, strict=True) for text in own], np.float64),
    }
    spans = pairwise(accumulate(map(len, texts), initial=0))
    return [{name: column[start:stop] for name, column in known.items()} for start, stop in spans]


def rescore(
    nbests: Sequence[NBest],
    texts: Sequence[Sequence[str]],
    evidence: Sequence[Evidence],
    language: Language,
    raw_weights: Weights | None = None,
) -> list[NBest]:
    """Give each word the candidates in `texts`, with the features of all the evidence and of the language model.

    With `raw_weights`, a word's raw text becomes the candidate that the evidence alone ranks first by those weights.
    """
    seen: list[dict[str, Column]] = [{} for _ in nbests]
    for lattices, features in evidence:
        for own, *rows in zip(seen, *(likelihoods(each, texts) for each in lattices), strict=True):
            own |= features(np.array(rows))
    raws = [
        NBest(each.recognitions, each.raw, own, features, raw_weights).text if raw_weights else each.raw
        for each, own, features in zip(nbests, texts, seen, strict=True)
    ]
    known = _language_features(texts, raws, language)
    return [
        replace(each, raw=raw, texts=own, features=image | prior)
        for each, raw, own, image, prior in zip(nbests, raws, texts, seen, known, strict=True)
    ]


def _needs_search(raw: str, likelihood: float, language: LanguageModel | WordList) -> bool:
    """Whether a beam search could overturn the greedy reading. The rarer its word, the surer the image has to be."""
    if isinstance(language, WordList) or language.weighs_number(raw):
        return True
    if not is_spelled(raw):
        return False
    odds = likelihood - math.log(max(-math.expm1(likelihood), 1e-9))
    return odds + _RARITY_WEIGHT * min(language.log_probability(bare(raw)) - _COMMON_WORD, 0) <= _CLEAR_ODDS


def decode(name: str, recognitions: Sequence[Recognition], language: Language, weights: Weights) -> list[NBest]:
    """The n-best lists of the recognizer `name`: greedy decoding, and a beam search for the words that need one."""
    raws = [each.lattice.text() for each in recognitions]
    scores = likelihoods([each.lattice for each in recognitions], [[raw] for raw in raws])
    nbests = [
        NBest({name: each}, raw, [raw], {name: own}, weights)
        for each, raw, own in zip(recognitions, raws, scores, strict=True)
    ]
    if language is None:
        return nbests
    places = [at for at, raw in enumerate(raws) if _needs_search(raw, scores[at].item(), language)]
    doubtful = [nbests[at] for at in places]
    texts = language.candidates([each.leading.lattice for each in doubtful], [each.raw for each in doubtful])
    for at, nbest in zip(places, rescore(doubtful, texts, [_own_evidence(name, doubtful)], language), strict=True):
        nbests[at] = nbest
    return nbests


def pooled_candidates(nbests: Sequence[NBest], second: Sequence[Lattice], language: Language) -> list[list[str]]:
    """For each word, its best candidates so far and those that a second recognizer's lattice suggests."""
    sources = [[[each.texts[at] for at in np.argsort(-each.scores)[:_KEPT_CANDIDATES].tolist()] for each in nbests]]
    if isinstance(language, WordList):
        sources.append(language.candidates(second, [each.text() for each in second]))
    else:
        sources.append([[each.raw] for each in nbests])
        for lattices in ([each.leading.lattice for each in nbests], second):
            found = best_texts(lattices, _FREE_CANDIDATES)
            sources.append([[text for text in own if not label_fault(text)] for own in found])
        if language:
            sources.append(language.fits(second, [each.raw for each in nbests]))
    return [list(dict.fromkeys(chain(*own))) for own in zip(*sources, strict=True)]


def widened_candidates(
    nbests: Sequence[NBest], stretched: Sequence[Sequence[Lattice]], language: LanguageModel | WordList
) -> list[list[str]]:
    """For each word, all its candidates so far and those that its lattices at other widths suggest."""
    found = [language.candidates(lattices, [each.text() for each in lattices]) for lattices in stretched]
    return [list(dict.fromkeys(chain(nbest.texts, *own))) for nbest, *own in zip(nbests, *found, strict=True)]
