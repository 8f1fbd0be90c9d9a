"""Lines of words, of sums and of digits in boxes, each in one writer's hand."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.hard.operators import SIGNS, written_sign
from hastalipi.imaging.ink import Ink, middle_and_spread, resized, stroke_width, trimmed
from hastalipi.imaging.shaping import Patch
from hastalipi.script import is_bangla
from hastalipi.script.letters import DIGITS

LINE_WIDTH = 900
WORDS_ON_LINE = 4
BOX = 62
"""The side of a box for one digit."""

_WORD_HEIGHT, _DIGIT_HEIGHT = 54, 38
_LEAST_WORDS = 12
_IN_BANGLA = str.maketrans("0123456789", "".join(DIGITS))

Digits = dict[str, Ink]


class Row(NamedTuple):
    """A line's text and its pieces of ink. The line starts at x = 0, and its middle is at y = 0."""

    text: str
    pieces: list[Patch]

    @property
    def width(self) -> int:
        """Where its last piece ends."""
        return max(x + ink.shape[1] for ink, x, _ in self.pieces)


def _scaled(ink: Ink, factor: float) -> Ink:
    return resized(ink, max(round(ink.shape[1] * factor), 1), max(round(len(ink) * factor), 1))


def words_by_writer(words: Iterable[Specimen]) -> dict[str, list[Specimen]]:
    """The Bangla words of each named writer who has enough of them, in their order."""
    found = defaultdict[str, list[Specimen]](list)
    for word in words:
        if word.writer and is_bangla(word.text):
            found[word.writer].append(word)
    return {writer: own for writer, own in sorted(found.items()) if len(own) >= _LEAST_WORDS}


def digits_by_writer(characters: Iterable[Specimen]) -> dict[str, Digits]:
    """The ten digits of each writer who wrote them all. Where no writer is named, each ten in turn count as a hand."""
    found, seen = defaultdict[str, Digits](dict), defaultdict[str, int](int)
    for each in characters:
        if len(each.text) == 1 and each.text in DIGITS:
            seen[each.text] += 1
            found[each.writer or f"digits {seen[each.text]}"].setdefault(each.text, each.ink)
    return {writer: own for writer, own in sorted(found.items()) if len(own) == len(DIGITS)}


def word_rows(words: Sequence[Specimen], count: int, rng: np.random.Generator) -> list[Row]:
    """Some lines of one writer's words, in the order in which they were written."""
    factor = _WORD_HEIGHT / float(np.median([len(word.ink) for word in words]))
    at, rows = int(rng.integers(max(len(words) - count * WORDS_ON_LINE, 1))), []
    for _ in range(count):
        texts, pieces, x = [], list[Patch](), 0
        while len(pieces) < WORDS_ON_LINE:
            word = words[at % len(words)]
            ink = _scaled(word.ink, min(factor, LINE_WIDTH / word.ink.shape[1], 1.7 * _WORD_HEIGHT / len(word.ink)))
            if x + ink.shape[1] > LINE_WIDTH:
                break
            pieces.append(Patch(ink, x, round(rng.normal(0, 2) - middle_and_spread(ink)[0])))
            texts.append(word.text)
            at, x = at + 1, x + ink.shape[1] + int(rng.integers(26, 48))
        rows.append(Row(" ".join(texts), pieces))
    return rows


def sum_text(rng: np.random.Generator) -> str:
    """A sum as a pupil writes it, such as ১২ + ৮ = ২০. A fifth of them have brackets, and a tenth a percentage."""
    large, middle, small = int(rng.integers(100, 1000)), int(rng.integers(10, 100)), int(rng.integers(2, 10))
    other = int(rng.integers(1, 100))
    sums = [
        f"{middle} + {other} = {middle + other}",
        f"{large} + {middle} = {large + middle}",
        f"{large} - {middle} = {large - middle}",
        f"{middle} - {small} = {middle - small}",
        f"{middle} × {small} = {middle * small}",
        f"{middle * small} ÷ {small} = {middle}",
        f"{small * (other % 9 + 1)} ÷ {small} = {other % 9 + 1}",
        f"({middle} + {other}) × {small} = {(middle + other) * small}",
        f"{large} - ({middle} - {small}) = {large - middle + small}",
        f"{100 * small} × {middle}% = {small * middle}",
    ]
    return sums[rng.integers(len(sums))].translate(_IN_BANGLA)


def _digit(digits: Digits, text: str, rng: np.random.Generator) -> Ink:
    ink = trimmed(digits[text])
    return _scaled(ink, _DIGIT_HEIGHT * rng.uniform(0.92, 1.08) * (0.7 if text == DIGITS[0] else 1) / max(ink.shape))


def sum_row(digits: Digits, rng: np.random.Generator) -> Row:
    """A sum in one writer's digits, with signs drawn with a pen of the same width."""
    text, pieces, x = sum_text(rng), [], 0
    pen = float(np.median([stroke_width(_digit(digits, each, rng)) for each in DIGITS]))
    for character in text:
        if character == " ":
            x += int(rng.integers(6, 20))
            continue
        ink = written_sign(character, _DIGIT_HEIGHT, pen, rng) if character in SIGNS else _digit(digits, character, rng)
        pieces.append(Patch(ink, x, round(rng.normal(0, 1.5) - len(ink) / 2)))
        x += ink.shape[1] + int(rng.integers(3, 9))
    return Row(text, pieces)


def boxed_row(digits: Digits, rng: np.random.Generator) -> Row:
    """A number with each digit in the place of its own box. Some digits touch a wall."""
    text = "".join(DIGITS[at] for at in rng.integers(10, size=rng.integers(5, 12)))
    pieces = []
    for place, character in enumerate(text):
        ink = _digit(digits, character, rng)
        room = (BOX - ink.shape[1]) / 2
        x = place * BOX + room + float(np.clip(rng.normal(0, room / 2), -room - 1, room + 1))
        pieces.append(Patch(ink, round(x), round(rng.normal(0, 3) - len(ink) / 2)))
    return Row(text, pieces)
