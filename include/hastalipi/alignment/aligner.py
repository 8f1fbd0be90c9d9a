"""Labelled lines and words from a page and its transcript, or from a page and its words' boxes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hastalipi.alignment.matching import Match, judged, match_lines
from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import Box, Boxes, as_boxes, whole_pixels
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.ink import STROKE, Ink, cropped, ink_box, middle_and_spread
from hastalipi.reading.networks.network import Network
from hastalipi.reading.preprocessing.deskew import estimate_skew
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.preprocessing.sheet_detection import on_its_paper
from hastalipi.reading.recognition import CRNNRecognizer
from hastalipi.reading.recognition.grapheme_boxes import token_boxes
from hastalipi.reading.segmentation.dewarping import Strip, dewarp_lines
from hastalipi.reading.segmentation.line_grouping import group_lines, middles_of
from hastalipi.reading.segmentation.segmenter import find_line, find_lines
from hastalipi.reading.segmentation.word_detection import typical_height
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.script import FOREIGN, label_fault
from hastalipi.script.labels import latin_as_foreign
from hastalipi.script.punctuation import is_mark, join_tokens, split_tokens
from hastalipi.synthesis.written import WrittenLine

_WELL = 0.85  # With so much of a transcript recovered, the page is left as it lies.
_MOST_FRAMES = 6.5  # For each code point of a word.
_MARGIN = 0.07  # Of the word detector's boxes around the ink, in word heights.


@dataclass(frozen=True)
class AlignedPage:
    """What was recovered from one page or line."""

    lines: list[WrittenLine]
    labels: list[str]
    boxes: list[Box]
    """Of the words and marks in `labels`, on the page."""
    recovered: float
    """The share of the transcript's code points that is in `lines`."""


def _is_clear(strip: Ink, left: float, right: float) -> bool:
    """Whether paper parts two neighbours, within the letters' body. A rule may cross the gap."""
    middle, spread = middle_and_spread(strip)
    column = round((left + right) / 2)
    body = cropped(strip, (column - 1, round(middle - 1.5 * spread), column + 1, round(middle + 1.5 * spread) + 1))
    return int(np.count_nonzero(body >= STROKE)) <= 0.5 * spread


def _written(strip: Strip, match: Match, boxes: Boxes, writer: str) -> WrittenLine:
    """The line, to be cut only in clear gaps between two words that were seen. A mark's place is never that sure."""
    pieces, cuts = [[match.tokens[0]]], []
    for before, at in pairwise(range(len(match.tokens))):
        words = all(match.seen[each] and not is_mark(match.tokens[each]) for each in (before, at))
        if words and _is_clear(strip.ink, boxes[before, 2], boxes[at, 0]):
            pieces.append([])
            cuts.append(float(boxes[before, 2] + boxes[at, 0]) / 2)
        pieces[-1].append(match.tokens[at])
    return WrittenLine.of(strip.ink, [join_tokens(piece) for piece in pieces], cuts, writer)


def _is_surely_boxed(strip: Strip, match: Match, spans: Boxes, at: int, frame: float) -> bool:
    """Whether a token's box is no wider than such a token is, and borders only on paper or on what was seen."""
    token = match.tokens[at]
    parted = (
        all(match.seen[first : first + 2]) or _is_clear(strip.ink, spans[first, 2], spans[first + 1, 0])
        for first in (at - 1, at)
        if 0 <= first < len(spans) - 1
    )
    trusted = match.seen[at] or (match.whole and not is_mark(token))
    return trusted and all(parted) and spans[at, 2] - spans[at, 0] < _MOST_FRAMES * frame * (len(token) + 1)


