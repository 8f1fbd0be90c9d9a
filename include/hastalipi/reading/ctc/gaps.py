"""The gaps in a line's lattice: the frames at which a space or marks of punctuation may separate two words."""

import string
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hastalipi.reading.ctc.beam_search import best_texts
from hastalipi.reading.ctc.lattice import Lattice, likelihoods
from hastalipi.script import FOREIGN, Alphabet
from hastalipi.script.letters import DIGITS
from hastalipi.script.punctuation import is_mark

# All are probabilities at one frame or of one gap, unless they say otherwise.
_POSSIBLE = 0.01  # A frame may be in a gap if separators have this probability and a letter is not likely,
_POSSIBLE_ON_LETTER = 0.1  # or this one if a letter is likely too.
_LIKELY = 0.5
_CERTAIN = 0.997  # No word spans a gap that is as sure as this.
_LETTER_BETWEEN = 0.3  # Two such frames are one gap unless a letter between them has this probability.
_LETTER_AT_MIDDLE = 0.05  # With so much of a letter in it, the middle frame of a gap goes to the word before.
_LETTER_BEYOND = 0.1  # A gap is an end of the line unless a letter beyond it has this probability.
_APART = 4  # In frames. A letter that is this far from a foreign token belongs to another word.
_MOST_JOINED = 3  # One word may span so many doubtful gaps.
_MARK_CANDIDATES = 5  # So many runs of marks are considered for a gap.
_MIN_SPACE_SHARE = 1e-3  # A plain space always keeps this share of its probability.


@dataclass(frozen=True)
class Gap:
    """Some frames that may separate two words."""

    start: int
    stop: int
    middle: int
    """The frames before it are the first word's, and the others the second's."""
    chance: float


@cache
def _separators(alphabet: Alphabet) -> tuple[str, ...]:
    return tuple(token for token in alphabet.tokens if token == " " or is_mark(token))


def _chances(lattice: Lattice, tokens: Sequence[str]) -> NDArray[np.float64]:
    columns = [lattice.alphabet.classes[token] for token in tokens]
    return np.asarray(np.exp(lattice.frames[:, columns].astype(np.float64)).sum(axis=1).clip(0, 1))


def _separate_from_foreign(lattice: Lattice, separator: NDArray[np.float64], letter: NDArray[np.float64]) -> None:
    """Make a gap certain between a foreign word or a Western number and a letter that stands well apart from it."""
    if FOREIGN not in lattice.alphabet.classes:
        return
    foreign, western, digit = (
        _chances(lattice, [token for token in tokens if token in lattice.alphabet.classes]) > _LIKELY
        for tokens in (FOREIGN, string.digits, DIGITS)
    )
    for before, after in pairwise(np.flatnonzero(letter > _LIKELY).tolist()):
        # Within a number, a Bangla digit is easily taken for a Western one, which is no reason to split it.
        is_number_and_word = western[before] != western[after] and not (digit[before] or digit[after])
        if (foreign[before] != foreign[after] or is_number_and_word) and after - before > _APART:
            likeliest = before + int(separator[before:after].argmax())
            separator[likeliest if separator[likeliest] >= _LIKELY else after - 2] = 1


def find_gaps(lattice: Lattice) -> list[Gap]:
    """The gaps from left to right. The line's two ends are among them, and hold any marks that stand there."""
    separator = _chances(lattice, _separators(lattice.alphabet))
    letter = 1 - separator - np.exp(lattice.frames[:, 0])
    _separate_from_foreign(lattice, separator, letter)
    runs: list[list[int]] = []
    for frame in np.flatnonzero(
        (separator > _POSSIBLE) & ((letter < _LIKELY) | (separator > _POSSIBLE_ON_LETTER))
    ).tolist():
        if runs and letter[runs[-1][1] : frame + 1].max() < _LETTER_BETWEEN:
            runs[-1][1] = frame + 1
        else:
            runs.append([frame, frame + 1])
    gaps = []
    for start, stop in runs:
        middle = start + int(separator[start:stop].argmax())
        gaps.append(
            Gap(
                start,
                stop,
                middle + int(letter[middle] > _LETTER_AT_MIDDLE),
                1 - float(np.prod(1 - separator[start:stop])),
            )
        )
    end = len(separator)
    first = gaps.pop(0) if gaps and letter[: gaps[0].middle].max(initial=0) < _LETTER_BEYOND else Gap(0, 0, 0, 1)
    last = gaps.pop() if gaps and letter[gaps[-1].middle :].max(initial=0) < _LETTER_BEYOND else Gap(end, end, end, 1)
    return [Gap(first.start, first.stop, 0, 1), *gaps, Gap(last.start, last.stop, end, 1)]


def spans_of(gaps: Sequence[Gap], every: bool) -> list[tuple[int, int]]:
    """The pairs of gaps between which a word may stand: `every` possible pair, or only those of the best path."""
    if not every:
        return list(pairwise(at for at, gap in enumerate(gaps) if gap.chance > _LIKELY))
    spans = []
    for first in range(len(gaps) - 1):
        likely = 0
        for last in range(first + 1, len(gaps)):
            spans.append((first, last))
            likely += gaps[last].chance > _LIKELY
            # The best path's own span is always among them, however many unlikely gaps it holds.
            off_best_path = likely or gaps[first].chance <= _LIKELY
            if gaps[last].chance > _CERTAIN or (last - first > _MOST_JOINED and off_best_path):
                break
    return spans


def between(lattice: Lattice, first: Gap, last: Gap) -> Lattice:
    """The frames of the word between two gaps, without spaces and marks.

    Separators in the two gaps count as blank. The probability of any between them is lost, since the word has none.
    """
    start = min(first.middle, len(lattice.frames) - 1)
    word = Lattice(lattice.frames[start : max(last.middle, start + 1)], lattice.alphabet)
    frames = word.without(_separators(lattice.alphabet)).frames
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
    marks = [token for token in _separators(alphabet) if token != " "]
    marked = [at for at, (own, _) in enumerate(found) if _chances(own, marks).sum() >= _POSSIBLE / 2]
    others = [token for token in alphabet.tokens if token not in marks]
    lattices = [found[at][0].without(others) for at in marked]
    runs = [list(dict.fromkeys(["", *own])) for own in best_texts(lattices, _MARK_CANDIDATES)]
    for at, own, texts, scores in zip(marked, lattices, runs, likelihoods(lattices, runs), strict=True):
        (_, gap, at_end), chances = places[at], np.exp(scores)
        if not at_end:  # It is already decided that the gap separates two words.
            chances[0] = max(chances[0] - (1 - gap.chance), _MIN_SPACE_SHARE * chances[0])
        found[at] = own, dict(zip(texts, np.log(chances / chances.sum() + 1e-30).tolist(), strict=True))
    return found
