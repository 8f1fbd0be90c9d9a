"""Reading whole images: as one character, as one word, as one line, or as a page."""

import math
from collections.abc import Sequence

import numpy as np

from hastalipi.imaging.boxes import Box, Boxes
from hastalipi.imaging.ink import cropped, shrunk
from hastalipi.reading.layout.finding import find_line, find_lines
from hastalipi.reading.layout.punctuation import typeset
from hastalipi.reading.layout.shape import shape_of
from hastalipi.reading.layout.strips import Strip
from hastalipi.reading.lines import ReadLine, in_context, line_choices
from hastalipi.reading.results import Grapheme, Level, Line, Page, Word
from hastalipi.reading.sheet import TALLEST_WORD, Sheet
from hastalipi.reading.spelling.speller import bare
from hastalipi.reading.word_by_word import read_word_by_word
from hastalipi.reading.words import Options, WordReader, chosen_word
from hastalipi.script import Parts, join_parts, normalize, split_graphemes, visible_text
from hastalipi.script.punctuation import is_mark

_BENEFIT_ON_ONE_LINE, _BENEFIT_ACROSS_LINES = 1.1, 0.5  # Of the doubt, which a known word gets against its pieces.

Lines = tuple[Line, ...]


def _one_line(word: Word) -> Lines:
    return (Line((word,)),) if word.text else ()


def _as_characters(reader: WordReader, sheets: Sequence[tuple[Sheet, Box]]) -> list[Lines]:
    network = reader.classifier()
    results = []
    for (sheet, box), numbers, confidence in zip(
        sheets, *network.classify([sheet.ink for sheet, _ in sheets]), strict=True
    ):
        names = [classes[number] for classes, number in zip(network.card.classes.values(), numbers, strict=True)]
        text, place = normalize(join_parts(Parts(*names))), sheet.on_picture(box)
        results.append(_one_line(Word(text, text, float(confidence), place, (Grapheme(text, place),))))
    return results


def _as_words(reader: WordReader, sheets: Sequence[tuple[Sheet, Box]], options: Options) -> list[Word]:
    choices = reader.choices([shrunk(cropped(sheet.ink, box), TALLEST_WORD) for sheet, box in sheets], options)
    with options.watch.stage("assembly"):
        return [
            chosen_word(choice, sheet.on_picture(box), options)
            for choice, (sheet, box) in zip(choices, sheets, strict=True)
        ]


def _written(line: ReadLine, strip: Strip, sheet: Sheet, options: Options) -> list[Word]:
    """A line's words and single marks, in their places on the picture."""

    def placed(boxes: Boxes) -> Box:
        return sheet.on_picture(strip.on_page((boxes[0, 0], 0, boxes[-1, 2], len(strip.ink))))

    words = []
    for choice, boxes in zip(line.choices, line.boxes(), strict=True):
        pieces = [(piece, boxes[at : at + 1]) for at, piece in enumerate(split_graphemes(choice.text))]
        pieces = [(piece, box) for piece, box in pieces if visible_text(piece)]
        for part in [[piece] for piece in pieces] if choice.is_gap else filter(None, [pieces]):
            text = normalize("".join(piece for piece, _ in part))
            graphemes = tuple(Grapheme(piece, placed(box)) for piece, box in part if options.graphemes)
            raw = text if choice.is_gap else visible_text(choice.raw)
            words.append(Word(text, raw, choice.confidence(), placed(np.vstack([box for _, box in part])), graphemes))
    return words


def _as_page(reader: WordReader, sheet: Sheet, options: Options, one_line: bool = False) -> Lines:
    if not reader.reads_lines(options):
        return read_word_by_word(reader, sheet, options)
    with options.watch.stage("layout"):
        detector = reader.network("words")
        strips = [find_line(detector, sheet.ink)] if one_line else find_lines(detector, sheet.ink)
    lines = in_context(reader, line_choices(reader, [strip.ink for strip in strips], options), options)
    with options.watch.stage("assembly"):
        written = [_written(line, strip, sheet, options) for line, strip in zip(lines, strips, strict=True)]
        # Marks with no word beside them are dust, or the edge of the sheet.
        return tuple(Line(typeset(words)) for words in written if not all(is_mark(word.text) for word in words))


def _word_or_page(reader: WordReader, sheet: Sheet, whole: Word | None, options: Options) -> Lines:
    """An image that could be either is a page if it falls into pieces that read better than the whole."""
    lines = _as_page(reader, sheet, options)
    if whole is None:
        return lines
    pieces = [[word for word in line.words if len(bare(word.text)) > 1] for line in lines]
    trust = sum(word.confidence for line in pieces for word in line)
    # A known word may have a gap in it, and a crop of one word may hold part of another line.
    known = reader.speller.lexicon.log_probability(bare(whole.text)) > -math.inf
    count = sum(map(len, pieces))
    benefit = _BENEFIT_ACROSS_LINES if sum(map(bool, pieces)) > 1 else _BENEFIT_ON_ONE_LINE
    if count > 3 or (count > 1 and trust > 1 + known * whole.confidence * benefit):
        return lines
    return _one_line(whole)


def read_sheets(reader: WordReader, sheets: Sequence[Sheet], level: Level, options: Options) -> list[Page]:
    """Read some images together."""
    inked = [(sheet, sheet.inked) for sheet in sheets if sheet.inked]
    if level == "auto" and not reader.has("words"):
        level = "word" if reader.has("sequence") else "character"
    if level == "character":
        results = _as_characters(reader, inked)
    elif level == "word":
        results = [_one_line(word) for word in _as_words(reader, inked, options)]
    elif level in ("line", "page"):
        results = [_as_page(reader, sheet, options, level == "line") for sheet, _ in inked]
    else:
        shapes = [shape_of(cropped(sheet.ink, box)) for sheet, box in inked]
        small = [index for index, shape in enumerate(shapes) if shape != "page"]
        wholes = dict(zip(small, _as_words(reader, [inked[index] for index in small], options), strict=True))
        results = [
            _one_line(wholes[index]) if shape == "word" else _word_or_page(reader, sheet, wholes.get(index), options)
            for index, ((sheet, _), shape) in enumerate(zip(inked, shapes, strict=True))
        ]
    found = iter(results)
    return [
        Page(sheet.source, sheet.picture.number, *sheet.picture.image.size, next(found) if sheet.inked else ())
        for sheet in sheets
    ]
