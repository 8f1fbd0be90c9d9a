"""The labels of a form that is read without a template, and the numbers that follow them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from hastalipi.imaging.boxes import enclosing
from hastalipi.reading.assembly.page_assembly import Block
from hastalipi.reading.results import Line, Word
from hastalipi.reading.tables.patterns import amount_pattern, date_pattern

_LABEL_ENDS = (":", "ঃ", ":-", "ঃ-")
_LEAST_LABELS = 3
_TWO_NUMBERS = re.compile(r"\d \d")


def are_labels(texts: Sequence[str]) -> bool:
    """Whether most of some texts end with a colon."""
    return sum(text.endswith(_LABEL_ENDS) for text in texts) >= max(_LEAST_LABELS, len(texts) / 2)


def _with_whole_number(line: Line) -> Line:
    labels = [at for at, word in enumerate(line.words) if word.text.endswith(_LABEL_ENDS)]
    label, value = (line.words[: labels[-1] + 1], line.words[labels[-1] + 1 :]) if labels else ((), ())
    text = "".join(word.text for word in value)
    is_number = len(value) > 1 and (amount_pattern().matches(text) or date_pattern().matches(text))
    if not is_number or _TWO_NUMBERS.search(" ".join(word.text for word in value)):
        return line
    graphemes = tuple(each for word in value for each in word.graphemes)
    confidence, box = math.prod(word.confidence for word in value), enclosing([word.box for word in value])
    return replace(line, words=(*label, Word(text, "".join(word.raw for word in value), confidence, box, graphemes)))


def with_whole_numbers(block: Block) -> Block:
    """A block in which an amount or a date after a label is one word, however widely it was written: ৪৯, ২৫০/-."""
    return block._replace(lines=tuple(map(_with_whole_number, block.lines)))
