"""Reading a page as separate words: for the hybrid engine, for a word list, and for models that never learnt lines."""

from collections.abc import Sequence

from hastalipi.imaging.boxes import Box, whole_pixels
from hastalipi.imaging.ink import cropped, find_ink, shrunk
from hastalipi.reading.choice import Choice
from hastalipi.reading.layout.lines import lines_of, rejoined
from hastalipi.reading.layout.punctuation import with_punctuation_attached
from hastalipi.reading.layout.words import find_words, typical_height, without_specks
from hastalipi.reading.results import Line
from hastalipi.reading.sheet import TALLEST_WORD, Sheet
from hastalipi.reading.words import Options, WordReader, chosen_word


def read_word_by_word(reader: WordReader, sheet: Sheet, options: Options) -> tuple[Line, ...]:
    """A page's lines, from the word detector's boxes."""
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
    return tuple(Line(line) for line in kept if line)
