"""Lines that nobody wrote: stretches of a corpus in stitched, composed or rendered words, and real words shuffled."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import dropwhile

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import Ink, middle_and_spread, resized, stroke_width, trimmed
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.script import FOREIGN, is_bangla
from hastalipi.script.punctuation import DARI, is_mark, join_tokens, split_tokens
from hastalipi.synthesis.arithmetic import ROMAN_NUMERALS, as_labelled, question_number, sum_tokens
from hastalipi.synthesis.marks import latin_letters, struck_out
from hastalipi.synthesis.numbers import TO_WESTERN, WESTERN_DIGITS, Typecase, number_text
from hastalipi.synthesis.pieces import SPREAD
from hastalipi.synthesis.sampling import Draw, Random
from hastalipi.synthesis.strokes import BODY, DRAWN, drawn_mark, drawn_numeral
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.written import run_length

Hand = Callable[[str, Random], Specimen | None]
"""Writes a word, or some other one if it says so in the result, or declines."""

_ADDED_MARKS = f"{DARI * 9},,,,,,---??!;:''\"\"()()./"
_OPERATORS = tuple("+×÷=")
_QUESTIONS = 0.07  # The share of the lines that begin with a question number.
_CRAMPED = 0.45  # The share of the lines whose closing brackets touch their neighbours.
_WESTERN = 0.1  # The share of the longer numbers that are in Western digits.
_NUMBER = re.compile("[০-৯]+")
_RARE_WORDS = 0.35  # The share of a sentence's words that are replaced, or the commonest would take up the training.


def centred(ink: Ink, scale: float | None = None) -> Patch:
    """Ink against the middle of its letters' body. With a `scale`, it is so many times as large as made-up words."""
    ink = trimmed(ink)
    middle, spread = middle_and_spread(ink)
    if scale is None:
        return Patch(ink, 0, -round(middle))
    scale *= min(0.9 * SPREAD / max(spread, 1), 2.6 * BODY / len(ink))
    return Patch(resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale)), 0, -round(middle * scale))


def _placed(ink: Ink, rescale: bool) -> Patch:
    return centred(ink, 1 if rescale else None)


def _stand_close(text: str, following: str, third: str) -> bool:
    """Whether less than a word space follows a token. Within a question number such as ৩)২), it does."""
    if text in _OPERATORS or following in _OPERATORS:
        return False
    return is_mark(following) or (is_mark(text) and (text not in DARI + ",;?!)" or third == ")"))


def in_a_row(tokens: Sequence[tuple[str, Patch]], rng: Random) -> Specimen:
    """Words and marks side by side, with the uneven gaps of a hand."""
    gap, wobble = BODY * np.exp(rng.normal(-0.4, 0.45)), rng.uniform(0.3, 2.5)
    texts, patches, x = [*(text for text, _ in tokens), "", ""], [], 0
    is_cramped = rng.random() < _CRAMPED
    for at, (text, (ink, _, y)) in enumerate(tokens):
        patches.append(Patch(ink, x, y + round(rng.normal(0, wobble))))
        close = _stand_close(*texts[at : at + 3])
        space = gap * (rng.uniform(0.1, 1.0) if close else np.exp(rng.normal(0, 0.3)))
        space = max(round(space * (4 if rng.random() < 0.01 else 1)), 1 if close else 4)
        if close and is_cramped and ")" in (text, texts[at + 1]):  # A bracket curls around its number.
            space = int(rng.integers(-4, 4))
        x += max(ink.shape[1] + space, 1)
    return Specimen(pasted(patches).ink, join_tokens(text for text, _ in tokens))


