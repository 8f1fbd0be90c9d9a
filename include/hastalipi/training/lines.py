"""The stream of lines that the sequence readers learn from. Single words are lines of one word."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import trimmed
from hastalipi.script import FOREIGN, STRUCK_OUT, Alphabet
from hastalipi.script.letters import DIGITS
from hastalipi.script.punctuation import tight
from hastalipi.settings.training import LineMix
from hastalipi.synthesis import surroundings
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.drawing import Draw, Random, mixed
from hastalipi.synthesis.foreign import foreign_writing
from hastalipi.synthesis.noise import noisy, other_pen, with_gap
from hastalipi.synthesis.numbers import Typecase
from hastalipi.synthesis.sentences import Sentences, real_hands
from hastalipi.synthesis.strokes import DRAWN
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.written import WrittenLine, runs_of
from hastalipi.training.words import WordSupply


def line_label(text: str) -> str:
    """A text as a line reader is to give it: tight, and with nothing for struck-out writing, as in a transcript."""
    return tight(text.replace(STRUCK_OUT, ""))


@dataclass(frozen=True)
class LineSources:
    """What lines are drawn from, beside single words."""

    written: Sequence[WrittenLine] = ()
    """Cut from pictures of pages and of lines."""
    pasted: Sequence[WrittenLine] = ()
    """Cut from pages that were rebuilt from their words."""
    corpus: Sequence[str] = ()
    characters: Sequence[Specimen] = ()
    foreign_words: Sequence[Specimen] = ()
    foreign_characters: Sequence[Specimen] = ()


class LineSupply:
    """Draws words, real lines and made-up lines in set shares, each distorted and dirtied anew."""

    def __init__(self, words: WordSupply, synthesizer: Synthesizer, sources: LineSources, mix: LineMix) -> None:
        self._words, self._real = words, [*sources.written, *sources.pasted]
        foreign = foreign_writing(sources.foreign_words, sources.foreign_characters, synthesizer.renderer)
        digits = Typecase(each for each in sources.characters if each.text in DIGITS)
        sentences = Sentences(sources.corpus, synthesizer, digits, foreign)
        shuffled, stitcher = real_hands(words.real), words.stitcher
        composed = sentences.in_hands(lambda _: synthesizer.composer.compose)
        self._other = runs_of(self._real) or composed
        lines = [
            (mix.written, runs_of(sources.written)),
            (mix.pasted, runs_of(sources.pasted)),
            (mix.shuffled, shuffled and sentences.in_hands(shuffled, rescale=True)),
            (mix.stitched, stitcher and sentences.in_hands(stitcher.hand)),
            (mix.composed, composed),
            (mix.rendered, sentences.in_hands(synthesizer.renderer.hand)),
            (mix.numbers, sentences.number),
            (mix.foreign, foreign),
        ]
        self._any = mixed(
            (mix.words, words.draw),
            (mix.ghosts, self._ghost),
            *((share, draw and self._dirtied(draw)) for share, draw in lines),
        )

    def alphabet(self, known: Alphabet) -> Alphabet:
        """`known`, grown by the tokens that these lines need."""
        texts = [line_label(piece) for line in self._real for piece in line.pieces]
        return self._words.alphabet(known).grown([*texts, DRAWN, DIGITS, " ", FOREIGN])

    def _ghost(self, rng: Random) -> Specimen:
        other = self._other(rng).ink
        return Specimen(surroundings.ghost(other, other.shape[1], rng), "")

    def _dirtied(self, draw: Draw) -> Draw:
        def dirtied(rng: Random) -> Specimen:
            line = draw(rng)
            ink = distorted(Specimen(trimmed(line.ink), ""), rng, rng.uniform(0.35, 1.2)).ink
            ink = np.ascontiguousarray(trimmed(ink))
            if len(line.text) < 2:
                return Specimen(noisy(ink, rng, 0.7), line.text)
            if rng.random() < 0.55:
                ink = other_pen(ink, rng)
            for _ in range(rng.binomial(len(line.text) // 5 + 1, 0.15)):
                ink = with_gap(ink, rng)
            for _ in range(rng.binomial(2, 0.15)):
                ink = surroundings.with_neighbouring_line(ink, trimmed(self._other(rng).ink), rng)
            if rng.random() < 0.14:
                ink = surroundings.with_show_through(ink, self._other(rng).ink, rng)
            for chance, noise in ((0.12, surroundings.with_rule), (0.06, surroundings.with_edge)):
                ink = noise(ink, rng) if rng.random() < chance else ink
            return Specimen(noisy(surroundings.coarse(ink, rng) if rng.random() < 0.12 else ink, rng, 0.7), line.text)

        return dirtied

    def draw(self, rng: Random) -> Specimen:
        """One training line."""
        line = self._any(rng)
        return replace(line, text=line_label(line.text))
