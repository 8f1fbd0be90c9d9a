"""Reading what is written in a field under the field's kind."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
from PIL import Image

from hastalipi.forms.template import Field
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import STROKE, Ink, cropped, shrunk, stroke_width, trimmed
from hastalipi.imaging.picture import Picture
from hastalipi.reading.assembly.word_assembly import assemble_word
from hastalipi.reading.options import Options
from hastalipi.reading.preprocessing.sheet import TALLEST_WORD, Sheet
from hastalipi.reading.reader import Reader
from hastalipi.reading.segmentation.dewarping import whole_strip
from hastalipi.reading.tables.cell_reader import MOST_MISFIT, CellReader, confidence_of, for_cells, text_of
from hastalipi.reading.tables.cells import cut_cells, tidied
from hastalipi.reading.tables.grid import Grid
from hastalipi.reading.tables.numbers import read_number, side_by_side
from hastalipi.reading.tables.patterns import Pattern, amount_pattern, date_pattern, digits_pattern

YES, NO = "yes", "no"

_THINNEST_PEN = 2.0
# A tick's ink, as a share of its box. Less than the first is dust, and a box that is blacked out may be a correction.
_NO_MARK, _CLEAR_MARK, _BLACKED_OUT = 0.015, 0.05, 0.6
_UNSURE = 0.4
_BETWEEN_LETTERS, _BETWEEN_WORDS = 0.02, 0.6  # In heights, for text that was written in boxes.


class Reading(NamedTuple):
    """A field's value, and the chance that it is right."""

    text: str
    confidence: float


def read_tick(writing: Ink, box: Box) -> Reading:
    """Whether a tick box is marked. A ring around it or a tick beside it is reported as doubtful."""
    area = (box[2] - box[0]) * (box[3] - box[1])
    inside, anywhere = (np.count_nonzero(ink >= STROKE // 2) / area for ink in (cropped(writing, box), writing))
    if inside < _NO_MARK:
        return Reading(NO, 1.0) if anywhere < _CLEAR_MARK else Reading(YES, _UNSURE)
    return Reading(YES, 1.0 if anywhere >= _CLEAR_MARK and inside < _BLACKED_OUT else _UNSURE)


def _in_boxes(writing: Ink, walls: Sequence[int]) -> list[list[Ink]]:
    """The characters in the boxes of a comb, in groups that empty boxes separate."""
    height, width = writing.shape
    sides = [0, *walls[1:-1], width]
    grid = Grid.regular(
        np.repeat([[0.0], [height]], width, axis=1), np.repeat(np.array(sides, float)[:, None], height, axis=1)
    )
    groups = groupby(cut_cells(writing, grid).strips, bool)
    return [[strip.ink for strip in group if strip] for filled, group in groups if filled]


def _pattern(field: Field, boxes: int) -> Pattern:
    if field.kind == "digits":
        return digits_pattern(field.length or boxes or None)
    if field.kind == "date":
        return date_pattern(boxes if boxes in (6, 8) else None)
    return amount_pattern()


class ValueReader:
    """Reads fields with one model."""

    def __init__(self, reader: Reader, options: Options) -> None:
        self._reader, self._options = reader, for_cells(replace(options, graphemes=False))

    def read_text(self, ink: Ink) -> Reading:
        """What some ink says as free text, in one line or several."""
        pipeline, gray = self._reader.pipeline(self._options), 255 - ink
        sheet = Sheet("", Picture(Image.fromarray(gray)), gray, ink, None)
        cells = CellReader(pipeline.model, self._options, lambda texts: pipeline.transcribe(sheet, texts))
        (block,) = cells.read_cells([whole_strip(ink)])
        # A part that was struck out or illegible leaves a doubt about the rest.
        return Reading(text_of(block), min(confidence_of(block), _UNSURE if block.dropped else 1))

    def _as_entry(self, ink: Ink, field: Field) -> Reading:
        options = replace(self._options, lexicon=field.entries)
        (nbest,) = self._reader.pipeline(options).decoder.decode_words([shrunk(ink, TALLEST_WORD)])
        word = assemble_word(nbest, (0, 0, ink.shape[1], len(ink)), options)
        return Reading(word.text, word.confidence)

    def _as_number(self, ink: Ink, field: Field, boxes: Sequence[Ink]) -> Reading:
        number = read_number(self._reader.model, ink, _pattern(field, len(boxes)), boxes)
        if number and number.misfit < MOST_MISFIT:
            return Reading(number.text, number.confidence)
        # What does not suit its kind, such as a number that is too short, is given as it is written.
        written = self.read_text(ink)
        return Reading(number.text if number and written.confidence < _UNSURE else written.text, 0.0)

    def read(self, field: Field, writing: Ink, walls: Sequence[int] = ()) -> Reading:
        """The value of a field that is not a tick. `walls` are the columns that part its boxes, if it is a comb."""
        ink = tidied(writing, max(stroke_width(writing), _THINNEST_PEN))
        if ink is None:
            return Reading("", 1.0)
        groups = _in_boxes(ink, walls) if walls else []
        if field.kind == "text":
            words = [side_by_side(group, _BETWEEN_LETTERS) for group in groups]
            return self.read_text(side_by_side(words, _BETWEEN_WORDS) if words else trimmed(ink))
        boxes = list(chain.from_iterable(groups))
        ink = side_by_side(boxes) if boxes else trimmed(ink)
        return self._as_entry(ink, field) if field.kind == "list" else self._as_number(ink, field, boxes)
