"""Reading a level page line by line."""

import re
from collections.abc import Sequence
from functools import partial
from statistics import median

from hastalipi.imaging.boxes import Box, Boxes, enclosing
from hastalipi.imaging.ink import STROKE, Ink
from hastalipi.reading.layout.geometry import strip_geometry
from hastalipi.reading.layout.strips import Strip
from hastalipi.reading.results import Grapheme, Line, Word
from hastalipi.reading.text.blots import confidence_in
from hastalipi.reading.text.choice import Choice
from hastalipi.reading.text.foreign import is_foreign, reads_as_english, unread, with_foreign_read
from hastalipi.reading.text.lines import ReadLine, in_context, line_choices
from hastalipi.reading.text.punctuation import typeset
from hastalipi.reading.text.words import Options, WordReader
from hastalipi.script import normalize, split_graphemes, visible_text
from hastalipi.script.punctuation import DARI, is_mark

# Of the ink of the page's legible words. The fainter a word, the better it must read not to be from the back.
_FAINTER, _FAINTEST = 0.8, 0.62
_ILLEGIBLE, _LEGIBLE = 0.25, 0.8
_OF_A_NUMBER = re.compile(r"[\d/.,:-]+")


def _ink_in(strip: Strip, box: Box) -> Ink:
    return strip.ink[:, box[0] - strip.left : box[2] - strip.left]


def _tokens(line: ReadLine, strip: Strip) -> list[tuple[Choice, Boxes]]:
    """The choices that say something, with their boxes, less the scraps that were read into a foreign word."""
    found = [(choice, boxes) for choice, boxes in zip(line.choices, line.boxes(), strict=True) if len(boxes)]
    middles = [float(boxes[0, 0] + boxes[-1, 2]) / 2 for _, boxes in found]
    foreign = [middle for middle, (choice, _) in zip(middles, found, strict=True) if is_foreign(choice)]
    taken = [(left, right) for left, right in strip.words if any(left < middle < right for middle in foreign)]
    kept: list[tuple[Choice, Boxes]] = []
    for middle, (choice, boxes) in zip(middles, found, strict=True):
        legible = not choice.is_gap and choice.confidence() > _LEGIBLE
        within = any(left < middle < right for left, right in taken) and not (legible and choice.text[0].isalpha())
        # What follows 12 in 12/03/2024 is Western too, though the reader may have made Bangla digits of it.
        goes_on = bool(kept) and is_foreign(kept[-1][0]) and _OF_A_NUMBER.fullmatch(choice.text) and not legible
        # Few lines begin with a দাঁড়ি, and many beside a sliver of what the sheet lies on.
        sliver = not kept and choice.text == DARI and choice.confidence() < _LEGIBLE
        if is_foreign(choice) or not (within or goes_on or sliver):
            kept.append((choice, boxes))
    return kept


def _written(line: ReadLine, strip: Strip, options: Options) -> list[Word]:
    """A line's words and single marks, in their places on the page."""
    found = _tokens(line, strip)
    words = []
    for at, (choice, boxes) in enumerate(found):
        ink = _ink_in(strip, strip.on_page(boxes.item(0, 0), boxes.item(-1, 2)))
        if is_foreign(choice) or reads_as_english(choice, ink):
            # A foreign word is one token, which says nothing of its width: it reaches to its neighbours.
            left = found[at - 1][1][-1, 2] if at else 0
            right = found[at + 1][1][0, 0] if at + 1 < len(found) else len(strip.tops)
            words.append(unread(strip.on_page(left, right)))
        else:
            columns = zip(split_graphemes(choice.text), boxes.tolist(), strict=True)
            pieces = [(piece, left, right) for piece, (left, _, right, _) in columns if visible_text(piece)]
            others = () if choice.is_gap else choice.alternatives()
            for part in [[piece] for piece in pieces] if choice.is_gap else filter(None, [pieces]):
                text = normalize("".join(piece for piece, _, _ in part))
                graphemes = tuple(Grapheme(piece, strip.on_page(*own)) for piece, *own in part if options.graphemes)
                raw, box = text if choice.is_gap else visible_text(choice.raw), strip.on_page(part[0][1], part[-1][2])
                confidence = confidence_in(choice, ink)
                candidates = () if choice.is_gap else choice.candidates(confidence)
                words.append(Word(text, raw, confidence, box, graphemes, others, candidates))
    return words


def _strength(strip: Strip, word: Word) -> float:
    """How dark a word's strokes are on the page."""
    ink = _ink_in(strip, word.box)
    strokes = ink[ink >= STROKE // 2]
    return int(strokes.sum()) / max(strokes.size, 1) / strip.gain


def _is_legible(word: Word) -> bool:
    return word.confidence > _LEGIBLE and len(word.text) > 1


def _without_show_through(written: list[list[Word]], strips: Sequence[Strip]) -> list[list[Word]]:
    strengths = [[_strength(strip, word) for word in words] for strip, words in zip(strips, written, strict=True)]
    pairs = [list(zip(*line, strict=True)) for line in zip(written, strengths, strict=True)]
    legible = [own for line in pairs for word, own in line if _is_legible(word)]
    usual, lines = median(legible or [0]), []
    for line in pairs:
        kept: list[Word] = []
        for at, (word, own) in enumerate(line):
            # A mark is a light stroke, so it goes with the word before it.
            follows = is_mark(word.text) and bool(kept) and kept[-1] is line[at - 1][0]
            reads = word.confidence > _ILLEGIBLE if follows or own > _FAINTEST * usual else _is_legible(word)
            if reads or own >= _FAINTER * usual:
                kept.append(word)
        lines.append(kept)
    return lines


def read_strips(reader: WordReader, strips: Sequence[Strip], options: Options) -> list[Line | None]:
    """What each of a page's strips says, if anything. Marks with no word beside them are dust, or the sheet's edge."""
    lines = in_context(reader, line_choices(reader, [strip.ink for strip in strips], options), options)
    with options.watch.stage("assembly"):
        written = [_written(line, strip, options) for line, strip in zip(lines, strips, strict=True)]
        written = [
            with_foreign_read(words, partial(_ink_in, strip))
            for words, strip in zip(_without_show_through(written, strips), strips, strict=True)
        ]
        return [
            None
            if all(is_mark(word.text) for word in words)
            else Line(typeset(words), *strip_geometry(strip, enclosing([word.box for word in words])))
            for words, strip in zip(written, strips, strict=True)
        ]
