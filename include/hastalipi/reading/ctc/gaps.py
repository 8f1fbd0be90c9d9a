"""Where a line's lattice may part two words, with a space or with marks of punctuation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.ctc.beam_search import best_texts
from hastalipi.reading.ctc.lattice import Lattice, likelihoods
from hastalipi.script import FOREIGN, Alphabet
from hastalipi.script.punctuation import is_mark

_POSSIBLE = 0.01
_CERTAIN = 0.997
_APART = 4  # In frames.
_MOST_JOINED = 3  # Doubtful gaps within one word.


@dataclass(frozen=True)
class Gap:
    """Some frames that may part two words."""

    start: int
    stop: int
    middle: int
    """The frames before it are the first word's, and the others the second's."""
    chance: float


@cache
def _partings(alphabet: Alphabet) -> tuple[str, ...]:
    return tuple(token for token in alphabet.tokens if token == " " or is_mark(token))


def _chances(lattice: Lattice, tokens: Sequence[str]) -> NDArray[np.float64]:
    columns = [lattice.alphabet.classes[token] for token in tokens]
    return np.asarray(np.exp(lattice.frames[:, columns].astype(np.float64)).sum(axis=1).clip(0, 1))


def _part_from_foreign(lattice: Lattice, parting: NDArray[np.float64], letter: NDArray[np.float64]) -> None:
    """Put a gap between a foreign word and a letter that stands well apart from it, if the network gave none."""
    if FOREIGN not in lattice.alphabet.classes:
        return
    foreign = _chances(lattice, [FOREIGN]) > 0.5
    for before, after in pairwise(np.flatnonzero(letter > 0.5).tolist()):
        if foreign[before] != foreign[after] and after - before > _APART and parting[before:after].max() < 0.5:
            parting[after - 2] = 1


def find_gaps(lattice: Lattice) -> list[Gap]:
    """The gaps from left to right. The line's two ends are among them, and hold any marks that stand there."""
    parting = _chances(lattice, _partings(lattice.alphabet))
    letter = 1 - parting - np.exp(lattice.frames[:, 0])
    _part_from_foreign(lattice, parting, letter)
    runs: list[list[int]] = []
    for frame in np.flatnonzero((parting > _POSSIBLE) & ((letter < 0.5) | (parting > 0.1))).tolist():
        if runs and letter[runs[-1][1] : frame + 1].max() < 0.3:
            runs[-1][1] = frame + 1
        else:
            runs.append([frame, frame + 1])
    gaps = []
    for start, stop in runs:
        middle = start + int(parting[start:stop].argmax())
        gaps.append(Gap(start, stop, middle + int(letter[middle] > 0.05), 1 - float(np.prod(1 - parting[start:stop]))))
    end = len(parting)
    first = gaps.pop(0) if gaps and letter[: gaps[0].middle].max(initial=0) < 0.1 else Gap(0, 0, 0, 1)
    last = gaps.pop() if gaps and letter[gaps[-1].middle :].max(initial=0) < 0.1 else Gap(end, end, end, 1)
    return [Gap(first.start, first.stop, 0, 1), *gaps, Gap(last.start, last.stop, end, 1)]


def spans_of(gaps: Sequence[Gap], every: bool) -> list[tuple[int, int]]:
    """The pairs of gaps between which a word may stand: `every` possible pair, or only those of the best path."""
    if not every:
        return list(pairwise(at for at, gap in enumerate(gaps) if gap.chance > 0.5))
    spans = []
    for first in range(len(gaps) - 1):
        likely = 0
        for last in range(first + 1, len(gaps)):
            spans.append((first, last))
            likely += gaps[last].chance > 0.5
            # The best path's own span is always among them, however many unlikely gaps it holds.
            if gaps[last].chance > _CERTAIN or (last - first > _MOST_JOINED and (likely or gaps[first].chance <= 0.5)):
                break
    return spans


def between(lattice: Lattice, first: Gap, last: Gap) -> Lattice:
    """The frames of the word between two gaps, without spaces and marks.

    Those of the two gaps count as blank. The chance of any others is lost, since the word has none.
    """
    start = min(first.middle, len(lattice.frames) - 1)
    word = Lattice(lattice.frames[start : max(last.middle, start + 1)], lattice.alphabet)
    frames = word.without(_partings(lattice.alphabet)).frames
    inner = slice(max(first.stop - start, 0), max(last.start - start, 0))
    frames[inner, 0] = word.frames[inner, 0]
    return Lattice(frames, lattice.alphabet)


def marks_in(places: Sequence[tuple[Lattice, Gap, bool]]) -> list[tuple[Lattice, dict[str, float]]]:
    """Each gap's frames, and the log-probability of each run of marks that it may hold. A space alone is "".

    A place is a line's lattice, one of its gaps, and whether that is an end of the line.
    """
    found = [(Lattice(line.frames[gap.start : gap.stop], line.alphabet), {"": 0.0}) for line, gap, _ in places]
    if not found:
        return []
    alphabet = found[0][0].alphabet
    marks = [token for token in _partings(alphabet) if token != " "]
    marked = [at for at, (own, _) in enumerate(found) if _chances(own, marks).sum() >= _POSSIBLE / 2]
    others = [token for token in alphabet.tokens if token not in marks]
    lattices = [found[at][0].without(others) for at in marked]
    runs = [list(dict.fromkeys(["", *own])) for own in best_texts(lattices, 5)]
    for at, own, texts, scores in zip(marked, lattices, runs, likelihoods(lattices, runs), strict=True):
        (_, gap, at_end), chances = places[at], np.exp(scores)
        if not at_end:  # That the gap parts two words is given.
            chances[0] = max(chances[0] - (1 - gap.chance), 1e-3 * chances[0])
        found[at] = own, dict(zip(texts, np.log(chances / chances.sum() + 1e-30).tolist(), strict=True))
    return found
