"""Reading one page: turning it upright, finding its blocks and lines, and judging the result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import NamedTuple

from hastalipi.reading.layout.finding import find_blocks, find_line, find_lines
from hastalipi.reading.layout.margins import inked_margins
from hastalipi.reading.results import Line, Word
from hastalipi.reading.sheet.direction import line_angle
from hastalipi.reading.sheet.paper import may_be_photo, on_its_paper
from hastalipi.reading.sheet.sheet import Sheet
from hastalipi.reading.text.doubts import DOUBTFUL, FROM_BEHIND, doubts, is_faint, trust, words_of
from hastalipi.reading.text.line_by_line import read_strips
from hastalipi.reading.text.lines import line_choices
from hastalipi.reading.text.word_by_word import read_blocks_word_by_word, read_word_by_word
from hastalipi.reading.text.words import Options, WordReader

_UPRIGHT = 0.65  # With this much trust in a reading, no other way of holding the page is tried.
_SURE, _SURE_WORDS = 0.8, 12
_TRIED_LINES = 4
_LEAST_STRIP = 72  # In pixels, of a coarse sheet. A strip is two words high.
_LEGIBLE, _CLEARLY_BETTER = 0.3, 0.15
_LEAST_JUDGED = 12  # Code points. Any scrap of ink reads as a letter or two with some confidence.


class Reading(NamedTuple):
    """A `Page`, but for what is known of its picture."""

    lines: tuple[Line, ...] = ()
    rotation: int = 0
    warnings: tuple[str, ...] = ()
    blocks: tuple[tuple[int, ...], ...] = ()


class _TooCoarseError(Exception):
    """The writing needs more of the picture's pixels than the sheet has."""


def without_surroundings(reader: WordReader, sheet: Sheet, options: Options) -> Sheet:
    """Only the paper of a photo, if the model can find that."""
    if not may_be_photo(sheet) or not reader.has("sheet"):
        return sheet
    with options.watch.stage("layout"):
        return on_its_paper(reader.network("sheet"), sheet)


def _level(reader: WordReader, sheet: Sheet, options: Options) -> list[Sequence[Line]]:
    """The blocks of a sheet as it is, in its working pixels."""
    if not reader.reads_lines(options):
        return list(read_blocks_word_by_word(reader, sheet.by_itself(), options))
    with options.watch.stage("layout"):
        blocks = find_blocks(reader.network("words"), sheet.ink, options.single_column)
    strips = [strip for block in blocks for strip in block]
    if sheet.coarse and median([len(strip.ink) for strip in strips] or [0]) < _LEAST_STRIP:
        raise _TooCoarseError
    lines = iter(read_strips(reader, strips, options))
    return [list(filter(None, islice(lines, len(block)))) for block in blocks]


def _legibility(reader: WordReader, sheet: Sheet) -> float:
    """How much of a sheet's longest lines reads as Bangla words, from 0 to 1."""
    strips = sorted(find_lines(reader.network("words"), sheet.ink), key=lambda strip: -len(strip.tops))[:_TRIED_LINES]
    lines = line_choices(reader, [strip.ink for strip in strips], Options("sequence"))
    words = [choice for line in lines for choice in line.choices if not choice.is_gap]
    known = sum(word.confidence() * len(word.text) for word in words if len(word.text) > 2 and word.text[0].isalpha())
    return known / max(sum(len(word.text) for word in words), _LEAST_JUDGED)


def _is_upright(words: Sequence[Word]) -> bool:
    """Upside down or in a mirror hardly a word reads surely, while even a difficult hand has many that do."""
    sure = sum(word.confidence > _SURE and len(word.text) > 2 and word.text[0].isalpha() for word in words)
    return trust(words) >= _UPRIGHT or sure >= max(_SURE_WORDS, len(words) / 5)


