"""Choosing among the texts that a word may be."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, pairwise

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.ctc.lattice import Lattice, likelihoods
from hastalipi.reading.ctc.search import guesses
from hastalipi.reading.engines import Sighting
from hastalipi.reading.results import MIN_CANDIDATE_CONFIDENCE, Candidate
from hastalipi.reading.spelling.speller import Speller, WordList, bare
from hastalipi.reading.text.calibration import Subject, Weights
from hastalipi.script import FOREIGN, label_fault, visible_text
from hastalipi.script.letters import DIGITS

Language = Speller | WordList | None
Column = NDArray[np.float64]

_KEPT = 8
_OFFERED, _LEAST_CHANCE = 4, 0.002
_CLEAR = 2.5
_COMMON, _RARE = -7.0, -13.0  # The log-probabilities of a common word and of a rare one.

_WIDEST_MARGIN = 10.0
_RULED_OUT = -40.0


@dataclass(frozen=True)
class Choice:
    """The candidates for one word, with a column of numbers for each thing that is known about them."""

    sightings: Mapping[str, Sighting]
    """By view, the leading one first."""
    raw: str
    """What the image alone says."""
    texts: Sequence[str]
    features: Mapping[str, Column]
    weights: Weights
    subject: Subject = "words"

    @property
    def is_gap(self) -> bool:
        """Whether the candidates are the marks that may stand between two words."""
        return self.subject == "marks"

    @property
    def leading(self) -> Sighting:
        """The sighting of the engine that looked first."""
        return next(iter(self.sightings.values()))

    @cached_property
    def scores(self) -> Column:
        """The candidates' log-probabilities, but for a constant."""
        return np.asarray(
            np.dot([self.weights.ranking.get(name, 0.0) for name in self.features], [*self.features.values()])
        )

    @cached_property
    def text(self) -> str:
        """The best candidate."""
        return self.texts[int(self.scores.argmax())]

    def likeliest(self, most: int) -> list[tuple[str, float]]:
        """The best few candidates, each with its chance among all."""
        if len(self.texts) == 1:
            return [(self.texts[0], 1.0)]
        odds = np.exp(self.scores - self.scores.max())
        return [(self.texts[at], float(odds[at] / odds.sum())) for at in np.argsort(-odds)[:most].tolist()]

    def alternatives(self) -> tuple[str, ...]:
        """The next best candidates that have any chance."""
        others = (visible_text(text) for text, chance in self.likeliest(_OFFERED + 1)[1:] if chance > _LEAST_CHANCE)
        return tuple(text for text in dict.fromkeys(others) if text and text != visible_text(self.text))

    def candidates(self, confidence: float, shown: Callable[[str], str] = visible_text) -> tuple[Candidate, ...]:
        """The n-best list, given the calibrated `confidence` in the best candidate. `shown` gives each one's text.

        The others keep their odds against the best, and together never get more than the best one leaves over.
        """
        (best, lead), *others = self.likeliest(len(self.texts))
        scale, chances = min(confidence / lead, (1 - confidence) / max(1 - lead, 1e-12)), dict[str, float]()
        for text, chance in others:
            if (visible := shown(text)) and visible != shown(best):
                chances[visible] = min(chances.get(visible, 0) + scale * chance, confidence)
        ranked = sorted(chances.items(), key=lambda item: -item[1])
        likely = (Candidate(text, chance) for text, chance in ranked if chance >= MIN_CANDIDATE_CONFIDENCE)
        return Candidate(shown(best), confidence), *likely

    def likelihood(self) -> float:
        """The log-probability of the best candidate in the leading view."""
        return float(self.features[next(iter(self.sightings))][self.scores.argmax()])

    def margin(self) -> float:
        """The lead of the best candidate over all the others together, in nats."""
        *others, best = sorted(self.scores.tolist())
        return -math.log(max(sum(math.exp(score - best) for score in others), math.exp(-_WIDEST_MARGIN)))

    def evidence(self) -> dict[str, float]:
        """What confidence in the best candidate is made from."""
        best, likelihood = int(self.scores.argmax()), self.likelihood()
        return {
            "bias": 1.0,
            "margin": self.margin(),
            "likelihood": max(likelihood, -10.0),
            "certainty": -math.log(max(1 - math.exp(likelihood), 1e-3)),
            "clarity": max(float(self.leading.lattice.frames.max(axis=1).sum()) / max(len(self.raw), 2), -3.0),
            "listed": float(self.features["listed"][best])
            if "listed" in self.features
            else float(is_spelled(self.raw)),
            "length": math.log1p(len(self.texts[best])),
        }

    def foreign_chance(self) -> float:
        """The chance that the leading view gives to writing in another script, where that is greatest."""
        lattice = self.leading.lattice
        foreign = lattice.alphabet.classes.get(FOREIGN)
        return math.exp(lattice.frames[:, foreign].max()) if foreign else 0.0

    def confidence(self) -> float:
        """The chance that the best candidate is right."""
        return self._confidence

    @cached_property
    def _confidence(self) -> float:
        evidence, chance = self.evidence(), 1 - self.foreign_chance()
        for weights in (self.weights.script, self.weights.confidence):
            chance *= (1 + math.tanh(sum(weights.get(name, 0) * value for name, value in evidence.items()) / 2)) / 2
        return chance

    def with_features(self, known: Mapping[str, Column]) -> "Choice":
        """The same candidates, with more that is known."""
        return replace(self, features={**self.features, **known})


