"""Scoring the readings of pages and lines, and telling their errors apart by kind."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from pydantic import BaseModel
from rapidfuzz.distance import Levenshtein

from hastalipi.script import normalize, visible_text
from hastalipi.script.punctuation import DARI, is_mark, tight

KINDS = ("misread words", "invented words", "missed words", "splits and joins", "punctuation", "numbers", "Latin")

_WORDS_ON_LINE = 8
_AROUND_OPERATOR = re.compile(" ?([+×÷=]) ?")
_LATIN = re.compile("[A-Za-z]")


class PageErrors(BaseModel, frozen=True):
    """Where the errors of some pages come from."""

    kinds: dict[str, float]
    """Each kind's edits over all code points. They add up to the CER."""
    dari_recall: float | None
    dari_precision: float | None


def page_text(text: str) -> str:
    """A page as it is scored.

    Line breaks are spaces. The forms of a mark do not count, and neither do spaces beside a mark or an operator.
    """
    return _AROUND_OPERATOR.sub(r"\1", tight(normalize(visible_text(text)))).replace("'", '"')


def _words(text: str) -> list[range]:
    """For each code point, the word that it is in. A space or a mark is in none."""
    spans = [range(0)] * len(text)
    for word in re.finditer(r"\S+", "".join(" " if is_mark(each) else each for each in text)):
        spans[word.start() : word.end()] = [range(*word.span())] * len(word[0])
    return spans


def _counted(label: str, reading: str) -> Counter[str]:
    """The edits of one page by kind, and how many of its দাঁড়ি were found."""
    edits, texts = Levenshtein.editops(label, reading), (label, reading)
    words, counts = (_words(label), _words(reading)), Counter[str]()
    places = [(each.src_pos * (each.tag != "insert"), each.dest_pos * (each.tag != "delete")) for each in edits]
    gone = [
        {place[side] for place, each in zip(places, edits, strict=True) if each.tag == tag}
        for side, tag in enumerate(("delete", "insert"))
    ]

    def is_gone(side: int, at: int) -> bool:
        """Whether nearly all of the word at a place, or beside a space, has no counterpart."""
        near = [words[side][at]] if words[side][at] else words[side][max(at - 1, 0) : at + 2]
        return at in gone[side] and any(
            word and len(gone[side].intersection(word)) >= 0.75 * len(word) for word in near
        )

    for each, place in zip(edits, places, strict=True):
        sides = {"delete": (0,), "insert": (1,)}.get(each.tag, (0, 1))
        signs = "".join(texts[side][place[side]] for side in sides)
        spans = [
            words[0][min(each.src_pos, len(label) - 1)] if label else range(0),
            words[1][place[1]] if 1 in sides else range(0),
        ]
        written, read = (text[span.start : span.stop] for text, span in zip(texts, spans, strict=True))
        if _LATIN.search(written):
            kind = "Latin"
        elif any(map(is_mark, signs)):
            kind = "punctuation"
        elif len(sides) == 1 and is_gone(sides[0], place[sides[0]]):
            kind = "missed words" if each.tag == "delete" else "invented words"
        elif " " in signs:
            kind = "splits and joins"
        else:
            kind = "numbers" if any(map(str.isdigit, written + read)) else "misread words"
        counts[kind] += 1
    counts[DARI] = sum(label[block.a : block.a + block.size].count(DARI) for block in edits.as_matching_blocks())
    return counts


def page_errors(labels: Sequence[str], readings: Sequence[str]) -> PageErrors:
    """The errors of some readings. Both they and the labels are in the form of `page_text`."""
    counts = sum((_counted(*pair) for pair in zip(labels, readings, strict=True)), Counter[str]())
    written, read = (sum(text.count(DARI) for text in texts) for texts in (labels, readings))
    return PageErrors(
        kinds={kind: counts[kind] / max(sum(map(len, labels)), 1) for kind in KINDS},
        dari_recall=counts[DARI] / written if written else None,
        dari_precision=counts[DARI] / read if read else None,
    )


def by_lines(transcript: str, readings: Sequence[str]) -> list[list[str]]:
    """A page's label and some readings of it, cut at the same places into pieces as long as the page's lines.

    The first row is the label's. The readings are in the form of `page_text`.
    """
    label, rows = page_text(transcript), [row for row in map(page_text, transcript.split("\n")) if row]
    spaces = [space.start() for space in re.finditer(" ", label)]
    usual = min(max(round((len(spaces) + 1) / max(len(rows), 1)), 1), _WORDS_ON_LINE)
    cuts = spaces[usual - 1 :: usual]
    pieces = [[label[start:stop] for start, stop in pairwise([0, *cuts, len(label)])]]
    for reading in readings:
        blocks = [block for block in Levenshtein.opcodes(label, reading) if block.src_end > block.src_start]
        starts = [block.src_start for block in blocks]
        at = [(cut, blocks[bisect_right(starts, cut) - 1]) for cut in cuts]
        places = [min(block.dest_start + cut - block.src_start, block.dest_end) for cut, block in at]
        pieces.append([reading[start:stop] for start, stop in pairwise([0, *places, len(reading)])])
    return pieces
