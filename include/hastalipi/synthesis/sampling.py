"""Drawing words at random from collections and generators."""

from collections.abc import Callable, Sequence

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import TrainingError

Random = np.random.Generator
Draw = Callable[[Random], Specimen]


def drawn_from(words: Sequence[Specimen], flattening: float = 0.0) -> Draw | None:
    """Draws from some words, or None if there are none. With a `flattening` of 1 every text is equally likely."""
    if not words:
        return None
    _, which, counts = np.unique([word.text for word in words], return_inverse=True, return_counts=True)
    weights = counts[which] ** -float(flattening)
    cumulative = np.cumsum(weights / weights.sum())[:-1]
    return lambda rng: words[int(cumulative.searchsorted(rng.random()))]


def mixed(*sources: tuple[float, Draw | None]) -> Draw:
    """Draws from each source in proportion to its share. Missing sources leave theirs to the others."""
    present = [(share, draw) for share, draw in sources if draw and share > 0]
    if not present:
        raise TrainingError("There is nothing to train on: each kind of word is missing or has a share of 0.")
    shares = np.array([share for share, _ in present])
    cumulative = np.cumsum(shares / shares.sum())[:-1]
    return lambda rng: present[np.searchsorted(cumulative, rng.random())][1](rng)


def sampled(words: Sequence[Specimen], most: int) -> list[Specimen]:
    """At most so many of the words, the same ones each time."""
    return [words[index] for index in np.sort(np.random.default_rng(0).permutation(len(words))[:most])]
