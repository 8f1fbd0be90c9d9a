"""The weights by which candidates are ranked and confidence is given. They are fitted on validation writers."""

from typing import Literal

from pydantic import BaseModel

CONFIDENCE_FEATURES = ("bias", "margin", "likelihood", "certainty", "clarity", "listed", "length")

# The weights that apply until a calibration has been fitted.
_ROUGH_MARKS = {"ngram": 0.3, "ending": 0.3}
_ROUGH_MARK_CONFIDENCE = {"margin": 0.8}
_ROUGH_FUSED = {"sequence": 0.7, "hybrid": 1.5}
_ROUGH_ALONE = 0.8
_ROUGH_LANGUAGE = {"prior": 0.4, "length": 0.4, "raw": 0.3}

Subject = Literal["words", "lines", "numbers", "marks"]
"""What is chosen among: cut-out words, the words of a line, numbers of several digits, or the marks in a gap."""


def weights_key(engine: str, subject: Subject) -> str:
    """Where a calibration keeps an engine's weights for a subject."""
    return engine if subject == "words" else f"{engine}/{subject}"


class Weights(BaseModel, frozen=True, allow_inf_nan=False):
    """The weights for one way of reading. A feature that is not named has the weight 0."""

    ranking: dict[str, float]
    """A linear model that ranks a word's candidates. Its features are each recognizer's log-likelihood, under its name;
    ``whole``, for the cut-out word at several widths; ``prior``, ``common``, ``listed``, ``length`` and ``raw`` from
    the language model; and in running text ``context`` (Word2Vec), ``ngram`` and ``ending``.
    """
    confidence: dict[str, float] = {"bias": 1.0, "margin": 0.3, "likelihood": 0.5}
    """A logistic regression on `CONFIDENCE_FEATURES`: the chance that a word of the model's script is read right."""
    script: dict[str, float] = {"bias": 9.0}
    """A second logistic regression: the chance that the ink is such a word at all."""


class Calibration(BaseModel, frozen=True):
    """The weights of each engine, with the speller and without. Those of other subjects than words are under keys
    such as ``fused/lines``.
    """

    spelled: dict[str, Weights] = {}
    unspelled: dict[str, Weights] = {}

    def over(self, other: "Calibration") -> "Calibration":
        """These weights, and another calibration's for whatever these lack."""
        return Calibration(spelled=other.spelled | self.spelled, unspelled=other.unspelled | self.unspelled)

    def weights(self, engine: str, spell: bool, subject: Subject = "words") -> Weights:
        """An engine's weights for a subject, or else those for words, or rough ones if none were fitted."""
        fitted = self.spelled if spell else self.unspelled
        if own := fitted.get(weights_key(engine, subject)):
            return own
        if subject == "marks":
            return Weights(ranking={engine: 1.0} | _ROUGH_MARKS, confidence=_ROUGH_MARK_CONFIDENCE)
        image = _ROUGH_FUSED if engine == "fused" else {engine: _ROUGH_ALONE}
        rough = Weights(ranking=image | (_ROUGH_LANGUAGE if spell else {}))
        return fitted.get(engine, rough)
