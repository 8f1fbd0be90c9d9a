"""Attaching marks of punctuation to their words."""

from collections.abc import Sequence
from dataclasses import replace

from hastalipi.imaging.boxes import enclosing
from hastalipi.reading.results import Word

_CLOSING = set("।,;:?!)]’”.…")
_OPENING = set("([‘“")


def _joined(first: Word, second: Word) -> Word:
    return replace(
        first,
        text=first.text + second.text,
        raw=first.raw + second.raw,
        confidence=first.confidence * second.confidence,
        box=enclosing([first.box, second.box]),
        graphemes=first.graphemes + second.graphemes,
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
