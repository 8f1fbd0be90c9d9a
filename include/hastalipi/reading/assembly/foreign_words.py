"""Words that are not Bangla. They go to the English reader, or else stand in the text as U+FFFD."""

import re
import string
from collections.abc import Callable, Sequence
from itertools import groupby, takewhile

from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.imaging.ink import Ink
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.recognition.english import english_model, english_reader
from hastalipi.reading.results import Grapheme, Word
from hastalipi.script import FOREIGN
from hastalipi.script.punctuation import DARI, is_mark

_MIN_FOREIGN_CHANCE = 0.02  # A word looks a little foreign if a frame gives the foreign token this probability.
_DOUBTFUL_BANGLA = 0.5  # Only a word with less confidence than this is also tried as English.
_SURELY_ENGLISH = 0.8  # The confidence that the English reader needs for a word that looks a little foreign.
_SURELY_WESTERN = 0.98  # The same for a number that does not. It is higher because ৪০ reads well as 80.
_SURE_DIGITS = 0.8  # Without the English reader, Western digits with this confidence stay as they were read.
_TOUCHING = 0.3  # A mark that is closer to a word than this share of its height belongs to it.


def needs_english_reader(nbest: NBest) -> bool:
    """Whether a word is foreign, and is not a Western number that the model has to give by itself."""
    if not nbest.is_foreign:
        return False
    knows_all = all(digit in nbest.leading.lattice.alphabet.classes for digit in string.digits)
    is_number = knows_all and nbest.text.isdecimal() and nbest.confidence() > _SURE_DIGITS
    return not is_number or english_model() is not None


def reads_as_english(nbest: NBest, ink: Ink) -> bool:
    """Whether a word that reads badly as Bangla, and is a number or looks a little foreign, reads well as English."""
    if nbest.is_gap or not ink.size:
        return False
    looks_foreign = nbest.foreign_chance() > _MIN_FOREIGN_CHANCE
    if not (looks_foreign or nbest.text.isdigit()) or nbest.confidence() > _DOUBTFUL_BANGLA:
        return False
    if not (model := english_model()):
        return False
    text, confidence = english_reader(model).read(ink)
    return len(text) > 1 and confidence > (_SURELY_ENGLISH if looks_foreign else _SURELY_WESTERN)


def placeholder(box: Box) -> Word:
    """What stands for a foreign word until it is read."""
    return Word(FOREIGN, FOREIGN, 0.0, box, (Grapheme(FOREIGN, box),))


def _spread(text: str, confidence: float, box: Box) -> list[Word]:
    """The words of a text, sharing a box by their lengths."""
    step = (box[2] - box[0]) / len(text)

    def part(start: int, stop: int) -> Box:
        left = box[0] + int(start * step)
        return left, box[1], max(box[0] + int(stop * step), left + 1), box[3]

    return [
        Word(
            word[0],
            word[0],
            confidence,
            part(*word.span()),
            tuple(Grapheme(text[at], part(at, at + 1)) for at in range(*word.span())),
        )
        for word in re.finditer(r"\S+", text)
    ]


def _is_latin_mark(word: Word) -> bool:
    return is_mark(word.text) and word.text != DARI


def _touch(first: Word, second: Word) -> bool:
    height = max(word.box[3] - word.box[1] for word in (first, second))
    return second.box[0] - first.box[2] < _TOUCHING * height


def _foreign_runs(words: Sequence[Word], with_outer_marks: bool) -> list[bool]:
    """Which words of a line are foreign, or are marks between two foreign words or touching one."""
    foreign = [word.text == FOREIGN for word in words]
    for is_marks, group in groupby(range(len(words)), lambda at: _is_latin_mark(words[at])):
        if not is_marks:
            continue
        marks = list(group)
        first, last = marks[0], marks[-1]
        follows, precedes = first > 0 and foreign[first - 1], last + 1 < len(words) and foreign[last + 1]
        if follows and precedes:
            foreign[first : last + 1] = [True] * len(marks)
        elif with_outer_marks:
            for at in takewhile(lambda at: _touch(words[at - 1], words[at]), marks if follows else ()):
                foreign[at] = True
            for at in takewhile(lambda at: _touch(words[at], words[at + 1]), marks[::-1] if precedes else ()):
                foreign[at] = True
    return foreign


def with_foreign_read(words: Sequence[Word], ink_in: Callable[[Box], Ink]) -> list[Word]:
    """A line's words and marks, with each run of foreign words read as one.

    The marks around a run are read with it. A foreign token says nothing of its width, so the box of a bracket
    beside it often holds some of its letters.
    """
    if all(word.text != FOREIGN for word in words):
        return list(words)
    model, line = english_model(), []
    for is_foreign, group in groupby(zip(words, _foreign_runs(words, bool(model)), strict=True), lambda each: each[1]):
        run = [word for word, _ in group]
        box = enclosing([word.box for word in run])
        if not is_foreign:
            line += run
        elif model and (reading := english_reader(model).read(ink_in(box)))[0]:
            line += _spread(*reading, box)
        else:
            line.append(placeholder(box))
    return line