class Aligner:
    """Finds and reads the lines of a page, and gives each its part of the transcript."""

    def __init__(self, detector: Network, sequence: Network, sheet_finder: Network | None = None) -> None:
        self._detector, self._engine, self._finder = detector, CRNNRecognizer(sequence), sheet_finder

    def align_photo(self, page: Specimen, file: bytes) -> tuple[Specimen, AlignedPage]:
        """`align` on the page as it is, or else on its sheet alone, turned as fits the transcript best."""
        best = page, self.align(page)
        if not self._finder or best[1].recovered >= _WELL:
            return best
        sheet = on_its_paper(self._finder, Sheet.of("", first_picture(file)))
        angle = estimate_skew(sheet.ink) if sheet.inked else 0
        for turn in dict.fromkeys([angle, angle + 180, 0]):
            turned = replace(page, ink=sheet.turned(turn).ink)
            best = max(best, (turned, self.align(turned)), key=lambda each: each[1].recovered)
            if best[1].recovered >= _WELL:
                break
        return best

    def align(self, page: Specimen, one_line: bool = False) -> AlignedPage:
        """What can be trusted of a page, or of an image of one line."""
        transcript = latin_as_foreign(page.text)
        strips = [find_line(self._detector, page.ink)] if one_line else find_lines(self._detector, page.ink)
        sightings = self._engine.recognize_lines([strip.ink for strip in strips], Stopwatch())
        readings = [each.lattice.text() for each in sightings]
        matches = [judged(split_tokens(transcript), readings[0])] if one_line else match_lines(transcript, readings)
        lines, labels, boxes = [], [], []
        for strip, sighting, match in zip(strips, sightings, matches, strict=True):
            sound = match.tokens and not any(label_fault(token) for token in match.tokens if FOREIGN not in token)
            found = token_boxes(strip.ink, sighting.locator, sighting.span, match.tokens) if sound else None
            if found is None:
                continue
            places = [strip.on_page(own.item(0, 0), own.item(-1, 2)) for own in found]
            spans = as_boxes(places) - as_boxes([strip.left, 0] * 2)
            # Whoever labelled an image of one line has said what is on it, however badly the parent reads it.
            if match.whole or one_line:
                lines.append(_written(strip, match, spans, page.writer))
            for at, (token, place) in enumerate(zip(match.tokens, places, strict=True)):
                if _is_surely_boxed(strip, match, spans, at, sighting.frame_width):
                    labels.append(token)
                    boxes.append(place)
        kept = sum(len(token) for line in lines for piece in line.pieces for token in split_tokens(piece))
        return AlignedPage(lines, labels, boxes, kept / max(sum(map(len, split_tokens(transcript))), 1))


def boxed_lines(page: Specimen, labels: Sequence[str]) -> list[WrittenLine]:
    """The lines of a page whose words have boxes. One with a bad label, or with a word above another, is left out."""
    given = [whole_pixels(box, page.ink.shape[1], len(page.ink)) for box in as_boxes(page.boxes)]
    inked = [
        (label, np.add(own, box[:2] * 2))
        for label, box in zip(labels, given, strict=True)
        if (own := ink_box(cropped(page.ink, box)))
    ]
    if not inked:
        return []
    boxes = as_boxes([box for _, box in inked])
    boxes += as_boxes([-1, -1, 1, 1]) * _MARGIN * typical_height(boxes)
    lines, written = group_lines(boxes, middles_of(page.ink, boxes)), []
    for line, strip in zip(lines, dewarp_lines(page.ink, boxes, lines), strict=True):
        texts, lefts, rights = [inked[at][0] for at in line], boxes[line, 0], boxes[line, 2]
        overlaps, widths = rights[:-1] - lefts[1:], rights - lefts
        narrower = np.maximum(np.minimum(widths[:-1], widths[1:]), 0.8 * typical_height(boxes))
        if any(map(label_fault, texts)) or (overlaps > 0.7 * narrower).any():
            continue
        pieces, cuts = [[texts[0]]], []
        for text, right, left in zip(texts[1:], rights.tolist(), lefts[1:].tolist(), strict=False):
            if right - left < 2.5 * _MARGIN * typical_height(boxes):
                pieces.append([])
                cuts.append((right + left) / 2 - strip.left)
            pieces[-1].append(text)
        labelled = [latin_as_foreign(join_tokens(piece)) for piece in pieces]
        written.append(WrittenLine.of(strip.ink, labelled, cuts, page.writer))
    return written
