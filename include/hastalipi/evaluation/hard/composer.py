"""Composing the hard set from one split of a snapshot. The same data always gives the same pages."""

import zlib
from collections.abc import Sequence

import numpy as np

from hastalipi.datasets.snapshot import Snapshot
from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.gating_sets import OpenSet
from hastalipi.evaluation.hard.conditions import ON_DIGITS, ON_WORDS, Sheet
from hastalipi.evaluation.hard.writing import (
    WORDS_ON_LINE,
    boxed_row,
    digits_by_writer,
    sum_row,
    word_rows,
    words_by_writer,
)
from hastalipi.evaluation.pairing import LEAST_UNITS

HARD_SET = "the hard set"
VERSION = 1
"""Raise it when a change to this package changes the pages."""

ROWS_ON_PAGE = 4


def _largest(snapshot: Snapshot, kind: str, split: str) -> list[str]:
    """Of several sets of one kind, only the largest is used, since the others may hold the same writing again."""
    sets = [info for info in snapshot.named("words", "characters").values() if info.kind == kind]
    sets = sorted((info for info in sets if info.splits.get(split)), key=lambda info: -info.splits[split])
    return [info.reference for info in sets[:1]]


def source_sets(snapshot: Snapshot, split: str = "test") -> list[str]:
    """The references of the sets that the words and the digits come from."""
    return _largest(snapshot, "words", split) + _largest(snapshot, "characters", split)


class Composer:
    """Composes pages from the words and the digits of one split's writers."""

    def __init__(self, snapshot: Snapshot, open_set: OpenSet, split: str = "test") -> None:
        words, characters = (
            [image for reference in _largest(snapshot, kind, split) for image in open_set(reference).images(split)]
            for kind in ("words", "characters")
        )
        self._words, self._digits = words_by_writer(words), digits_by_writer(characters)

    @property
    def conditions(self) -> list[str]:
        """The conditions that there is writing for."""
        return [*(ON_DIGITS if self._digits else ()), *(ON_WORDS if self._words else ())]

    def page(self, condition: str, number: int, rows: int = ROWS_ON_PAGE) -> Example:
        """One page of a condition. It depends on nothing but the arguments, and the writers take turns."""
        seed = zlib.crc32(condition.encode())
        rng = np.random.default_rng([seed, number])
        writers = list(self._digits if condition in ON_DIGITS else self._words)
        writer = writers[np.random.default_rng(seed).permutation(len(writers))[number % len(writers)]]
        if condition in ON_DIGITS:
            lines = [(sum_row if condition == "sums" else boxed_row)(self._digits[writer], rng) for _ in range(rows)]
        else:
            lines = word_rows(self._words[writer], rows, rng)
        sheet = Sheet(lines, rng)
        (ON_DIGITS | ON_WORDS)[condition](sheet)
        return Example(sheet.scanned(), "\n".join(line.text for line in lines), writer, f"{condition}-{number + 1}")

    def pages(self, count: int, conditions: Sequence[str] = (), rows: int = ROWS_ON_PAGE) -> list[Example]:
        """So many pages, shared evenly among some conditions, or among all."""
        conditions = conditions or self.conditions
        return [self.page(conditions[at % len(conditions)], at // len(conditions), rows) for at in range(count)]

    def hard_set(self, most_pages: int) -> list[Example]:
        """The gate's set. It is empty unless five writers have given words, and it is small if their words are few."""
        enough_for = sum(map(len, self._words.values())) // (ROWS_ON_PAGE * WORDS_ON_LINE)
        if len(self._words) < LEAST_UNITS or enough_for < len(self.conditions):
            return []
        return self.pages(min(most_pages, enough_for))
