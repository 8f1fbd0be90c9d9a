"""Words that are not Bangla. They go to the English reader, or else stand in the text as U+FFFD."""

import re
from collections.abc import Callable, Sequence
from itertools import chain, takewhile

from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.imaging.ink import Ink
from hastalipi.reading.engines.english import english_model, english_reader
from hastalipi.reading.results import Grapheme, Word
from hastalipi.reading.text.choice import Choice
from hastalipi.script import FOREIGN
from hastalipi.script.punctuation import DARI, is_mark

_WESTERN = re.compile(f"[0-9{FOREIGN}]")
_LEAST_CHANCE = 0.02
_DOUBTFUL = 0.5
_SURELY_ENGLISH = 0.8
_SURELY_WESTERN = 0.98  # ৪০ reads well as 80.


def is_foreign(choice: Choice) -> bool:
    """Whether the reader took a word for one in another script. One mark stands for several letters."""
    foreign, letters = (
        len(_WESTERN.findall(choice.raw)) + 2 * choice.raw.count(FOREIGN),
        sum(map(str.isalpha, choice.raw)),
    )
    return not choice.is_gap and foreign > letters


def reads_as_english(choice: Choice, ink: Ink) -> bool:
    """Whether a word that reads badly as Bangla, and is a number or looks a little foreign, reads well as English."""
    if choice.is_gap or not ink.size:
        return False
    looks_foreign = choice.foreign_chance() > _LEAST_CHANCE
    if not (looks_foreign or choice.text.isdigit()) or choice.confidence() > _DOUBTFUL:
        return False
    if not (model := english_model()):
        return False
    text, confidence = english_reader(model).read(ink)
    return len(text) > 1 and confidence > (_SURELY_ENGLISH if looks_foreign else _SURELY_WESTERN)


def unread(box: Box) -> Word:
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
            line.append(unread(box))
    return line
