"""Reading whole images: as one character, as one word, or as a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hastalipi.imaging.boxes import Box, as_boxes, moved, whole_pixels
from hastalipi.imaging.decode import Picture
from hastalipi.imaging.ink import Gray, Ink, cropped, find_ink, ink_box, shrunk
from hastalipi.reading.choice import Choice
from hastalipi.reading.layout.lines import lines_of, rejoined
from hastalipi.reading.layout.punctuation import with_punctuation_attached
from hastalipi.reading.layout.shape import shape_of
from hastalipi.reading.layout.words import find_words, typical_height, without_specks
from hastalipi.reading.results import Grapheme, Level, Line, Page, Word
from hastalipi.reading.spelling.speller import bare
from hastalipi.reading.words import Options, WordReader, chosen_word
from hastalipi.script import Parts, join_parts, normalize

_MOST_PIXELS = 5_000_000  # An A4 page at 230 dpi.
_TALLEST_WORD = 160
_BENEFIT_ON_ONE_LINE, _BENEFIT_ACROSS_LINES = 1.1, 0.5  # Of the doubt, which a known word gets against its pieces.

Lines = tuple[Line, ...]


@dataclass(frozen=True)
class Sheet:
    """An image, ready to be read. `gray` and `ink` may be smaller than the picture."""

    source: str
    picture: Picture
    gray: Gray
    ink: Ink
    inked: Box | None

    @classmethod
    def of(cls, source: str, picture: Picture) -> "Sheet":
        """Find the ink of a picture."""
        gray = picture.gray()
        gray = shrunk(gray, math.ceil(len(gray) * math.sqrt(_MOST_PIXELS / gray.size)))
        ink = find_ink(gray)
        return cls(source, picture, gray, ink, ink_box(ink))

    def on_picture(self, box: Box) -> Box:
        """A box on `ink`, in the picture's pixels."""
        size = self.picture.image.size
        if size == self.ink.shape[::-1]:
            return box
        return whole_pixels(moved(as_boxes(box), (0, 0, self.ink.shape[1], len(self.ink)), (0, 0, *size))[0], *size)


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
    choices = reader.choices([shrunk(cropped(sheet.ink, box), _TALLEST_WORD) for sheet, box in sheets], options)
    with options.watch.stage("assembly"):
        return [
            chosen_word(choice, sheet.on_picture(box), options)
            for choice, (sheet, box) in zip(choices, sheets, strict=True)
        ]


def _as_page(reader: WordReader, sheet: Sheet, options: Options) -> Lines:
    with options.watch.stage("layout"):
        boxes = without_specks(find_words(reader.network("words"), sheet.ink), sheet.ink)
        lines = [
            [whole_pixels(boxes[index], sheet.ink.shape[1], len(sheet.ink)) for index in line]
            for line in lines_of(boxes)
        ]
    read: dict[Box, Choice] = {}

    def choices(places: Sequence[Box]) -> list[Choice]:
        new = [place for place in dict.fromkeys(places) if place not in read]
        # Each word gets its own measure of paper and contrast, as the words that the networks learnt from did.
        inks = [find_ink(shrunk(cropped(sheet.gray, place), _TALLEST_WORD)) for place in new]
        read.update(zip(new, reader.choices(inks, options), strict=True))
        return [read[place] for place in places]

    if not lines:
        return ()
    lines = rejoined(lines, typical_height(boxes), lambda places: reader.plausibilities(choices(places)))
    in_context = iter(reader.in_context(choices([place for line in lines for place in line])))
    with options.watch.stage("assembly"):
        words = [[chosen_word(next(in_context), sheet.on_picture(place), options) for place in line] for line in lines]
        kept = [with_punctuation_attached([word for word in line if word.text]) for line in words]
    return tuple(Line(line) for line in kept if line)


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
    elif level == "page":
        results = [_as_page(reader, sheet, options) for sheet, _ in inked]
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
