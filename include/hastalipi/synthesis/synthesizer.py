"""Choosing what a synthetic word says, and who writes it."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError
from hastalipi.script.letters import DIGITS
from hastalipi.synthesis.composed import Composer
from hastalipi.synthesis.rendered import Renderer
from hastalipi.synthesis.sampling import Random

_CLOSING = "।,,?!;:-"
_PAIRS = ("()", "''", '""')
_NUMBER_JOINS = ".,-/:"
_ATTEMPTS = 200


class Synthesizer:
    """An endless supply of words with exact grapheme boxes."""

    def __init__(self, frequencies: Mapping[str, float], fonts: Sequence[bytes], graphemes: Iterable[Specimen]) -> None:
        self._words = sorted(frequencies)
        # Flattened, so that rare conjuncts are seen while common words are still the most seen.
        weights = np.array([frequencies[word] for word in self._words]) ** 0.4
        self._cumulative = np.cumsum(weights / weights.sum())[:-1]
        self.renderer = Renderer(fonts)
        self.composer = Composer(graphemes)

    def knows(self, word: str) -> bool:
        """Whether a word is in the vocabulary."""
        at = bisect_left(self._words, word)
        return self._words[at : at + 1] == [word]

    def texts(self) -> list[str]:
        """Texts that between them hold every token that a synthetic word can hold."""
        return [*self._words, DIGITS, _CLOSING, *_PAIRS, _NUMBER_JOINS]

    def text(self, rng: Random) -> str:
        """A word of the vocabulary, or now and then a number."""
        if rng.random() < 0.04:
            first, second = ("".join(rng.choice(list(DIGITS), rng.integers(1, most))) for most in (6, 4))
            return first if rng.random() < 0.8 else f"{first}{rng.choice(list(_NUMBER_JOINS))}{second}"
        return self._words[np.searchsorted(self._cumulative, rng.random())]

    def rendered(self, rng: Random) -> Specimen:
        """A word in a font, sometimes with punctuation."""
        for _ in range(_ATTEMPTS):
            text, dice = self.text(rng), rng.random()
            if dice < 0.15:
                text += _CLOSING[rng.integers(len(_CLOSING))]
            elif dice < 0.2:
                text = text.join(_PAIRS[rng.integers(len(_PAIRS))])
            if word := self.renderer.render(text, rng):
                return word
        raise DataError("None of the fonts can draw the lexicon's words; add a Unicode Bangla font.")

    def composed(self, rng: Random) -> Specimen:
        """A word in handwritten graphemes; a rendered one if there are too few of those."""
        for _ in range(4):
            if word := self.composer.compose(self.text(rng), rng):
                return word
        return self.rendered(rng)
