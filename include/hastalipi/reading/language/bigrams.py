"""A bigram language model of running text, over words and marks and over their endings."""

import re
import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from hastalipi.script.punctuation import split_tokens

ENTRY = np.dtype([("gap", "<u2"), ("value", "i1")])
"""The table is sorted by key, and holds each key as its distance from the one before."""

FEATURES = ("ngram", "ending")

_STEPS_PER_NAT = 8  # A value is stored in one byte, in steps of an eighth of a nat.
_FILLER = -128  # The value of the entries that only keep the distance between two keys within 16 bits.
_LONGEST_GAP = 65535
_DISCOUNT = 0.8  # For absolute discounting.
_ENDING = 2  # Code points. Bangla inflects at the end: করেছে and বলেছে are both followed by a দাঁড়ি.
_ANY = np.uint64(0)
_NUMBER = re.compile("[০-৯]+")

Hashes = NDArray[np.uint64]


@lru_cache(maxsize=65536)
def _hashes(token: str) -> tuple[int, int]:
    """The hashes of a token and of its ending. All numbers count as one word."""
    token = _NUMBER.sub("০", token)
    return zlib.crc32(token.encode()) + 1, zlib.crc32(token[-_ENDING:].encode(), 1) + 1


def _hashed(tokens: Iterable[str]) -> Hashes:
    return np.fromiter(chain.from_iterable(map(_hashes, tokens)), np.uint64).reshape(-1, 2)


def _keys(firsts: Hashes, seconds: Hashes | np.uint64) -> NDArray[np.uint32]:
    mixed = (firsts * np.uint64(0x9E3779B97F4A7C15) + seconds) * np.uint64(0xD6E8FEB86659FD93)
    return np.asarray(mixed >> np.uint64(32), np.uint32)


def _estimated(firsts: Hashes, seconds: Hashes) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
    """Keys and their values, by absolute discounting: each pair's, and under `_ANY` that of all unseen followers."""
    keys, at, counts = np.unique(_keys(firsts, seconds), return_index=True, return_counts=True)
    leaders, leader_of = np.unique(firsts[at], return_inverse=True)
    totals = np.bincount(leader_of, counts)
    left_over = _DISCOUNT * np.bincount(leader_of) / totals
    follower_of = np.unique(seconds[at], return_inverse=True)[1]
    shares = np.bincount(follower_of, counts)[follower_of] / len(seconds)
    ratios = (counts - _DISCOUNT) / totals[leader_of] / shares + left_over[leader_of]
    return np.concatenate([keys, _keys(leaders, _ANY)]), np.log(np.concatenate([ratios, left_over]))


class BigramModel:
    """The pointwise mutual information of neighbouring tokens, and of their endings, under hashes of the pairs.

    It is 0 for a token that the corpus lacks, so an unknown word or a name is not held back after a rare word.
    """

    def __init__(self, table: NDArray[np.void]) -> None:
        self.table = table
        self._keys, self._values = np.cumsum(table["gap"], dtype=np.uint32), table["value"]

    @classmethod
    def of(cls, texts: Iterable[str], most_pairs: int) -> "BigramModel":
        """Estimate it from lines of normalized text, of which no more are read than give `most_pairs` neighbours."""
        rows, count = [_hashed([])], 0
        for text in texts:
            rows.append(_hashed(split_tokens(text)))
            if (count := count + len(rows[-1])) >= most_pairs:
                break
        firsts, seconds = np.concatenate([row[:-1] for row in rows]), np.concatenate([row[1:] for row in rows])
        found = [_estimated(firsts[:, level], seconds[:, level]) for level in range(2)]
        fillers = np.arange(0, 2**32, _LONGEST_GAP).astype(np.uint32)
        keys, first = np.unique(np.concatenate([*(keys for keys, _ in found), fillers]), return_index=True)
        values = [*((own * _STEPS_PER_NAT).round().clip(-127, 127) for _, own in found), np.full(len(fillers), _FILLER)]
        table = np.zeros(len(keys), ENTRY)
        table["gap"], table["value"] = np.diff(keys, prepend=0), np.concatenate(values)[first]
        return cls(table)

    def _looked_up(self, keys: NDArray[np.uint32], missing: NDArray[np.float64] | float) -> NDArray[np.float64]:
        # Sorted keys are found faster, because each search touches much the same memory as the one before.
        distinct, which = np.unique(keys, return_inverse=True)
        at = np.minimum(self._keys.searchsorted(distinct), len(self._keys) - 1)[which.reshape(keys.shape)]
        found = (self._keys[at] == keys) & (self._values[at] != _FILLER)
        return np.where(found, self._values[at] / _STEPS_PER_NAT, missing)

    def affinities(self, firsts: Sequence[str], seconds: Sequence[str]) -> NDArray[np.float64]:
        """In nats, for each of `firsts` followed by each of `seconds`, and for each of `FEATURES`."""
        return self._between(_hashed(firsts)[:, None], _hashed(seconds)[None])

    def of_pairs(self, pairs: Sequence[tuple[str, str]]) -> NDArray[np.float64]:
        """Like `affinities`, with a row for each pair."""
        return self._between(_hashed(first for first, _ in pairs), _hashed(second for _, second in pairs))

    def _between(self, before: Hashes, after: Hashes) -> NDArray[np.float64]:
        return self._looked_up(_keys(before, after), self._looked_up(_keys(before, _ANY), 0.0))
