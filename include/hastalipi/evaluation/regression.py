"""The regressions that give the weights of ranking and of confidence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, log_expit, logsumexp

from hastalipi.reading.calibration import CONFIDENCE_FEATURES, Weights
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.script import is_bangla

Vector = NDArray[np.float64]
Labelled = Sequence[tuple[NBest, str]]

_PULL = 1.0  # How strongly weights are held to where they start; it decides when the words are few.
_RAW_BONUSES = np.arange(0, 4, 0.125)


def fit_ranking(labelled: Labelled, start: dict[str, float]) -> dict[str, float]:
    """The weights under which the right candidates are likeliest (a conditional logit).

    A word counts by its length, as it does in the CER. The short ones are the commonest, and need the language least.
    """
    usable = [(choice, label) for choice, label in labelled if len(choice.texts) > 1 and label in choice.texts]
    if not usable:
        return start
    names = sorted({name for choice, _ in usable for name in choice.features})
    features = np.zeros((len(usable), max(len(choice.texts) for choice, _ in usable), len(names)))
    absent = np.zeros(features.shape[:2])
    for row, (choice, _) in enumerate(usable):
        absent[row, len(choice.texts) :] = -np.inf
        for name, column in choice.features.items():
            features[row, : len(column), names.index(name)] = np.maximum(column, -100)
    counts = np.array([max(len(label), 1) for _, label in usable], np.float64)
    counts /= counts.mean()
    right = counts @ features[np.arange(len(usable)), [list(choice.texts).index(label) for choice, label in usable]]
    initial = np.array([start.get(name, 0.0) for name in names])

    def cost(weights: Vector) -> tuple[float, Vector]:
        scores = features @ weights + absent
        totals = logsumexp(scores, axis=1, keepdims=True)
        expected = np.einsum("wc,wcf->f", counts[:, None] * np.exp(scores - totals), features)
        away = weights - initial
        return counts @ totals[:, 0] - right @ weights + _PULL * away @ away, expected - right + 2 * _PULL * away

    # A view that does not help gets no say, and never a contrary one.
    bounds = [(None if name in ("length", "listed", "raw", "dari") else 0, None) for name in names]
    return dict(zip(names, minimize(cost, initial, jac=True, bounds=bounds).x.round(4).tolist(), strict=True))


def reweighed(labelled: Labelled, weights: Weights) -> Labelled:
    return [(replace(choice, weights=weights), label) for choice, label in labelled]


def careful(labelled: Labelled, ranking: dict[str, float], allowed: float) -> dict[str, float]:
    """Raise the unspelled reading's bonus until the speller changes few enough of the words that were read right."""
    right = [(choice, label) for choice, label in labelled if choice.raw == label and is_bangla(label)]
    for bonus in _RAW_BONUSES.tolist():
        raised = ranking | {"raw": ranking.get("raw", 0) + bonus}
        spoiled = sum(choice.text != label for choice, label in reweighed(right, Weights(ranking=raised)))
        if spoiled <= allowed:
            break
    return raised


def fit_logistic(choices: Sequence[NBest], outcomes: Sequence[bool], start: dict[str, float]) -> dict[str, float]:
    """A logistic regression from a choice's evidence to an outcome. Better evidence never lowers the chance."""
    evidence = np.array([[known[name] for name in CONFIDENCE_FEATURES] for known in map(NBest.evidence, choices)])
    signs = np.where(outcomes, 1, -1)
    bounds = [(None if name in ("bias", "length") else 0, None) for name in CONFIDENCE_FEATURES]
    initial = np.array([start.get(name, 0.0) for name in CONFIDENCE_FEATURES])

    def cost(weights: Vector) -> tuple[float, Vector]:
        margins, away = signs * (evidence @ weights), weights - initial
        return -log_expit(margins).sum() + 0.1 * _PULL * away @ away, -(
            signs * expit(-margins)
        ) @ evidence + 0.2 * _PULL * away

    return dict(
        zip(CONFIDENCE_FEATURES, minimize(cost, initial, jac=True, bounds=bounds).x.round(4).tolist(), strict=True)
    )