def _best_turn(reader: WordReader, sheet: Sheet, tried: int, others: Iterable[int]) -> int | None:
    """The turn at which the sheet reads best, or None if that is in a mirror."""
    least = max(_legibility(reader, sheet.turned(tried)) + _CLEARLY_BETTER, _LEGIBLE)
    best: int | None = tried
    for turn in [*(each for each in dict.fromkeys(others) if each != tried), None]:
        found = _legibility(reader, sheet.turned(tried).mirrored() if turn is None else sheet.turned(turn))
        if found > least:
            best, least = turn, found
        if found > _UPRIGHT:
            break
    return best


def _sideways_note(reader: WordReader, margin: Sheet, options: Options) -> Sequence[Line]:
    """What a margin says when it is turned one way or the other, if that is legible."""
    legibility, turn = max((_legibility(reader, margin.turned(each)), each) for each in (90, 270))
    if legibility < _LEGIBLE:
        return ()
    note = margin.turned(turn)
    return note.lines_on_picture([line for block in _level(reader, note, options) for line in block])


def _with_notes(
    reader: WordReader, sheet: Sheet, blocks: list[Sequence[Line]], options: Options
) -> list[Sequence[Line]]:
    """The blocks, and after them the notes that run up or down a margin. The text is read again without those."""
    margins = inked_margins(sheet.ink, [line for block in blocks for line in block])
    notes = {box: note for box in margins if (note := _sideways_note(reader, sheet.by_itself().within(box), options))}
    if not notes:
        return blocks
    ink = sheet.ink.copy()
    for left, _, right, _ in notes:
        ink[:, left:right] = 0
    return [*_level(reader, replace(sheet, ink=ink), options), *notes.values()]


def _finished(sheet: Sheet, blocks: Sequence[Sequence[Line]], rotation: int) -> Reading:
    lines = [line for block in blocks for line in block]
    if trust(words_of(lines)) < DOUBTFUL and is_faint(sheet):
        return Reading(warnings=(FROM_BEHIND,))
    numbers = iter(range(len(lines)))
    indices = tuple(tuple(islice(numbers, len(block))) for block in blocks if block)
    return Reading(sheet.lines_on_picture(lines), rotation, doubts(sheet, lines), indices)


def _upright_page(reader: WordReader, sheet: Sheet, options: Options) -> Reading:
    with options.watch.stage("layout"):
        angle = line_angle(sheet.ink) if options.rotate else 0
        upright = sheet.turned(turn := angle if angle < 45 else 0)
    blocks = _level(reader, upright, options)
    if options.rotate and not _is_upright(words_of([line for block in blocks for line in block])):
        with options.watch.stage("turning"):
            best = _best_turn(reader, sheet, turn, [angle, angle + 180, 0, 180, 90, 270])
        if best is None:
            return Reading(warnings=(FROM_BEHIND,))
        if best != turn:
            upright = sheet.turned(turn := best)
            blocks = _level(reader, upright, options)
    if options.rotate and not options.single_column:
        blocks = _with_notes(reader, upright, blocks, options)
    return _finished(upright, blocks, turn)


def read_page(reader: WordReader, sheet: Sheet, options: Options) -> Reading:
    """Read a sheet as a page. A model that never learnt lines reads it as it is, in one block, without warnings."""
    if not reader.knows_pages:
        return Reading(read_word_by_word(reader, sheet, options))
    try:
        return _upright_page(reader, sheet, options)
    except _TooCoarseError:
        finer = without_surroundings(reader, Sheet.of(sheet.source, sheet.picture), options)
        return _upright_page(reader, finer, options)


def read_line(reader: WordReader, sheet: Sheet, options: Options) -> Reading:
    """Read a sheet as one line."""
    if not reader.reads_lines(options):
        return Reading(read_word_by_word(reader, sheet, options))
    with options.watch.stage("layout"):
        strip = find_line(reader.network("words"), sheet.ink)
    return _finished(sheet, [list(filter(None, read_strips(reader, [strip], options)))], 0)
