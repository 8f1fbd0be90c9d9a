"""CTC lattices, with greedy decoding, the likelihood of any text, and forced alignment."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin
from hastalipi.script import Alphabet, to_drawn

Floats = NDArray[np.float32]

_UNKNOWN_TOKEN = 1e-7  # The probability, at each frame, of a token that the engine's alphabet lacks.
_NEVER = -60.0  # The log-probability of a token that has been ruled out.
_FLOOR = -80  # Lower log-probabilities are raised to this, so that they do not underflow.


def best_path(log_probabilities: Floats) -> list[int]:
    """Greedy decoding: the likeliest class of each frame, with repeats merged and blanks dropped."""
    path = log_probabilities.argmax(axis=1).tolist()
    return [index for index, before in zip(path, [0, *path], strict=False) if index and index != before]


def _states(labels: Sequence[Sequence[int]]) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each label's classes with blanks around them, and the states that may be reached by skipping a blank."""
    lengths = np.array([len(label) for label in labels])
    states = np.zeros((len(labels), 2 * lengths.max() + 1), np.intp)
    states[:, 1::2][np.arange(lengths.max()) < lengths[:, None]] = list(chain.from_iterable(labels))
    return states, states != np.hstack([states[:, :2], states[:, :-2]])[:, : states.shape[1]]


def _probabilities(frames: Floats) -> NDArray[np.float64]:
    """Frames as probabilities, with one more column for any token that the alphabet lacks."""
    table = np.full((len(frames), frames.shape[1] + 1), _UNKNOWN_TOKEN)
    table[:, :-1] = np.exp(np.maximum(frames, _FLOOR))
    return table


@dataclass(frozen=True)
class Lattice:
    """The log-probability of the blank and of each token, at each frame of one word."""

    frames: Floats
    alphabet: Alphabet

    def text(self) -> str:
        """The text of greedy decoding."""
        return self.alphabet.decode(best_path(self.frames))

    def with_certain(self, token: str, places: Sequence[int]) -> "Lattice":
        """A lattice in which some frames can hold nothing but one token."""
        frames = self.frames.copy()
        frames[list(places)] = _NEVER
        frames[list(places), self.alphabet.classes[token]] = 0
        return Lattice(frames, self.alphabet)

    def without(self, tokens: Iterable[str]) -> "Lattice":
        """The same frames, with the chance of some tokens given to the blank."""
        classes = self.alphabet.classes
        silent = [classes[token] for token in tokens if token in classes]
        frames = self.frames.copy()
        frames[:, 0] = np.logaddexp.reduce(frames[:, [0, *silent]], axis=1)
        frames[:, silent] = _NEVER
        return Lattice(frames, self.alphabet)

    def likelihoods(self, texts: Sequence[str]) -> NDArray[np.float64]:
        """The log-probability of each text, summed over all its alignments; about -690 if it has none."""
        return likelihoods([self], [texts])[0]

    def align(self, text: str) -> list[float] | None:
        """The frame around which each token of a text is drawn, or None if the text cannot fit."""
        return self.align_tokens(to_drawn(text))

    def align_tokens(self, tokens: Sequence[str]) -> list[float] | None:
        """`align`, for drawn tokens."""
        classes, unknown = self.alphabet.classes, len(self.alphabet)
        return _aligned_path(self.frames, [classes.get(token, unknown) for token in tokens])


@has_twin
def _aligned_path(frames: Floats, label: Sequence[int]) -> list[float] | None:
    """The Viterbi algorithm."""
    (states,), (may_skip,) = _states([label])
    known = np.minimum(states, frames.shape[1] - 1)
    emitted = np.where(states == known, np.maximum(frames[:, known], _FLOOR), np.float64(np.log(_UNKNOWN_TOKEN)))
    # Each row has the best paths before one frame, after two columns that no path reaches.
    best, skips = np.full((len(emitted) + 1, len(states) + 2), -np.inf), np.where(may_skip, 0, -np.inf)
    best[0, 2] = 0
    for stay, step, skip, own, after in zip(
        best[:, 2:], best[:, 1:-1], best[:, :-2], emitted, best[1:, 2:], strict=False
    ):
        np.add(np.maximum(np.maximum(stay, step), skip + skips), own, out=after)
    state = len(states) - 1 - int(best[-1, -2] > best[-1, -1])
    if best[-1, state + 2] == -np.inf:
        return None
    held: list[list[int]] = [[] for _ in states]
    for frame in reversed(range(len(emitted))):
        held[state].append(frame)
        ways = best[frame, state + (not may_skip[state]) : state + 3].tolist()[::-1]
        state -= ways.index(max(ways))
    return [sum(own) / len(own) + 0.5 for own in held[1::2]]


def likelihoods(lattices: Sequence[Lattice], texts: Sequence[Sequence[str]]) -> list[NDArray[np.float64]]:
    """`Lattice.likelihoods` of many lattices with one alphabet, each with its own texts, in one pass."""
    labels = [list(map(each.alphabet.label, own)) for each, own in zip(lattices, texts, strict=True)]
    return _summed_paths([each.frames for each in lattices], labels) if lattices else []


@has_twin
def _summed_paths(frames: Sequence[Floats], by_word: Sequence[Sequence[Sequence[int]]]) -> list[NDArray[np.float64]]:
    """The forward algorithm."""
    table, labels = _probabilities(np.concatenate(frames)), list(chain.from_iterable(by_word))
    lengths, counts = np.array([len(own) for own in frames]), [len(own) for own in by_word]
    # With the longest lattices first, the texts that still have frames to read are always the first so many.
    order = np.argsort(-lengths.repeat(counts), kind="stable")
    states, may_skip = _states([labels[at] for at in order.tolist()])
    states, may_skip = states.T.copy(), may_skip.T.copy()
    cells = states + (np.cumsum(lengths) - lengths).repeat(counts)[order] * table.shape[1]
    reading = np.searchsorted(-lengths.repeat(counts)[order], -np.arange(lengths.max()))
    padded = np.zeros((len(states) + 2, len(labels)))
    padded[2] = 1
    for frame, count in enumerate(reading.tolist()):
        live = padded[: 2 * frame + 4, :count]  # No path can have come further.
        arrived = live[:-2] * may_skip[: len(live) - 2, :count]
        arrived += live[1:-1]
        arrived += live[2:]
        np.multiply(arrived, table[frame:].ravel()[cells[: len(live) - 2, :count]], out=live[2:])
    columns, ends = np.argsort(order), np.array([2 * len(label) + 2 for label in labels])
    return np.split(np.log(padded[ends, columns] + padded[ends - 1, columns] + 1e-300), np.cumsum(counts)[:-1])