class Sentences:
    """Sets running text in a hand, with its marks, and now and then a number, a foreign word or a struck-out one."""

    def __init__(self, corpus: Sequence[str], synthesizer: Synthesizer, digits: Typecase, foreign: Draw) -> None:
        self._corpus, self._synthesizer, self._digits, self._foreign = corpus, synthesizer, digits, foreign
        self.writes_western = set(WESTERN_DIGITS) <= set(digits.characters)
        self._ends = np.cumsum([len(line) for line in corpus])

    def _stretch(self, rng: Random) -> list[str]:
        """Some tokens from anywhere in the corpus, without the two at its ends, which may be cut through."""
        if not self._corpus:
            return []
        line = self._corpus[int(self._ends.searchsorted(rng.integers(self._ends[-1]), "right"))]
        start = int(rng.integers(max(len(line) - 20, 1)))
        return split_tokens(line[start : start + 150])[bool(start) : -1 if start + 150 < len(line) else None]

    def tokens(self, rng: Random) -> list[str]:
        """What a line is to say."""
        count = run_length(rng)
        tokens = question_number(rng) if rng.random() < _QUESTIONS else []
        # What looks like a দাঁড়ি at the start of a real line is the margin, so no line starts with one.
        stretch = dropwhile(lambda token: token in (DARI, ","), self._stretch(rng))
        for token in [*stretch, *[""] * count][:count]:
            dice = rng.random()
            if len(token) == 1 and token in DRAWN:
                tokens.append(token)
                continue
            if dice < 0.02:
                tokens.append(FOREIGN)
            elif dice < 0.05 or _NUMBER.fullmatch(token):
                tokens.append(number_text(rng))
            else:
                kept = dice > _RARE_WORDS and self._synthesizer.knows(token)
                tokens.append(token if kept else self._synthesizer.text(rng))
            if rng.random() < 0.1:
                tokens.append(_ADDED_MARKS[rng.integers(len(_ADDED_MARKS))])
        return tokens

    def number(self, rng: Random) -> Specimen:
        """A number by itself, in handwritten digits if there are any."""
        text = number_text(rng)
        # In a short number, 8, 0 and 9 could as well be ৪, ০ and ৭.
        if self.writes_western and sum(map(str.isdigit, text)) > 2 and rng.random() < _WESTERN:
            text = text.translate(TO_WESTERN)
        written = self._digits.write(text, rng, rng.uniform(2, 3) if rng.random() < 0.5 else None)
        if written and rng.random() < 0.95:
            return Specimen(written.ink, text)
        return self._synthesizer.renderer.render(text, rng) or self._synthesizer.rendered(rng)

    def arithmetic(self, rng: Random) -> Specimen:
        """A sum or a question number by itself, in handwritten digits if there are any."""
        tokens = sum_tokens(rng) if rng.random() < 0.75 else question_number(rng)
        pen, hand = rng.uniform(2, 3.2), self._synthesizer.composer.compose
        written = [self._written(token, hand, False, pen, rng) for token in tokens]
        if all(written) and rng.random() < 0.93:
            return in_a_row([each for each in written if each], rng)
        return self._in_print(tokens, rng)

    def printed(self, rng: Random) -> Specimen:
        """A line as a printer sets it, with the font's own digits, marks and spaces."""
        return self._in_print(self.tokens(rng), rng)

    def _in_print(self, tokens: Sequence[str], rng: Random) -> Specimen:
        text = ""
        for token in tokens:
            is_close = not text or text[-1] in "([/" or (is_mark(token) and token not in ("(", "[", "-", *_OPERATORS))
            text += ("" if is_close else " ") + (latin_letters(rng) if token == FOREIGN else token)
        ink = self._synthesizer.renderer.line(text, rng)
        return self._synthesizer.rendered(rng) if ink is None else Specimen(ink, join_tokens(as_labelled(tokens)))

    def _written(self, token: str, hand: Hand, rescale: bool, pen: float, rng: Random) -> tuple[str, Patch] | None:
        if len(token) == 1 and token in DRAWN:
            return token, drawn_mark(token, pen, rng)
        if token in ROMAN_NUMERALS:
            return FOREIGN, drawn_numeral(token, pen, rng)
        if token == FOREIGN:
            return token, _placed(self._foreign(rng).ink, rescale=True)
        if _NUMBER.search(token) and (number := self._digits.write(token, rng, pen)):
            return token, number
        if not (word := hand(token, rng)):
            return None
        if len(token) > 1 and rng.random() < 0.025:
            return "", _placed(struck_out(word, rng).ink, rescale)
        return word.text, _placed(word.ink, rescale)

    def in_hands(self, hands: Callable[[Random], Hand], rescale: bool = False) -> Draw:
        """Draws lines, each in one of some hands. `rescale` is for those whose words differ in size."""

        def draw(rng: Random) -> Specimen:
            hand, pen = hands(rng), 2.4
            written: list[tuple[str, Patch]] = []
            for token in self.tokens(rng):
                if found := self._written(token, hand, rescale, pen, rng):
                    if not written and len(token) > 1:
                        pen = min(max(stroke_width(found[1].ink), 1.5), 4)
                    written.append(found)
            return in_a_row(written, rng) if written else self._synthesizer.rendered(rng)

        return draw


def real_hands(words: Sequence[Specimen]) -> Callable[[Random], Hand] | None:
    """Hands that answer any word with one that their writer wrote, or None if there are no words."""
    usable = [word for word in words if is_bangla(word.text)]
    by_writer = defaultdict(list)
    for word in usable:
        by_writer[word.writer].append(word)

    def hands(rng: Random) -> Hand:
        own = by_writer[usable[rng.integers(len(usable))].writer]
        return lambda _, rng: own[rng.integers(len(own))]

    return hands if usable else None
