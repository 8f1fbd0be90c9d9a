"""Words that are not Bangla. They go to the English reader, or else stand in the text as U+FFFD."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, takewhile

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


def with_foreign_read(words: Sequence[Word], ink_in: Callable[[Box], Ink]) -> list[Word]:
    """A line's words and marks, with each run of foreign words, and the marks between them, read as one."""
    runs: list[list[Word]] = []
    for word in words:
        marks = len(list(takewhile(lambda run: is_mark(run[0].text) and run[0].text != DARI, reversed(runs))))
        if word.text == FOREIGN and len(runs) > marks and runs[-1 - marks][0].text == FOREIGN:
            runs[-1 - marks :] = [[*chain(*runs[-1 - marks :]), word]]
        else:
            runs.append([word])
    line = []
    for run in runs:
        box = enclosing([word.box for word in run])
        if run[0].text != FOREIGN:
            line += run
        elif (model := english_model()) and (reading := english_reader(model).read(ink_in(box)))[0]:
            line += _spread(*reading, box)
        else:
            line.append(placeholder(box))
    return line