def is_spelled(raw: str) -> bool:
    """Numbers, bare punctuation and foreign writing are not the speller's business."""
    word = bare(raw)
    if len(word) <= 3 * raw.count(FOREIGN):
        return False
    return 2 * sum(character in DIGITS + "0123456789.,-/:" for character in word) < len(word)


def _is_clear(raw: str, likelihood: float, speller: Speller) -> bool:
    """Whether no search could overturn the best path. The rarer its word, the more sure the image has to be."""
    odds = likelihood - math.log(max(1 - math.exp(likelihood), 1e-9))
    return odds + 0.5 * min(speller.log_probability(bare(raw)) - _COMMON, 0) > _CLEAR


def _with_language(choices: list[Choice], language: Language) -> list[Choice]:
    if not isinstance(language, Speller) or not choices:
        return choices
    texts = [text for choice in choices for text in choice.texts]
    priors, listed = language.priors(texts)
    known = {
        "prior": priors,
        "common": np.maximum(priors - _RARE, 0),
        "listed": listed.astype(np.float64),
        "length": np.array([len(bare(text)) for text in texts], np.float64),
        "raw": np.array([text == choice.raw for choice in choices for text in choice.texts], np.float64),
    }
    spans = pairwise(accumulate((len(choice.texts) for choice in choices), initial=0))
    return [
        choice.with_features({name: column[start:stop] for name, column in known.items()})
        for choice, (start, stop) in zip(choices, spans, strict=True)
    ]


def _unspelled(view: str, sightings: Sequence[Sighting], weights: Weights) -> list[Choice]:
    raws = [[each.lattice.text()] for each in sightings]
    scores = likelihoods([each.lattice for each in sightings], raws)
    return [
        Choice({view: each}, raw[0], raw, {view: own}, weights)
        for each, raw, own in zip(sightings, raws, scores, strict=True)
    ]


def choose(view: str, sightings: Sequence[Sighting], language: Language, weights: Weights) -> list[Choice]:
    """Gather one view's candidates for each word, and score them against the image and the language."""
    choices = _unspelled(view, sightings, weights)
    if language is None:
        return choices
    doubtful = [
        at
        for at, each in enumerate(choices)
        if isinstance(language, WordList)
        or language.weighs_number(each.raw)
        or (is_spelled(each.raw) and not _is_clear(each.raw, each.features[view].item(), language))
    ]
    lattices = [sightings[at].lattice for at in doubtful]
    texts = language.candidates(lattices, [choices[at].raw for at in doubtful])
    searched = [
        Choice(choices[at].sightings, choices[at].raw, own, {view: scores}, weights)
        for at, own, scores in zip(doubtful, texts, likelihoods(lattices, texts), strict=True)
    ]
    for at, choice in zip(doubtful, _with_language(searched, language), strict=True):
        choices[at] = choice
    return choices


