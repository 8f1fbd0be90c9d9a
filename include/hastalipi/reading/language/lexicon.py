"""Words and their probabilities, in a trie that a CTC beam search walks."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin
from hastalipi.errors import DataError
from hastalipi.reading.ctc.beam_search import Branches, Indices, beam_search
from hastalipi.reading.ctc.lattice import Floats, Lattice
from hastalipi.script import Alphabet
from hastalipi.script.drawn import Label
from hastalipi.script.letters import FOREIGN, PUNCTUATION, STRUCK_OUT

_STEPS_PER_NAT = 10  # A word's cost is stored in one byte, in steps of a tenth of a nat.
_NO_WORD = 255  # The cost at a node where no word ends.
_MOST_TOKENS = 253
_BEAM = 32  # The search keeps so many paths,
_BEAM_WIDTH = 11.5  # within so many nats of the best,
_MOST_FOUND = 8  # and gives so many words.
_UNKNOWN, _LEAST = -16.0, -27.0  # The log-probability of a token that the engine lacks, and the least of any other.


class Lexicon:
    """A trie over drawn tokens. Its nodes are numbered level by level, so each one's children are neighbours.

    `nodes` has four rows: each node's token, its number of children, the cost of the word that ends there, and the
    least cost of any word below it. A cost is a negative log-probability, in tenths.
    """

    def __init__(self, nodes: NDArray[np.uint8], alphabet: Alphabet) -> None:
        self.nodes, self.alphabet = np.asarray(nodes), alphabet
        self._tokens, self._children, self._cost, _ = self.nodes
        self.first_child = np.cumsum(self._children, dtype=np.int32) - self._children + 1

    @classmethod
    def of(cls, probabilities: Mapping[str, float]) -> "Lexicon":
        """A lexicon of normalized words."""
        alphabet = Alphabet().grown(probabilities)
        if len(alphabet) > _MOST_TOKENS:
            raise DataError(f"A lexicon can be written in at most {_MOST_TOKENS} different signs, and this has more.")
        costs = {
            tuple(alphabet.encode(word)): min(round(-math.log(probability) * _STEPS_PER_NAT), _NO_WORD - 1)
            for word, probability in probabilities.items()
        }
        levels: list[dict[tuple[int, ...], list[int]]] = [{(): [0, 0, _NO_WORD, 0]}]
        for label, cost in sorted(costs.items()):
            levels += [{} for _ in range(len(label) + 1 - len(levels))]
            node = levels[0][()]
            for depth in range(1, len(label) + 1):
                parent, node = node, levels[depth].setdefault(label[:depth], [label[depth - 1], 0, _NO_WORD, _NO_WORD])
                parent[1] += node[3] == _NO_WORD
                node[3] = min(node[3], cost)
            node[2] = cost
        nodes = np.array([node for level in levels for node in level.values()], np.uint8)
        return cls(np.ascontiguousarray(nodes.T), alphabet)

    @classmethod
    def load(cls, path: Path, alphabet: Alphabet) -> "Lexicon":
        """Map a saved `nodes` array into memory."""
        return cls(np.load(path, mmap_mode="r", allow_pickle=False), alphabet)

    def log_probability(self, word: str) -> float:
        """The word's log-probability, or minus infinity if it is not in the lexicon."""
        cost = _word_cost(self.nodes, self.first_child, self.alphabet.label(word))
        return -math.inf if cost == _NO_WORD else -cost / _STEPS_PER_NAT

    def probabilities(self) -> dict[str, float]:
        """Every word, with its probability."""
        ends = np.flatnonzero(self._cost != _NO_WORD).tolist()
        return {
            self.alphabet.decode(self._path(node)): math.exp(-self._cost.item(node) / _STEPS_PER_NAT) for node in ends
        }

    def _frames(self, lattices: Sequence[Lattice]) -> Floats:
        """The lattices end to end in this lexicon's classes, with punctuation counted as blank."""
        classes, given = lattices[0].alphabet.classes, np.concatenate([each.frames for each in lattices])
        columns = np.array([0, *(classes.get(token, 0) for token in self.alphabet.tokens)])
        frames = np.maximum(given.take(columns, axis=1), _LEAST)
        frames[:, columns == 0] = _UNKNOWN
        silent = [0, *(classes[mark] for mark in PUNCTUATION + STRUCK_OUT + FOREIGN if mark in classes)]
        frames[:, 0] = np.log(np.exp(np.maximum(given[:, silent], _LEAST)).sum(axis=1))
        return np.asarray(frames, np.float32)

    def search(self, lattices: Sequence[Lattice], prior_weight: float, width: float = _BEAM_WIDTH) -> list[list[str]]:
        """The words that best fit each of some lattices, by a beam search that walks the trie frame by frame.

        The beam holds the paths within `width` nats of the best, counting for each the likeliest word it can become.
        """
        if not lattices:
            return []
        lengths, weight = [len(each.frames) for each in lattices], prior_weight / _STEPS_PER_NAT
        found = _trie_search(
            self._frames(lattices), lengths, self.nodes, self.first_child, weight, _BEAM, width, _MOST_FOUND
        )
        return [[self.alphabet.decode(label) for label in labels] for labels in found]

    def _path(self, node: int) -> Iterable[int]:
        path = []
        while node:
            path.append(self._tokens.item(node))
            node = int(self.first_child.searchsorted(np.int32(node), side="right")) - 1
        return reversed(path)


class _Trie(NamedTuple):
    """A lexicon as the tree of a beam search, which pays `weight` for each step of cost."""

    table: NDArray[np.uint8]
    first_child: NDArray[np.int32]
    weight: float

    def branches(self, nodes: Indices, frames: Floats, rows: Indices, least: Floats) -> Branches:
        tokens_of, children_of, _, least_cost = self.table
        counts = children_of[nodes].astype(np.int64)
        paths = np.arange(len(nodes)).repeat(counts)
        children = np.arange(len(paths)) + (self.first_child[nodes] - counts.cumsum() + counts)[paths]
        tokens = tokens_of[children]
        gains = frames.ravel()[(rows * frames.shape[1])[paths] + tokens]
        kept = np.flatnonzero(gains > least[paths])
        paths, children = paths[kept], children[kept]
        dearer = least_cost[children] - least_cost[nodes[paths]]
        return Branches(paths, tokens[kept].astype(np.int64), children, gains[kept] - np.float32(self.weight) * dearer)

    def ends(self, nodes: Indices) -> NDArray[np.bool_]:
        return np.asarray(self.table[2, nodes] != _NO_WORD)


@has_twin
def _trie_search(
    frames: Floats,
    lengths: Sequence[int],
    nodes: NDArray[np.uint8],
    first_child: NDArray[np.int32],
    weight: float,
    beam: int,
    width: float,
    most: int,
) -> list[list[Label]]:
    return beam_search(frames, lengths, _Trie(nodes, first_child, weight), beam, width, most)


@has_twin
def _word_cost(nodes: NDArray[np.uint8], first_child: NDArray[np.int32], label: Label) -> int:
    node = 0
    for token in label:
        first = first_child.item(node)
        children = nodes[0, first : first + nodes.item(1, node)].tobytes()
        if token > _MOST_TOKENS or token not in children:
            return _NO_WORD
        node = first + children.index(token)
    return nodes.item(2, node)
