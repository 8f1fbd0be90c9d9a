"""How far readings are from their labels."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel
from rapidfuzz.distance import LCSseq, Levenshtein

from hastalipi.script import split_graphemes
from hastalipi.script.punctuation import is_mark, split_tokens

_RESAMPLES = 2000


class TextScores(BaseModel, frozen=True):
    """Figures over a set of readings. Characters are the code points of NFC text."""

    count: int
    cer: float
    """All edits over all characters of the labels."""
    mean_word_cer: float
    """The mean of each word's own CER, as the papers report it."""
    word_accuracy: float
    precision: float
    """The share of the characters read that are in the label, in order."""
    recall: float
    wer: float = 0
    """The word error rate: all edits of whole words over all words of the labels. Punctuation does not count."""


def edits(labels: Sequence[str], readings: Sequence[str]) -> NDArray[np.int64]:
    """The edit distance of each reading from its label."""
    return np.array([Levenshtein.distance(*pair) for pair in zip(labels, readings, strict=True)], np.int64)


def _words(text: str) -> list[str]:
    return [token for token in split_tokens(text) if not is_mark(token)]


def word_error_rate(labels: Sequence[str], readings: Sequence[str]) -> float:
    """The words that are substituted, left out or added, over the words of the labels."""
    pairs = [(_words(label), _words(reading)) for label, reading in zip(labels, readings, strict=True)]
    return sum(Levenshtein.distance(*pair) for pair in pairs) / max(sum(len(label) for label, _ in pairs), 1)


def text_scores(labels: Sequence[str], readings: Sequence[str]) -> TextScores:
    """Score readings against their labels."""
    distances = edits(labels, readings)
    lengths = np.array([len(label) for label in labels], np.int64)
    shared = sum(LCSseq.similarity(*pair) for pair in zip(labels, readings, strict=True))
    count = max(len(labels), 1)
    return TextScores(
        count=len(labels),
        cer=distances.sum() / max(lengths.sum(), 1),
        mean_word_cer=(distances / np.maximum(lengths, 1)).sum() / count,
        word_accuracy=(distances == 0).sum() / count,
        precision=shared / max(sum(map(len, readings)), 1),
        recall=shared / max(lengths.sum(), 1),
        wer=word_error_rate(labels, readings),
    )


def resampled_rates(errors: NDArray[np.int64], labels: Sequence[str], writers: Sequence[str]) -> NDArray[np.float64]:
    """Errors per character in bootstrap samples of the writers, whose words are not independent of each other.

    An image whose writer has no name is drawn by itself, and with fewer than five writers every image is.
    """
    _, groups = np.unique(
        [f"\n{at}" if writer == "" else writer for at, writer in enumerate(writers)], return_inverse=True
    )
    if groups.max() < 4:
        groups = np.arange(len(labels))
    totals = np.bincount(groups, errors)
    lengths = np.bincount(groups, [len(label) for label in labels])
    rng = np.random.default_rng(0)
    draws = (rng.integers(len(totals), size=len(totals)) for _ in range(_RESAMPLES))
    return np.array([totals[draw].sum() / max(lengths[draw].sum(), 1) for draw in draws])


def cer_interval(labels: Sequence[str], readings: Sequence[str], writers: Sequence[str]) -> tuple[float, float]:
    """The 95% interval of the CER."""
    low, high = np.quantile(resampled_rates(edits(labels, readings), labels, writers), [0.025, 0.975])
    return float(low), float(high)


def confusions(labels: Sequence[str], readings: Sequence[str], most: int = 12) -> list[tuple[str, str, int]]:
    """The commonest mistakes as (grapheme written, grapheme read, count); "" stands for a missed or added one."""
    counts: Counter[tuple[str, str]] = Counter()
    for label, reading in zip(labels, readings, strict=True):
        written, read = split_graphemes(label), split_graphemes(reading)
        for edit in Levenshtein.editops(written, read):
            source = "" if edit.tag == "insert" else written[edit.src_pos]
            counts[source, "" if edit.tag == "delete" else read[edit.dest_pos]] += 1
    return [(written, read, count) for (written, read), count in counts.most_common(most)]
