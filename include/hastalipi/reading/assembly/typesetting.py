"""Setting the spaces around marks. The CRNN learns none there, because handwriting does not show them reliably."""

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
_MIN_SPACE = 0.4  # A line's usual space counts as at least this share of the height of its words.
_TIGHT = 0.75  # A gap beside a mark that is narrower than this, in usual spaces, is no space.
_WITHIN_NUMBER = 1.5  # The same for a sign between two digits, as in ১০:৩০.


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


def _is_question_number(words: Sequence[Word], bracket: int) -> bool:
    """Whether a closing bracket stands within a number such as ৩)২) or ১)ক)."""
    texts = [word.text for word in words[: bracket + 3]]
    return bracket == 1 and texts[1::2] == [")", ")"] and all(len(text) <= 2 for text in texts[::2])


def _operators(words: Sequence[Word]) -> list[int]:
    """The places of a line's signs of arithmetic. A hyphen is one only beside a number in a line that has another."""
    if not any(word.text in OPERATORS for word in words):
        return []
    return [
        at
        for at, word in enumerate(words)
        if word.text in OPERATORS or (word.text == "-" and at + 1 < len(words) and words[at + 1].text[0].isdigit())
    ]


def _is_glued(words: Sequence[Word], gaps: Sequence[float], at: int) -> bool:
    """Whether no space stands between a token and the next. Gaps are in usual spaces, and the last one is infinite."""
    before, after = words[at].text, words[at + 1].text
    if after in _CLOSING or before in _OPENING or after == "%" or _is_question_number(words, at):
        return True
    if before + after == ":-" and gaps[at] <= gaps[at + 1]:  # The end of a heading, and not a colon before a minus.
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
        return gaps[mark] < (_TIGHT if words[mark].text == "," else _WITHIN_NUMBER) or words[mark].text == "/"
    if words[mark].text == "/":  # ৫০০/- and ও/বা
        return True
    return words[mark].text == "-" and ((before == "/") or max(gaps[at], gaps[mark - 1]) < _TIGHT)


def typeset(words: Sequence[Word]) -> tuple[Word, ...]:
    """A line's words and single marks, with spaces where a typist would put them.

    Most marks have a fixed rule. Hyphens and quotes go by the gaps beside them, and so do the signs of a sum, which
    are all set alike: ১২+৮=২০ or ১২ + ৮ = ২০.
    """
    gaps = [second.box[0] - first.box[2] for first, second in pairwise(words)]
    spaces = [gap for at, gap in enumerate(gaps) if not is_mark(words[at].text) and not is_mark(words[at + 1].text)]
    usual = max(median(spaces or [0]), _MIN_SPACE * median(word.box[3] - word.box[1] for word in words))
    relative, line = [*(gap / usual for gap in gaps), math.inf], list(words[:1])
    in_sum = {side for at in _operators(words) for side in (at - 1, at) if 0 <= side < len(gaps)}
    is_tight_sum = median([relative[at] for at in in_sum] or [0]) < _TIGHT
    for at, word in enumerate(words[1:]):
        glued = is_tight_sum if at in in_sum else _is_glued(words, relative, at)
        line[-1:] = [_joined(line[-1], word)] if glued else [line[-1], word]
    return tuple(line)
