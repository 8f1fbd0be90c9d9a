"""The stream of words that the line readers learn from."""

from collections.abc import Sequence
from dataclasses import replace

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import shrunk
from hastalipi.script import FOREIGN, STRUCK_OUT, Alphabet
from hastalipi.script.labels import latin_as_foreign
from hastalipi.settings.training import Mix
from hastalipi.synthesis.augmentation import Augmentation
from hastalipi.synthesis.marks import foreign, punctuated, struck_out
from hastalipi.synthesis.pieces import cut_words
from hastalipi.synthesis.sampling import Random, drawn_from, mixed
from hastalipi.synthesis.spliced import splicer
from hastalipi.synthesis.stitched import stitcher
from hastalipi.synthesis.synthesizer import Synthesizer

_HEIGHT = 56  # Distortion costs by the pixel, and no reader sees more than this.
_TRAILING_MARKS = ("।", ",", "-", "?", "!")


def with_latin_as_foreign(words: Sequence[Specimen]) -> list[Specimen]:
    """A Bangla set has too few Latin words to learn them, but enough to learn that they are not Bangla."""
    return [replace(word, text=latin_as_foreign(word.text)) for word in words]


class WordSupply:
    """Draws real and synthetic words in set shares, each augmented anew."""

    def __init__(
        self,
        real: Sequence[Specimen],
        synthesizer: Synthesizer | None,
        mix: Mix,
        boxed: Sequence[Specimen] = (),
        variety: float = 1.0,
    ) -> None:
        """Splices and stitched words are cut from `boxed`. `variety` is the strength of the augmentation."""
        self.real = [Specimen(shrunk(word.ink, _HEIGHT), word.text, writer=word.writer) for word in real]
        self._marks = [word for word in self.real if word.text in _TRAILING_MARKS]
        self._synthesizer = synthesizer
        # Flattened, or punctuation and the commonest words would take up much of the training.
        self._real_word = drawn_from(self.real, 0.35)
        self._augmented = Augmentation(variety, self._real_word)
        cut = cut_words(boxed)
        self.stitcher = stitcher(cut, synthesizer) if synthesizer else None
        sources = [(mix.real, self._real_word), (mix.spliced, splicer(cut))]
        if synthesizer:
            sources += [
                (mix.stitched, self.stitcher),
                (mix.composed, synthesizer.composed),
                (mix.rendered, synthesizer.rendered),
                (mix.marks * 0.3, lambda rng: struck_out(synthesizer.composed(rng), rng)),
                (mix.marks * 0.7, lambda rng: foreign(synthesizer.renderer, rng)),
            ]
        self._any_word = mixed(*sources)

    def alphabet(self, known: Alphabet) -> Alphabet:
        """`known`, grown by the tokens that these words need."""
        synthetic = [*self._synthesizer.texts(), FOREIGN, STRUCK_OUT] if self._synthesizer else []
        return known.grown([word.text for word in self.real] + synthetic)

    def undistorted(self, rng: Random) -> Specimen:
        """One word before augmentation."""
        word = self._any_word(rng)
        if self._marks and len(word.text) > 1 and rng.random() < 0.04:
            return punctuated(word, self._marks[rng.integers(len(self._marks))], rng)
        return word

    def draw(self, rng: Random) -> Specimen:
        """One training word."""
        return self._augmented(self.undistorted(rng), rng)
