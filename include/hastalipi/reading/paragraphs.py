"""Finding a page's paragraphs from the geometry of its lines, and the words that a line end has split."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median, median_low
from typing import NamedTuple

from hastalipi.reading.results import Line, Page

# Distances along a line are in word heights.
_INDENT = 0.9  # After a finished sentence, so much indentation starts a paragraph.
_DEEP_INDENT = 2.5  # So much starts one even where the sentence's last mark was not read.
_SLACK = 2.0  # Writers leave about so much room unused at the right edge.
_SHORT = 0.4  # A line that leaves this share of the width unused ends a paragraph, whatever it ends with.
# Distances between lines are in line spacings.
_GAP, _WIDE_GAP = 1.35, 1.7  # After a finished sentence, and anywhere.
_INSERTED = 0.6  # A few words that are this close to another line were written between the lines.
_WIDEST_SPACING = 3.0  # In word heights. It bounds the spacing of a block with too few lines to show its own.
_NEIGHBOURS = 3  # The margins of handwriting drift, so each line is compared with so many on either side.

_BANGLA_LETTERS = "[\u0981-\u09e3\u200c\u200d]+"
_SENTENCE_END = re.compile(r"[।॥?!:ঃ][-'\")\]]*$")
_LIST_ITEM = re.compile(r"\(?(\d{1,2}|[ক-ঞ])\s?[).।](?!\d)")


def split_word(line: Line, following: Line) -> tuple[str, str] | None:
    """The halves of a word that is hyphenated across a line end. Some writers repeat the hyphen on the next line."""
    first = re.search(f"({_BANGLA_LETTERS}|[A-Za-z]+)-$", line.text)
    second = first and re.match(f"-?({'[A-Za-z]+' if first[1].isascii() else _BANGLA_LETTERS})", following.text)
    return (first[1], second[1]) if first and second else None


class _Extent(NamedTuple):
    """Where a line lies once its block is level."""

    start: float
    end: float
    level: float
    height: float
    first_word: float
    """The width of its first word."""


def _direction(lines: Sequence[Line], rotation: int) -> tuple[float, float]:
    """The unit vector along which a block is written. A note in the margin may differ from its page."""
    ends = [(line.words[0].box, line.words[-1].box) for line in lines]
    x, y = (sum(last[at] + last[at + 2] - first[at] - first[at + 2] for first, last in ends) for at in (0, 1))
    angle = math.atan2(y, x) if x or y else -math.radians(rotation)
    return math.cos(angle), math.sin(angle)


def _extent(line: Line, cos: float, sin: float) -> _Extent:
    starts, ends, levels, heights = [], [], [], []
    for left, top, right, bottom in (word.box for word in line.words):
        x, y = (left + right) / 2, (top + bottom) / 2
        length, height = (right - left, bottom - top) if abs(cos) > abs(sin) else (bottom - top, right - left)
        starts.append(x * cos + y * sin - length / 2)
        ends.append(x * cos + y * sin + length / 2)
        levels.append(y * cos - x * sin)
        heights.append(height)
    return _Extent(min(starts), max(ends), median(levels), median(heights), ends[0] - starts[0])


def _spacing(extents: Sequence[_Extent], height: float) -> float:
    steps = [below.level - above.level for above, below in pairwise(extents)]
    usual = median_low([step for step in steps if step > height / 2] or [height])
    return usual if len(steps) > _NEIGHBOURS else min(usual, _WIDEST_SPACING * height)


def _is_inserted(extents: Sequence[_Extent], at: int, spacing: float) -> bool:
    own = extents[at]
    return any(
        abs(own.level - other.level) < _INSERTED * spacing and own.end - own.start < (other.end - other.start) / 2
        for other in extents[max(at - 1, 0) : at + 2]
    )


def _starts_paragraph(
    lines: Sequence[Line], extents: Sequence[_Extent], at: int, height: float, spacing: float
) -> bool:
    above, own = extents[at - 1], extents[at]
    near = extents[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
    left, right = min(each.start for each in near), max(each.end for each in near)
    gap = (own.level - above.level) / spacing
    if gap > _WIDE_GAP:
        return True
    unused = right - above.end
    # The next word would have fitted, so the writer chose to end the line.
    ended_early = unused > own.first_word + _SLACK * height
    if ended_early and unused > _SHORT * (right - left):
        return True
    if split_word(lines[at - 1], lines[at]):
        return False
    # Only a first line is indented: further than the line after it, too. The last line of a block has only one side.
    indent = (own.start - max(each.start for each in [above, *extents[at + 1 : at + 2]])) / height
    if not _SENTENCE_END.search(lines[at - 1].text):
        return indent > _DEEP_INDENT and (ended_early or at + 1 < len(lines))
    return ended_early or gap > _GAP or indent > _INDENT or bool(_LIST_ITEM.match(lines[at].text))


def _paragraphs(page: Page, block: Sequence[int]) -> list[tuple[int, ...]]:
    lines = [page.lines[index] for index in block]
    cos, sin = _direction(lines, page.rotation)
    extents = [_extent(line, cos, sin) for line in lines]
    height = max(median(each.height for each in extents), 1)
    spacing = _spacing(extents, height)
    main = [at for at in range(len(block)) if not _is_inserted(extents, at, spacing)]
    lines, extents = [lines[at] for at in main], [extents[at] for at in main]
    starts = [main[at] for at in range(1, len(main)) if _starts_paragraph(lines, extents, at, height, spacing)]
    return [tuple(block[start:stop]) for start, stop in pairwise([0, *starts, len(block)])]


def _with_compounds(lines: Sequence[Line], is_word: Callable[[str], bool]) -> tuple[Line, ...]:
    """Mark the line ends at which the hyphen belongs to a compound, as in নারী-স্বাধীনতা but not in গিয়েছি-লেন."""
    marked = list(lines)
    for at, (line, following) in enumerate(pairwise(lines)):
        if halves := split_word(line, following):
            marked[at] = replace(line, keeps_hyphen=all(map(is_word, halves)) and not is_word("".join(halves)))
    return tuple(marked)


def with_paragraphs(page: Page, is_word: Callable[[str], bool] | None = None) -> Page:
    """The page with its `paragraphs` found. None crosses a block, and each cell of a table is one.

    A paragraph starts after a gap, after a line that ends early, or with an indented line. Weak signs count only after
    the end of a sentence. `is_word` looks a word up in the lexicon, to tell a compound's hyphen from a split word's.
    """
    cells = {index: cell.lines for table in page.tables for row in table.rows for cell in row for index in cell.lines}
    found = list(set(cells.values()))
    for block in page.blocks:
        runs: list[list[int]] = [[]]
        for index in block:
            if index in cells:
                runs.append([])
            else:
                runs[-1].append(index)
        found += [paragraph for run in runs if run for paragraph in _paragraphs(page, run)]
    lines = _with_compounds(page.lines, is_word) if is_word else page.lines
    return replace(page, lines=lines, paragraphs=tuple(sorted(found)))
