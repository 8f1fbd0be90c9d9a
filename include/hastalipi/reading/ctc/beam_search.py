"""A CTC beam search over many words at once.

Each frame is one round of array operations on the paths of all words together, which takes a small part of the time
that following each path in Python does.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin
from hastalipi.reading.ctc.lattice import Floats, Lattice
from hastalipi.script.drawn import Label

Indices = NDArray[np.int64]

_SURELY_BLANK = np.log(0.995)  # A run of frames that are so surely blank is read as one frame.
_NODE_BITS = 40  # The size of the hash that names a node when there is no lexicon.
_FREE_WIDTH = 5.5  # The width in nats of the beam of a search without a lexicon.


class Branches(NamedTuple):
    """Ways for paths to go on by one token."""

    paths: Indices
    tokens: Indices
    nodes: Indices
    gains: Floats
    """The token's log-probability in the frame, with whatever the tree adds to it."""


class Tree(Protocol):
    """The labels that a search may find. Each beginning of a label is a node, and the root is 0."""

    def branches(self, nodes: Indices, frames: Floats, rows: Indices, least: Floats) -> Branches:
        """For paths at some nodes, each reading a row of `frames`: the branches that gain more than `least`."""

    def ends(self, nodes: Indices) -> NDArray[np.bool_]:
        """Which of some nodes are whole labels."""


class _AnyLabel:
    """The tree of all labels, in which a node is a hash of its tokens."""

    def branches(self, nodes: Indices, frames: Floats, rows: Indices, least: Floats) -> Branches:
        paths, tokens = np.divmod(np.flatnonzero(frames[rows] > least[:, None]), frames.shape[1])
        paths, tokens = paths[tokens > 0], tokens[tokens > 0]
        hashes = (nodes[paths] * 1_000_003 + tokens) % (1 << _NODE_BITS)
        return Branches(paths, tokens, hashes, frames[rows[paths], tokens])

    def ends(self, nodes: Indices) -> NDArray[np.bool_]:
        return np.ones(len(nodes), bool)


def _schedule(frames: Floats, lengths: Sequence[int]) -> Indices:
    """For each round, the row that each word reads, or -1 until it starts. A run of sure blanks is read as one."""
    blank, ends = frames[:, 0] > _SURELY_BLANK, np.cumsum(lengths)
    skipped = blank & np.roll(blank, 1)
    skipped[ends - lengths] = False
    kept = np.flatnonzero(~skipped)
    words = ends.searchsorted(kept, side="right")
    rounds = np.arange(len(kept)) - kept.searchsorted(ends)[words]
    rows = np.full((-rounds.min(), len(lengths)), -1)
    rows[rounds, words] = kept
    return rows


def _places(words: Indices) -> Indices:
    """For sorted word numbers, the position of the first with the same number."""
    firsts = np.zeros(len(words), np.int64)
    changes = np.flatnonzero(words[1:] != words[:-1]) + 1
    firsts[changes] = changes
    return np.maximum.accumulate(firsts)


def _survivors(words: Indices, states: Indices, scores: Floats, beam: int, width: float) -> tuple[Indices, Floats]:
    """Each word's likeliest states, by word and then from the best down: one path into each, and the sum of all."""
    best = np.full(words.max(initial=0) + 1, -np.inf, np.float32)
    np.maximum.at(best, words, scores)
    near = np.flatnonzero(scores > best[words] - width)
    keys = words[near] << _NODE_BITS + 1 | states[near]
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    paths, sums = near[order[starts]], np.logaddexp.reduceat(scores[near[order]], starts)
    ranked = np.argsort(words[paths] * 1e5 - sums)
    ranked = ranked[np.arange(len(ranked)) - _places(words[paths]) < beam]
    return paths[ranked], sums[ranked]


def beam_search(
    frames: Floats, lengths: Sequence[int], tree: Tree, beam: int, width: float, most: int
) -> list[list[Label]]:
    """The `most` best labels of each word. `frames` has the words' log-probabilities one after another.

    Each word keeps up to `beam` paths, within `width` nats of its best. Paths that meet go on as one.
    """
    waiting = np.full((1, frames.shape[1]), -np.inf, np.float32)
    waiting[0, 0] = 0
    schedule, frames = _schedule(frames, lengths), np.concatenate([frames, waiting])
    words, scores = np.arange(len(lengths)), np.zeros(len(lengths), np.float32)
    nodes = held = np.zeros_like(words)  # A path holds a token if its last frame was that token and not a blank.
    history = []
    for reading in schedule:
        rows, staying, holding = reading[words], np.arange(len(words)), np.flatnonzero(held)
        blank, again = scores + frames[rows, 0], scores + frames[rows, held]
        best = np.maximum(np.maximum(blank, again)[_places(words)], scores[_places(words)] - width)
        new = tree.branches(nodes, frames, rows, best - width - scores)
        new = Branches(*(column[new.tokens != held[new.paths]] for column in new))  # A repeat needs a blank between.
        sources = np.concatenate([staying, holding, new.paths])
        nodes = np.concatenate([nodes, nodes[holding], new.nodes])
        held = np.concatenate([np.zeros_like(staying), held[holding], new.tokens])
        scores = np.concatenate([blank, again[holding], scores[new.paths] + new.gains])
        kept, scores = _survivors(words[sources], nodes << 1 | (held > 0), scores, beam, width)
        words, nodes, held = words[sources[kept]], nodes[kept], held[kept]
        history.append((sources[kept], held * (kept >= len(staying) + len(holding))))

    ended = np.flatnonzero(tree.ends(nodes))
    ended = ended[_survivors(words[ended], nodes[ended], scores[ended], most, width)[0]]
    paths, tokens = ended, []
    for sources, added in reversed(history):
        tokens.append(added[paths])
        paths = sources[paths]
    found: list[list[Label]] = [[] for _ in lengths]
    for word, label in zip(words[ended].tolist(), np.transpose(tokens[::-1]).tolist(), strict=True):
        found[word].append(tuple(filter(None, label)))
    return found


@has_twin
def _free_search(frames: Floats, lengths: Sequence[int], beam: int, width: float, most: int) -> list[list[Label]]:
    return beam_search(frames, lengths, _AnyLabel(), beam, width, most)


def best_texts(lattices: Sequence[Lattice], most: int) -> list[list[str]]:
    """The likeliest texts for some lattices with one alphabet, by a beam search without a language model."""
    if not lattices:
        return []
    frames, lengths = np.concatenate([each.frames for each in lattices]), [len(each.frames) for each in lattices]
    found = _free_search(frames, lengths, 2 * most, _FREE_WIDTH, most)
    return [[lattices[0].alphabet.decode(label) for label in labels] for labels in found]
