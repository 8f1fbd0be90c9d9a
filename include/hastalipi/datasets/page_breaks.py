"""Splitting the transcript of a document into the texts of its pages.

Form feeds decide if there is one between every two pages. Otherwise the pages are read, and the transcript is aligned
with the readings. That is done here, and not in training, so that evaluation too sees each page's own text.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rapidfuzz.distance import Levenshtein

from hastalipi.datasets.documents import page_images
from hastalipi.datasets.sample import Sample
from hastalipi.datasets.text_faults import transcript_fault
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import extent
from hastalipi.script import normalize

if TYPE_CHECKING:
    from hastalipi.reading.reader import Reader

_LEAST_RUN = 5  # Code points that agree in a row. Shorter runs turn up by chance in any two texts.
_LEAST_SHARE = 0.2  # Of a reading, that must lie in such runs for the transcript to count as that page's.
_FARTHEST = 200  # In words, how far a page may go on beyond its last run.


class _Span(NamedTuple):
    """Where a page's first run starts and its last one ends in the transcript, and what was read outside them."""

    page: int
    start: int
    end: int
    head: str
    tail: str


def _spans(letters: str, readings: Sequence[str]) -> list[_Span]:
    """The span of each page whose reading is found in the transcript."""
    blocks = Levenshtein.opcodes(letters, "".join(readings)).as_matching_blocks()
    spans = []
    for page, (first, last) in enumerate(pairwise([0, *accumulate(map(len, readings))])):
        clipped = ((max(each.b, first), min(each.b + each.size, last), each.a - each.b) for each in blocks)
        runs = [(start, end, shift) for start, end, shift in clipped if end - start >= _LEAST_RUN]
        if runs and sum(end - start for start, end, _ in runs) >= _LEAST_SHARE * (last - first):
            (start, _, start_shift), (_, end, end_shift) = runs[0], runs[-1]
            head, tail = readings[page][: start - first], readings[page][end - first :]
            spans.append(_Span(page, start + start_shift, end + end_shift, head, tail))
    return spans


def split_by_readings(transcript: str, readings: Sequence[str]) -> list[str]:
    """The part of a transcript that belongs to each page. It is empty for a page that is blank or was not typed."""
    transcript = "\n".join(map(normalize, transcript.splitlines()))
    words = list(re.finditer(r"\S+", transcript))
    offsets = [0, *accumulate(len(word[0]) for word in words)]
    letters, bare = "".join(word[0] for word in words), ["".join(each.split()) for each in readings]

    def cut(before: _Span | None, after: _Span | None) -> int:
        """The number of the word at which one page ends, or another starts, or both."""

        def cost(at: int) -> float:
            edits, offset = 0, offsets[at]
            if before:
                edits += Levenshtein.distance(letters[before.end : offset], before.tail) + max(before.end - offset, 0)
            if after:
                edits += Levenshtein.distance(letters[offset : after.start], after.head) + max(offset - after.start, 0)
            # Typists usually start a new line for a new page, which outweighs a misread letter or two.
            new_line = at in (0, len(words)) or "\n" in transcript[words[at - 1].end() : words[at].start()]
            return edits - 2.5 * new_line

        anchor = before.end if before else after.start if after else 0
        near = next(at for at, offset in enumerate(offsets) if offset >= anchor)
        return min(range(max(near - _FARTHEST, 0), min(near + _FARTHEST, len(words)) + 1), key=cost)

    spans, parts = _spans(letters, bare), [""] * len(readings)
    for before, span, after in zip([None, *spans], spans, [*spans[1:], None], strict=False):
        # Next to a page that has writing and was not found, each side is cut by itself, and the rest is left out.
        starts_alone = any(bare[before.page + 1 if before else 0 : span.page])
        ends_alone = any(bare[span.page + 1 : after.page if after else None])
        first = cut(None, span) if starts_alone else cut(before, span) if before else 0
        last = cut(span, None) if ends_alone else cut(span, after) if after else len(words)
        parts[span.page] = transcript[words[first].start() : words[last - 1].end()] if first < last else ""
    return parts


def split_at_form_feeds(transcript: str, pages: int) -> list[str] | None:
    """The parts between the form feeds, if there is one for each page. A last form feed may close the last page."""
    parts = transcript.split("\f")
    return parts[:pages] if len(parts) >= pages and not "".join(parts[pages:]).strip() else None


@cache
def _starter() -> "Reader":
    from hastalipi.reading.reader import Reader

    return Reader.load("starter")


def _texts(transcript: str, path: Path) -> list[tuple[str, bool]]:
    """Each page's text, and whether the page should have one."""
    count = extent(path)[0]
    count = count if count > 1 else sum(1 for _ in page_images(path))
    if parts := [transcript] if count == 1 else split_at_form_feeds(transcript, count):
        return [(part, False) for part in parts]
    readings = [page.text for page in _starter().read(path, level="page").pages]
    parts = split_by_readings(transcript, readings)
    return [(part, bool(reading.strip())) for part, reading in zip(parts, readings, strict=True)]


def pages_of(sample: Sample, path: Path, language: str, passed_over: dict[str, str]) -> Iterator[Sample]:
    """A row for each page of a document that has one transcript. A page without writing is only `passed_over`."""
    if not normalize(sample.text) or transcript_fault(normalize(sample.text), language):
        yield sample  # Validation says what is wrong with its text.
        return
    try:
        texts = _texts(sample.text, path)
        for number, (content, (text, written)) in enumerate(zip(page_images(path), texts, strict=True), start=1):
            where = f"{sample.where}, page {number}" if len(texts) > 1 else sample.where
            if text.strip():
                yield replace(sample, where=where, text=text, content=content)
            elif written:
                fault = "no part of the transcript fits this page; put a form feed between the texts of the pages"
                yield Sample(where, fault=fault)
            else:
                passed_over[where] = "the page has no text"
    except ImageError as error:
        yield Sample(sample.where, fault=f"the file cannot be read: {error}")
