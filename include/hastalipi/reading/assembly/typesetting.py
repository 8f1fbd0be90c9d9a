"""Attaching marks of punctuation to their words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from statistics import median

from hastalipi.imaging.boxes import enclosing
from hastalipi.reading.results import MIN_CANDIDATE_CONFIDENCE, Candidate, Word
from hastalipi.script.punctuation import OPERATORS, is_mark

_CLOSING = set("।,;:?!)]’”.…")
_OPENING = set("([‘“")
_QUOTES = set("'\"")
_TIGHT = 0.75


def _joined(first: Word, second: Word) -> Word:
    best, *others = (
        Candidate(one.text + other.text, one.confidence * other.confidence)
        for one, other in product(first.candidates, second.candidates)
    )
    likely = [each for each in others if each.confidence >= MIN_CANDIDATE_CONFIDENCE]
    return replace(
        first,
        text=first.text + second.text,
        raw=first.raw + second.raw,
        confidence=first.confidence * second.confidence,
        box=enclosing([first.box, second.box]),
        graphemes=first.graphemes + second.graphemes,
        alternatives=(
            *(other + second.text for other in first.alternatives),
            *(first.text + other for other in second.alternatives),
        ),
        candidates=(best, *sorted(likely, key=lambda each: -each.confidence)),
    )


def with_punctuation_attached(words: Sequence[Word]) -> tuple[Word, ...]:
    """A line's words, with each closing mark on the word before it and each opening mark on the word after."""
    line: list[Word] = []
    for word in words:
        if line and set(word.text) <= _CLOSING and line[-1].text.endswith(word.text) and word.box[0] < line[-1].box[2]:
            continue  # The word's own box held this mark too.
        if line and (set(word.text) <= _CLOSING or set(line[-1].text) <= _OPENING):
            line[-1] = _joined(line[-1], word)
        else:
            line.append(word)
    return tuple(line)


def _is_glued(words: Sequence[Word], gaps: Sequence[float], at: int) -> bool:
    """Whether no space stands between a token and the next. Gaps are in usual spaces, and the ends' are infinite."""
    before, after = words[at].text, words[at + 1].text
    if after in _CLOSING or before in _OPENING or after == "%":
        return True
    if after in _QUOTES:
        return gaps[at] < gaps[at + 1] or (not is_mark(before) and max(gaps[at : at + 2]) < _TIGHT)
    if before in _QUOTES:
        return gaps[at] <= gaps[at - 1] or (not is_mark(after) and max(gaps[at - 1], gaps[at]) < _TIGHT)
    mark = at if is_mark(before) else at + 1
    if not is_mark(words[mark].text):
        return False
    sides = [words[mark - 1].text[-1] if mark else "", words[mark + 1].text[0] if mark + 1 < len(words) else ""]
    if words[mark].text in "/-.:," and all(side.isdigit() for side in sides):  # ১২/০৩/২০২৪, but ১২, ১৩
        return gaps[mark] < (_TIGHT if words[mark].text == "," else 2 * _TIGHT) or words[mark].text == "/"
    if words[mark].text in OPERATORS:  # ১২+৮ or ১২ + ৮, and never a space on one side only
        return mark > 0 and (gaps[mark - 1] + gaps[mark]) / 2 < _TIGHT
    if words[mark].text == "/":  # ৫০০/- and ও/বা
        return True
    return words[mark].text == "-" and ((before == "/") or max(gaps[at], gaps[mark - 1]) < _TIGHT)


def typeset(words: Sequence[Word]) -> tuple[Word, ...]:
    """A line's words and single marks, with spaces where a typist would put them.

    Most marks have their rule. Hyphens and quotes go by the gaps beside them.
    """
    gaps = [second.box[0] - first.box[2] for first, second in pairwise(words)]
    spaces = [gap for at, gap in enumerate(gaps) if not is_mark(words[at].text) and not is_mark(words[at + 1].text)]
    usual = max(median(spaces or [0]), 0.4 * median(word.box[3] - word.box[1] for word in words))
    relative, line = [*(gap / usual for gap in gaps), math.inf], list(words[:1])
    for at, word in enumerate(words[1:]):
        line[-1:] = [_joined(line[-1], word)] if _is_glued(words, relative, at) else [line[-1], word]
    return tuple(line)
