"""Reading a page as separate words: for the hybrid engine, for a word list, and for models that never learnt lines."""

from collections.abc import Sequence

from hastalipi.imaging.boxes import Box, Boxes, whole_pixels
from hastalipi.imaging.ink import cropped, find_ink, shrunk
from hastalipi.reading.layout.blocks import blocks_of
from hastalipi.reading.layout.following import follow_lines, middles_of
from hastalipi.reading.layout.geometry import box_geometry
from hastalipi.reading.layout.lines import lines_of, rejoined
from hastalipi.reading.layout.words import find_words, typical_height, without_specks
from hastalipi.reading.results import Line
from hastalipi.reading.sheet.sheet import TALLEST_WORD, Sheet
from hastalipi.reading.text.choice import Choice
from hastalipi.reading.text.punctuation import with_punctuation_attached
from hastalipi.reading.text.words import Options, WordReader, chosen_word


def _read(reader: WordReader, sheet: Sheet, boxes: Boxes, order: list[list[int]], options: Options) -> tuple[Line, ...]:
    lines = [[whole_pixels(boxes[index], sheet.ink.shape[1], len(sheet.ink)) for index in line] for line in order]
    read: dict[Box, Choice] = {}

    def choices(places: Sequence[Box]) -> list[Choice]:
        new = [place for place in dict.fromkeys(places) if place not in read]
        # Each word gets its own measure of paper and contrast, as the words that the networks learnt from did.
        inks = [find_ink(shrunk(cropped(sheet.gray, place), TALLEST_WORD)) for place in new]
        read.update(zip(new, reader.choices(inks, options), strict=True))
        return [read[place] for place in places]

    if not lines:
        return ()
    lines = rejoined(lines, typical_height(boxes), lambda places: reader.plausibilities(choices(places)))
    in_context = iter(reader.in_context(choices([place for line in lines for place in line])))
    with options.watch.stage("assembly"):
        words = [[chosen_word(next(in_context), sheet.on_picture(place), options) for place in line] for line in lines]
        kept = [with_punctuation_attached([word for word in line if word.text]) for line in words]
    return tuple(Line(line, *box_geometry([word.box for word in line])) for line in kept if line)


def read_word_by_word(reader: WordReader, sheet: Sheet, options: Options) -> tuple[Line, ...]:
    """A page's lines, as one block whose lines all tilt alike."""
    with options.watch.stage("layout"):
        boxes = without_specks(find_words(reader.network("words"), sheet.ink), sheet.ink)
    return _read(reader, sheet, boxes, lines_of(boxes), options)


def read_blocks_word_by_word(reader: WordReader, sheet: Sheet, options: Options) -> list[tuple[Line, ...]]:
    """A page's blocks, with the lines that the line reader would find."""
    with options.watch.stage("layout"):
        boxes = without_specks(find_words(reader.network("words"), sheet.ink), sheet.ink)
        blocks = [boxes] if options.single_column else [boxes[block] for block in blocks_of(boxes)]
    return [_read(reader, sheet, own, follow_lines(own, middles_of(sheet.ink, own)), options) for own in blocks]
