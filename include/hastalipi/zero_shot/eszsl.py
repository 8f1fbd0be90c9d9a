"""ESZSL (Romera-Paredes and Torr 2015): a closed-form map from features to signatures."""

from collections.abc import Sequence
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics.pairwise import linear_kernel, rbf_kernel

from hastalipi.zero_shot.signatures import Matrix

Kernel = Literal["linear", "gaussian"]

_PENALTIES = list(product((10.0 ** np.arange(-3, 3)).tolist(), repeat=2))
_WIDTHS = (0.5, 1.0, 2.0)


class Images(NamedTuple):
    """Images of some words: a row of features for each, and the number of its word."""

    features: Matrix
    words: NDArray[np.intp]

    def only(self, words: NDArray[np.intp]) -> "Images":
        """Those of some of the words."""
        kept = np.isin(self.words, words)
        return Images(self.features[kept], self.words[kept])


def _unit(rows: Matrix) -> Matrix:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12)


class _Problem:
    """V = (KᵀK + γI)⁻¹ K Y S (SᵀS + λI)⁻¹, with one eigendecomposition of K for all signatures and penalties."""

    def __init__(self, seen: Images, unseen: Images, width: float | None) -> None:
        centre = seen.features.mean(axis=0)
        known, new = _unit(seen.features - centre), _unit(unseen.features - centre)
        own, cross = (
            rbf_kernel(rows, known, gamma=0.5 / width**2) if width else linear_kernel(rows, known)
            for rows in (known, new)
        )
        self._values, vectors = np.linalg.eigh(own)
        self._seen, labels = np.unique(seen.words, return_inverse=True)
        self._unseen, self._truth = np.unique(unseen.words, return_inverse=True)
        self._left, self._right = cross @ vectors, vectors.T @ np.eye(len(self._seen))[labels]

    def accuracy(self, signatures: Matrix, gamma: float, lambda_: float) -> float:
        """The share of the unseen images for which their own word scores highest."""
        centred = _unit(signatures - signatures[self._seen].mean(axis=0))
        known, candidates = centred[self._seen], centred[self._unseen]
        mapped = np.linalg.solve(known @ known.T + lambda_ * np.eye(len(known)), known @ candidates.T)
        scores = (self._left * (self._values / (self._values**2 + gamma))) @ (self._right @ mapped)
        return float((scores.argmax(axis=1) == self._truth).mean())


def zero_shot_accuracies(seen: Images, unseen: Images, signatures: Sequence[Matrix], kernel: Kernel) -> list[float]:
    """For each table with a signature for every word, the accuracy on the unseen words.

    The parameters are searched on a fifth of the seen words.
    """
    words = np.random.default_rng(0).permutation(np.unique(seen.words))
    held, rest = (seen.only(part) for part in np.split(words, [len(words) // 5]))
    widths: tuple[float | None, ...] = _WIDTHS if kernel == "gaussian" else (None,)
    trials = {width: _Problem(rest, held, width) for width in widths}
    chosen = [
        max(product(widths, _PENALTIES), key=lambda each: trials[each[0]].accuracy(table, *each[1]))
        for table in signatures
    ]
    finals = {width: _Problem(seen, unseen, width) for width in {width for width, _ in chosen}}
    return [finals[width].accuracy(table, *pair) for table, (width, pair) in zip(signatures, chosen, strict=True)]
