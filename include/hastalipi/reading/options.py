"""The options of one reading."""

from dataclasses import dataclass, field

from hastalipi.reading.language.hints import Hints
from hastalipi.reading.language.word_lists import WordList
from hastalipi.reading.results import Engine
from hastalipi.reading.stopwatch import Stopwatch


@dataclass(frozen=True)
class Rules:
    """The special rules that make up for weaknesses of the networks. Each can be switched off, to measure its worth."""

    blotted_numbers: bool = True
    """Limit the confidence in a number that has a blot in it, because the networks read a blot as a zero."""
    foreign_fragments: bool = True
    """Drop doubtful Bangla fragments that were read inside the box of a foreign word."""
    western_numbers: bool = True
    """For a line reader without Western digits, take doubtful digits after a foreign word for more of it."""
    leading_dari: bool = True
    """Drop a doubtful দাঁড়ি at the start of a line, which is usually the edge of the sheet."""
    show_through: bool = True
    """Drop illegible words that are fainter than the rest of the page, since they are on the back of the sheet."""
    lone_marks: bool = True
    """Drop a line that has nothing but punctuation, which is usually dust."""
    drawings: bool = True
    """Drop doubtful words that were read into a drawing."""
    faint_writing: bool = True
    """Find the ink again, on its own scale, where faint writing gave no text. An ink finder does this better."""


@dataclass(frozen=True)
class Options:
    """How images are to be read."""

    engine: Engine = "fused"
    spell: bool = True
    """Whether to decode with the language model. Without it, decoding is greedy."""
    lexicon: WordList | None = None
    graphemes: bool = True
    """Whether to locate each grapheme, which takes about a tenth of the time."""
    watch: Stopwatch = field(default_factory=Stopwatch)
    single_column: bool = False
    rotate: bool = True
    thorough: bool = False
    """Whether words get a second pass even where it seldom helps, which gives a calibration more to fit on."""
    hints: Hints | None = None
    """Names that the language model favours. They have no effect without `spell`, or with a `lexicon`."""
    rules: Rules = Rules()

    @property
    def leading(self) -> str:
        """The recognizer of the first pass."""
        return "sequence" if self.engine == "fused" else self.engine
