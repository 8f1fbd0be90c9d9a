"""A character n-gram model, which gives a probability to words that are not in the lexicon."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from hastalipi.script import Alphabet

ORDER = 4
ENTRY = np.dtype([("key", "<u4"), ("log_probability", "<f2"), ("log_backoff", "<f2")])

_EDGE, _UNKNOWN = 254, 255  # The bytes for the boundary of a word and for a token outside the alphabet.
_UNSEEN = -12.0  # The log-probability of a token that the model has never seen.


def _windows(words: Iterable[str], alphabet: Alphabet) -> tuple[NDArray[np.uint32], NDArray[np.intp]]:
    """Each n-gram of some words as one number with a byte for each token, and the index of its word."""
    labels = [alphabet.label(word) for word in words]
    counts = np.array([len(label) + 1 for label in labels], np.intp)
    edge, owners = (-1,) * (ORDER - 1), np.arange(len(labels)).repeat(counts)
    classes = np.fromiter(chain(edge, *(label + edge for label in labels)), np.intp)
    tokens = np.where(classes < 0, _EDGE, np.where(classes < min(len(alphabet), _UNKNOWN), classes, _UNKNOWN))
    keys = tokens[:-3] << 24 | tokens[1:-2] << 16 | tokens[2:-1] << 8 | tokens[3:]
    return keys[np.arange(len(owners)) + (ORDER - 2) * owners].astype(np.uint32), owners


def _last(keys: NDArray[np.uint32], length: int) -> NDArray[np.uint32]:
    return keys & np.uint32(256**length - 1)


class LetterModel:
    """A 4-gram model of drawn tokens with Witten-Bell smoothing, in one table sorted by n-gram."""

    def __init__(self, table: NDArray[np.void], alphabet: Alphabet) -> None:
        self.table, self._alphabet = table, alphabet
        self._keys = np.ascontiguousarray(table["key"])

    @classmethod
    def of(cls, words: Iterable[str], alphabet: Alphabet) -> "LetterModel":
        """Estimate it from distinct words: an unknown word resembles the rare ones more than the common ones."""
        windows, _ = _windows(words, alphabet)
        entries: dict[int, list[float]] = {}
        shorter = np.full(len(windows), 1 / len(alphabet))
        for length in range(1, ORDER + 1):
            grams, first, which, counts = np.unique(_last(windows, length), True, True, True)
            contexts, context_of, kinds = np.unique(grams >> 8, return_inverse=True, return_counts=True)
            totals = np.bincount(context_of, counts) + kinds
            probabilities = (counts + kinds[context_of] * shorter[first]) / totals[context_of]
            for key, probability in zip(grams.tolist(), np.log(probabilities).tolist(), strict=True):
                entries[key] = [probability, 0.0]
            for key, backoff in zip(contexts.tolist(), np.log(kinds / totals).tolist(), strict=True):
                entries.setdefault(key, [_UNSEEN, 0.0])[1] = backoff
            shorter = probabilities[which]
        return cls(np.array([(key, *entries[key]) for key in sorted(entries)], ENTRY), alphabet)

    def _looked_up(
        self, keys: NDArray[np.uint32], field: str, missing: NDArray[np.float64] | float
    ) -> NDArray[np.float64]:
        at = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self.table[field][at].astype(np.float64), missing)

    def log_probabilities(self, words: Sequence[str]) -> NDArray[np.float64]:
        """The log-probability of each word's spelling."""
        windows, owners = _windows(words, self._alphabet)
        scores = self._looked_up(_last(windows, 1), "log_probability", _UNSEEN)
        for length in range(2, ORDER + 1):
            grams = _last(windows, length)
            backed_off = np.add(scores, self._looked_up(grams >> np.uint32(8), "log_backoff", 0.0))
            scores = self._looked_up(grams, "log_probability", backed_off)
        return np.bincount(owners, scores, len(words)).astype(np.float64)