def _pooled(
    choices: Sequence[Choice], first: list[Lattice], second: list[Lattice], language: Language
) -> list[list[str]]:
    """For each word, its best candidates so far and those that a second lattice suggests."""
    sources = [[[each.texts[at] for at in np.argsort(-each.scores)[:_KEPT].tolist()] for each in choices]]
    if isinstance(language, WordList):
        sources.append(language.candidates(second, [each.text() for each in second]))
    else:
        sources.append([[each.raw] for each in choices])
        for lattices in (first, second):
            sources.append([[text for text in own if not label_fault(text)] for own in guesses(lattices, 4)])
        if language:
            sources.append(language.fits(second, [each.raw for each in choices]))
    return [list(dict.fromkeys(chain(*own))) for own in zip(*sources, strict=True)]


def _in_each(views: Sequence[Sequence[Lattice]], texts: Sequence[Sequence[str]]) -> list[NDArray[np.float64]]:
    """For each word, the likelihoods of its texts, with a row for each view."""
    return [np.array(rows) for rows in zip(*(likelihoods(lattices, texts) for lattices in views), strict=True)]


def reconsider(
    choices: Sequence[Choice],
    hybrid: Sequence[Sighting],
    language: Language,
    unspelled: Weights,
    spelled: Weights,
    others: Sequence[Sequence[Lattice]] = (),
) -> list[Choice]:
    """Add the hybrid engine's candidates to the sequence reader's best, and score them all against both.

    `others` has what a sequence reader saw in the same words when they were cut out, a list for each look.
    """
    first, second = [each.leading.lattice for each in choices], [each.lattice for each in hybrid]
    pooled = [
        replace(choice, sightings={**choice.sightings, "hybrid": sighting}, texts=own)
        for choice, sighting, own in zip(choices, hybrid, _pooled(choices, first, second, language), strict=True)
    ]
    return rescored(pooled, others or [first], [second], language, unspelled, spelled)


def _tempered(scores: Column) -> Column:
    """The root holds back a view that rules a text out, since one wrong cut or one odd stroke is enough for that."""
    return np.asarray(-np.sqrt(np.maximum(1 - scores, 0)))


def rescored(
    choices: Sequence[Choice],
    wholes: Sequence[Sequence[Lattice]],
    cuts: Sequence[Sequence[Lattice]],
    language: Language,
    unspelled: Weights,
    spelled: Weights,
) -> list[Choice]:
    """The same candidates, scored by their leading view, by all looks at the whole word, and by its best cut."""
    texts, fused = [choice.texts for choice in choices], []
    leading = likelihoods([each.leading.lattice for each in choices], texts)
    for choice, own, whole, cut in zip(choices, leading, _in_each(wholes, texts), _in_each(cuts, texts), strict=True):
        features = {
            "sequence": own,
            "whole": _tempered(np.maximum(whole, _RULED_OUT).mean(axis=0)),
            "hybrid": _tempered(np.logaddexp.reduce(cut, axis=0) - math.log(len(cut))),
        }
        both = replace(choice, features=features, weights=unspelled)
        raw = choice.raw if isinstance(language, WordList) else both.text
        fused.append(replace(both, raw=raw, weights=spelled if language else unspelled))
    return _with_language(fused, language)


def recut(
    choices: Sequence[Choice], stretched: Sequence[Sequence[Lattice]], language: Speller | WordList
) -> list[Choice]:
    """The hybrid engine's choices, with what it saw in the same words at other widths.

    Most of its errors are wrong cuts, and it cuts a narrower or a wider word differently. One right cut is enough.
    """
    found = [language.candidates(lattices, [each.text() for each in lattices]) for lattices in stretched]
    texts = [list(dict.fromkeys(chain(choice.texts, *own))) for choice, *own in zip(choices, *found, strict=True)]
    again = []
    for choice, own, rows in zip(
        choices, texts, _in_each([[each.leading.lattice for each in choices], *stretched], texts), strict=True
    ):
        any_cut = np.logaddexp.reduce(rows, axis=0) - math.log(len(rows))
        again.append(replace(choice, texts=own, features={"hybrid": any_cut, "agreement": rows.mean(axis=0) - any_cut}))
    return _with_language(again, language)
