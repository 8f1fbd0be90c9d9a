"""Reading whole images: as one character, as one word, as one line, or as a page."""

import math
from collections.abc import Sequence
from dataclasses import replace

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import cropped, shrunk
from hastalipi.reading.page import Reading, read_line, read_page, without_surroundings
from hastalipi.reading.paragraphs import with_paragraphs
from hastalipi.reading.results import Grapheme, Level, Line, Page, Word
from hastalipi.reading.sheet.shape import shape_of
from hastalipi.reading.sheet.sheet import LONGEST, TALLEST_WORD, Sheet
from hastalipi.reading.spelling.speller import bare
from hastalipi.reading.text.choice import Choice
from hastalipi.reading.text.doubts import NO_SHAPE, missing_extra
from hastalipi.reading.text.foreign import is_foreign, reads_as_english, unread, with_foreign_read
from hastalipi.reading.text.words import Options, WordReader, chosen_word
from hastalipi.script import Parts, join_parts, normalize

_BENEFIT_ON_ONE_LINE, _BENEFIT_ACROSS_LINES = 1.1, 0.5  # Of the doubt, which a known word gets against its pieces.
_NO_WORD = 0.2  # With less confidence as one word, an image may be a page that lies on its side.

Lines = tuple[Line, ...]


def _one_line(word: Word) -> Reading:
    return Reading((Line((word,)),), warnings=missing_extra([word])) if word.text else Reading()


def _as_characters(reader: WordReader, sheets: Sequence[tuple[Sheet, Box]]) -> list[Reading]:
    network = reader.classifier()
    results = []
    for (sheet, box), numbers, confidence in zip(
        sheets, *network.classify([sheet.ink for sheet, _ in sheets]), strict=True
    ):
        names = [classes[number] for classes, number in zip(network.card.classes.values(), numbers, strict=True)]
        text, place = normalize(join_parts(Parts(*names))), sheet.on_picture(box)
        results.append(_one_line(Word(text, text, float(confidence), place, (Grapheme(text, place),))))
    return results


def _word(reader: WordReader, choice: Choice, place: Box, options: Options) -> Word:
    ink = choice.leading.ink
    if not (reader.reads_lines(options) and (is_foreign(choice) or reads_as_english(choice, ink))):
        return chosen_word(choice, place, options)
    parts = with_foreign_read([unread(place)], lambda _: ink)
    text = " ".join(part.text for part in parts)
    return Word(text, text, parts[0].confidence, place, tuple(each for part in parts for each in part.graphemes))


def _as_words(reader: WordReader, sheets: Sequence[tuple[Sheet, Box]], options: Options) -> list[Word]:
    choices = reader.choices([shrunk(cropped(sheet.ink, box), TALLEST_WORD) for sheet, box in sheets], options)
    with options.watch.stage("assembly"):
        return [
            _word(reader, choice, sheet.on_picture(box), options)
            for choice, (sheet, box) in zip(choices, sheets, strict=True)
        ]


def _word_or_page(reader: WordReader, sheet: Sheet, whole: Word | None, options: Options) -> Reading:
    """An image that could be either is a page if it falls into pieces that read better than the whole."""
    if whole is None:
        return read_page(reader, sheet, options)
    page = read_page(reader, sheet, replace(options, rotate=options.rotate and whole.confidence < _NO_WORD))
    pieces = [[word for word in line.words if len(bare(word.text)) > 1] for line in page.lines]
    trust = sum(word.confidence for line in pieces for word in line)
    # A known word may have a gap in it, and a crop of one word may hold part of another line.
    known = reader.speller.log_probability(bare(whole.text)) > -math.inf
    count = sum(map(len, pieces))
    benefit = _BENEFIT_ACROSS_LINES if sum(map(bool, pieces)) > 1 else _BENEFIT_ON_ONE_LINE
    if count > 3 or (count > 1 and trust > 1 + known * whole.confidence * benefit):
        return page
    return _one_line(whole)


def _blank(sheet: Sheet) -> Reading:
    return Reading(warnings=(NO_SHAPE,) * (max(sheet.gray.shape) > LONGEST * min(sheet.gray.shape)))


def _page(reader: WordReader, sheet: Sheet, reading: Reading) -> Page:
    page = Page(sheet.source, sheet.picture.number, *sheet.picture.size, **reading._asdict())
    return with_paragraphs(page, lambda word: reader.speller.log_probability(word) > -math.inf)


def read_sheets(reader: WordReader, sheets: Sequence[Sheet], level: Level, options: Options) -> list[Page]:
    """Read some images together."""
    if level in ("auto", "page"):
        sheets = [without_surroundings(reader, each, options) for each in sheets]
    inked = [(sheet, sheet.inked) for sheet in sheets if sheet.inked]
    if level == "auto" and not reader.has("words"):
        level = "word" if reader.has("sequence") else "character"
    if level == "character":
        results = _as_characters(reader, inked)
    elif level == "word":
        results = [_one_line(word) for word in _as_words(reader, inked, options)]
    elif level in ("line", "page"):
        results = [(read_line if level == "line" else read_page)(reader, sheet, options) for sheet, _ in inked]
    else:
        shapes = [shape_of(cropped(sheet.ink, box)) for sheet, box in inked]
        small = [index for index, shape in enumerate(shapes) if shape != "page"]
        wholes = dict(zip(small, _as_words(reader, [inked[index] for index in small], options), strict=True))
        results = [
            _one_line(wholes[index]) if shape == "word" else _word_or_page(reader, sheet, wholes.get(index), options)
            for index, ((sheet, _), shape) in enumerate(zip(inked, shapes, strict=True))
        ]
    found = iter(results)
    return [_page(reader, sheet, next(found) if sheet.inked else _blank(sheet)) for sheet in sheets]
