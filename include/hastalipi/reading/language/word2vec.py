"""How well a word suits its neighbours, by Word2Vec."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class WordVectors:
    """Unit vectors of words in bytes: ``vectors[0]`` as the word in question, ``vectors[1]`` as a neighbour."""

    def __init__(self, words: Sequence[str], vectors: NDArray[np.int8]) -> None:
        self.words, self.vectors = words, vectors
        self._rows = {word: row for row, word in enumerate(words)}

    def fits(self, candidates: Sequence[str], neighbours: Sequence[str]) -> NDArray[np.float64]:
        """The summed cosine of each candidate with the neighbours; 0 where Word2Vec knows too little."""
        around = self.vectors[1, [self._rows[word] for word in neighbours if word in self._rows]].sum(axis=0) / 127**2
        return np.array(
            [self.vectors[0, self._rows[word]] @ around if word in self._rows else 0.0 for word in candidates]
        )
