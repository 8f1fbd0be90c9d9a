"""The stream of lines that the line readers learn from. Single words are lines of one word."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hastalipi.datasets.specimen import Specimen
from hastalipi.script import FOREIGN, STRUCK_OUT, Alphabet
from hastalipi.script.letters import DIGITS
from hastalipi.script.punctuation import tight
from hastalipi.settings.training import LineMix
from hastalipi.synthesis import surroundings
from hastalipi.synthesis.arithmetic import QUESTION_LETTERS
from hastalipi.synthesis.augmentation import Augmentation
from hastalipi.synthesis.foreign import foreign_writing
from hastalipi.synthesis.form_lines import FormLines
from hastalipi.synthesis.numbers import WESTERN_DIGITS, Typecase
from hastalipi.synthesis.sampling import Random, mixed
from hastalipi.synthesis.sentences import Sentences, real_hands
from hastalipi.synthesis.strokes import DRAWN
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.written import WrittenLine, runs_of
from hastalipi.training.word_supply import WordSupply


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
    self_labelled: Sequence[WrittenLine] = ()
    """Cut from untranscribed pages, with the parent's readings as their labels."""

    def digits(self) -> Typecase:
        """The handwritten Bangla and Western digits."""
        western = [each for each in self.foreign_characters if len(each.text) == 1 and each.text in WESTERN_DIGITS]
        return Typecase([*(each for each in self.characters if each.text in DIGITS), *western])


class LineSupply:
    """Draws words, real lines and made-up lines in set shares, each augmented anew."""

    def __init__(self, words: WordSupply, synthesizer: Synthesizer, sources: LineSources, mix: LineMix) -> None:
        self._words, self._real = words, [*sources.written, *sources.pasted, *sources.self_labelled]
        foreign = foreign_writing(sources.foreign_words, sources.foreign_characters, synthesizer.renderer)
        digits = sources.digits()
        self._sentences = sentences = Sentences(sources.corpus, synthesizer, digits, foreign)
        shuffled, stitcher = real_hands(words.real), words.stitcher
        composed = sentences.in_hands(lambda _: synthesizer.composer.compose)
        self._other = runs_of(self._real) or composed
        forms = FormLines(synthesizer, sentences, digits, stitcher or synthesizer.composed)
        self._augmented = Augmentation(other_writing=self._other)
        self._any = mixed(
            (mix.words, words.undistorted),
            (mix.written, runs_of(sources.written)),
            (mix.self_labelled, runs_of(sources.self_labelled)),
            (mix.pasted, runs_of(sources.pasted)),
            (mix.shuffled, shuffled and sentences.in_hands(shuffled, rescale=True)),
            (mix.stitched, stitcher and sentences.in_hands(stitcher.hand)),
            (mix.composed, composed),
            (mix.rendered, sentences.in_hands(synthesizer.renderer.hand)),
            (mix.printed, sentences.printed),
            (mix.numbers, sentences.number),
            (mix.arithmetic, sentences.arithmetic),
            (mix.forms, forms.draw),
            (mix.foreign, foreign),
            (mix.ghosts, self._show_through),
        )

    def alphabet(self, known: Alphabet) -> Alphabet:
        """`known`, grown by the tokens that these lines need."""
        texts = [line_label(piece) for line in self._real for piece in line.pieces]
        western = WESTERN_DIGITS if self._sentences.writes_western else ""
        return self._words.alphabet(known).grown([*texts, DRAWN, DIGITS, QUESTION_LETTERS, western, " ", FOREIGN])

    def _show_through(self, rng: Random) -> Specimen:
        other = self._other(rng).ink
        return Specimen(surroundings.ghost(other, other.shape[1], rng), "")

    def draw(self, rng: Random) -> Specimen:
        """One training line."""
        line = self._any(rng)
        # Ink that says nothing is faint, and would vanish if it were trimmed to its strokes.
        return replace(self._augmented(line, rng), text=line_label(line.text)) if line.text else line
