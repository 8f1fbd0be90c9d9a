"""Reading pages with a CRNN that never learnt lines, exactly as the first release did. This code does not change."""

import math
from dataclasses import replace

import numpy as np

from hastalipi.imaging.boxes import Boxes, whole_pixels
from hastalipi.reading.assembly.page_assembly import blank_page
from hastalipi.reading.assembly.typesetting import with_punctuation_attached
from hastalipi.reading.assembly.word_assembly import assemble_word
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.decoding.decoder import FusionPolicy
from hastalipi.reading.pipeline import Pipeline
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Line, Page
from hastalipi.reading.segmentation.baselines import box_geometry
from hastalipi.reading.segmentation.word_detection import find_words, typical_height, without_specks
from hastalipi.reading.word_by_word import decode_boxes


def _slope(centres: Floats, height: float) -> float:
    """How the lines tilt: the slope at which the words' centres bunch into rows best."""
    slopes = np.linspace(-0.2, 0.2, 41)
    across = centres[:400, None] - centres[None, :400]
    bunching = [np.exp(-(((across[..., 1] - slope * across[..., 0]) / (0.3 * height)) ** 2)).sum() for slope in slopes]
    return float(slopes[np.argmax(bunching * (1 - 0.5 * np.abs(slopes)))])


def lines_of(boxes: Boxes) -> list[list[int]]:
    """The indices of the boxes in reading order, line by line.

    Handwritten lines drift and bend, so each is followed from left to right: a word joins the line whose last few
    words are nearest to its own level. Marks of punctuation join lines but do not steer them.
    """
    if not len(boxes):
        return []
    height = typical_height(boxes)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    sides = boxes[:, 2:] - boxes[:, :2]
    is_word = (sides[:, 0] > 0.55 * height) & (sides[:, 1] > 0.45 * height) | (sides[:, 1] == height)
    levels = centres[:, 1] - _slope(centres[is_word], height) * centres[:, 0]
    lines: list[list[int]] = []
    ends: list[float] = []
    for index in np.flatnonzero(is_word)[np.argsort(centres[is_word, 0])].tolist():
        misses = [
            abs(levels[index] - end)
            + height * (boxes[line[-1], 2] - boxes[index, 0] > 0.6 * min(sides[[index, line[-1]], 0]))
            for line, end in zip(lines, ends, strict=True)
        ]
        if misses and min(misses) < 0.62 * height:
            nearest = int(np.argmin(misses))
            lines[nearest].append(index)
            ends[nearest] += 0.55 * (levels[index] - ends[nearest])
        else:
            lines.append([index])
            ends.append(float(levels[index]))
    lines.sort(key=lambda line: float(np.median(levels[line])))
    line_of = {index: line for line in lines for index in line}
    words = np.array(list(line_of))
    for index in np.flatnonzero(~is_word).tolist():
        beside = np.maximum(np.maximum(boxes[words, 0] - centres[index, 0], centres[index, 0] - boxes[words, 2]), 0)
        line_of[words[np.argmin(0.3 * beside + np.abs(levels[index] - 0.1 * height - levels[words]))]].append(index)
    return [sorted(line, key=lambda index: centres[index, 0]) for line in lines]


class WordStudentPipeline(Pipeline):
    """For a student that never learnt lines, although its teacher did."""

    @property
    def reads_lines(self) -> bool:
        """It goes word by word."""
        return False


class Format1Pipeline(WordStudentPipeline):
    """Reads a page as it lies, word by word, as one block and without warnings."""

    # The calibration of format 1 has no weights for other widths.
    policy = FusionPolicy(word_margin=4.0, stretches=(), context_width=math.inf)

    def read_page(self, sheet: Sheet) -> Page:
        """Read a sheet whose lines all tilt alike."""
        with self.options.watch.stage("layout"):
            boxes = without_specks(find_words(self.model.network("words"), sheet.ink), sheet.ink)
        places = [
            [whole_pixels(boxes[at], sheet.ink.shape[1], len(sheet.ink)) for at in own] for own in lines_of(boxes)
        ]
        decoded = decode_boxes(self.decoder, sheet.gray, places, typical_height(boxes)) if places else []
        lines = []
        with self.options.watch.stage("assembly"):
            for line in decoded:
                words = [assemble_word(nbest, sheet.on_picture(place), self.options) for nbest, place in line]
                if kept := with_punctuation_attached([word for word in words if word.text]):
                    lines.append(Line(kept, *box_geometry([word.box for word in kept])))
        return replace(blank_page(sheet), lines=tuple(lines))

    def read_line(self, sheet: Sheet) -> Page:
        """A line is read like a page."""
        return self.read_page(sheet)
