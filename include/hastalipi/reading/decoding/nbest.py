"""The n-best list of one word: its candidate texts, their scores, and the confidence in the best."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.calibration import Subject, Weights
from hastalipi.reading.language.language_model import is_spelled
from hastalipi.reading.recognition import Recognition
from hastalipi.reading.results import MIN_CANDIDATE_CONFIDENCE, Candidate
from hastalipi.script import FOREIGN, visible_text

Column = NDArray[np.float64]

_MAY_BE_FOREIGN = re.compile(f"[0-9{FOREIGN}]")
_MAX_ALTERNATIVES = 4
# The features of confidence are clipped to these limits, so that one extreme value cannot outweigh the others.
_MAX_MARGIN = 10.0
_MIN_LIKELIHOOD = -10.0
_MIN_DOUBT = 1e-3
_MIN_CLARITY = -3.0
_FOREIGN_LETTERS = 3  # One foreign token stands for about so many letters.


@dataclass(frozen=True)
class NBest:
    """The candidates for one word. Each feature is a column with a number for each candidate."""

    recognitions: Mapping[str, Recognition]
    """What each recognizer made of the word. That of the first pass comes first."""
    raw: str
    """The text without the language model."""
    texts: Sequence[str]
    features: Mapping[str, Column]
    weights: Weights
    subject: Subject = "words"

    @property
    def is_gap(self) -> bool:
        """Whether the candidates are the marks that may stand between two words."""
        return self.subject == "marks"

    @property
    def is_foreign(self) -> bool:
        """Whether the recognizer took the word for one in another script, or for Western digits."""
        if not _MAY_BE_FOREIGN.search(self.raw):
            return False
        foreign = _FOREIGN_LETTERS * self.raw.count(FOREIGN) + sum("0" <= character <= "9" for character in self.raw)
        return not self.is_gap and foreign > sum(map(str.isalpha, self.raw))

    @property
    def leading(self) -> Recognition:
        """The recognition of the first pass."""
        return next(iter(self.recognitions.values()))

    @cached_property
    def scores(self) -> Column:
        """The candidates' log-probabilities, up to a constant."""
        return np.asarray(
            np.dot([self.weights.ranking.get(name, 0.0) for name in self.features], [*self.features.values()])
        )

    @cached_property
    def text(self) -> str:
        """The best candidate."""
        return self.texts[0 if len(self.texts) == 1 else int(self.scores.argmax())]

    def likeliest(self, most: int) -> list[tuple[str, float]]:
        """The best few candidates, each with its share of the probability of all."""
        if len(self.texts) == 1:
            return [(self.texts[0], 1.0)]
        scores = self.scores.tolist()  # For so few numbers, lists are faster than arrays.
        best = max(scores)
        odds = [math.exp(score - best) for score in scores]
        total, ranked = sum(odds), sorted(zip(self.texts, odds, strict=True), key=itemgetter(1), reverse=True)
        return [(text, own / total) for text, own in ranked[:most]]

    def pruned(self, width: float) -> "NBest":
        """Without the candidates that are more than `width` nats behind the best."""
        if len(self.texts) == 1 or (kept := self.scores >= self.scores.max() - width).all():
            return self
        features = {name: column[kept] for name, column in self.features.items()}
        return replace(self, texts=list(compress(self.texts, kept)), features=features)

    def alternatives(self) -> tuple[str, ...]:
        """The next best candidates that have any chance."""
        if len(self.texts) == 1:
            return ()
        others = self.likeliest(_MAX_ALTERNATIVES + 1)[1:]
        texts = (visible_text(text) for text, chance in others if chance > MIN_CANDIDATE_CONFIDENCE)
        return tuple(text for text in dict.fromkeys(texts) if text and text != visible_text(self.text))

    def candidates(self, confidence: float, shown: Callable[[str], str] = visible_text) -> tuple[Candidate, ...]:
        """The list for a result, given the calibrated `confidence` in the best. `shown` gives each candidate's text.

        The others keep their odds against the best, and together never get more than the best one leaves over.
        """
        (best, lead), *others = self.likeliest(len(self.texts))
        scale = min(confidence / lead, (1 - confidence) / (1 - lead)) if lead < 1 else 0
        chances: dict[str, float] = {}
        for text, chance in others:
            if scale * chance < MIN_CANDIDATE_CONFIDENCE:
                break
            if (visible := shown(text)) and visible != shown(best):
                chances[visible] = min(chances.get(visible, 0) + scale * chance, confidence)
        ranked = sorted(chances.items(), key=lambda item: -item[1])
        return Candidate(shown(best), confidence), *(Candidate(*each) for each in ranked)

    def likelihood(self) -> float:
        """The CTC log-likelihood of the best candidate in the first pass."""
        return float(self.features[next(iter(self.recognitions))][self.scores.argmax()])

    def margin(self) -> float:
        """The lead of the best candidate over all the others together, in nats."""
        *others, best = sorted(self.scores.tolist())
        return -math.log(max(sum(math.exp(score - best) for score in others), math.exp(-_MAX_MARGIN)))

    def evidence(self) -> dict[str, float]:
        """The features from which the confidence in the best candidate is computed."""
        best, likelihood = int(self.scores.argmax()), self.likelihood()
        best_path = float(self.leading.lattice.frames.max(axis=1).sum())
        return {
            "bias": 1.0,
            "margin": self.margin(),
            "likelihood": max(likelihood, _MIN_LIKELIHOOD),
            "certainty": -math.log(max(1 - math.exp(likelihood), _MIN_DOUBT)),
            "clarity": max(best_path / max(len(self.raw), 2), _MIN_CLARITY),
            "listed": float(self.features["listed"][best] if "listed" in self.features else is_spelled(self.raw)),
            "length": math.log1p(len(self.texts[best])),
        }

    def foreign_chance(self) -> float:
        """The highest probability that any frame of the first pass gives to writing in another script."""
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

    def with_features(self, known: Mapping[str, Column]) -> "NBest":
        """The same candidates, with more features."""
        return replace(self, features={**self.features, **known})
