"""Finding which way up a sheet is, by trying to read its longest lines at each turn."""

from collections.abc import Sequence
from dataclasses import replace

from hastalipi.reading.assembly.page_warnings import trust
from hastalipi.reading.decoding.decoder import Decoder
from hastalipi.reading.decoding.line_decoding import decode_lines
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Word
from hastalipi.reading.segmentation.segmenter import find_lines
from hastalipi.reading.tables.ruling import find_ruling

_UPRIGHT = 0.65  # With this mean confidence or this legibility, no other turn is tried.
# A difficult hand has a low mean confidence, but many of its words are still sure. Upside down, hardly any word is.
_SURE_CONFIDENCE = 0.8
_MIN_SURE_WORDS = 12
_MIN_SURE_SHARE = 0.2

_TRIED_LINES = 4
_TRIED_CELLS = 16
_LEGIBLE = 0.3  # A turn needs at least this legibility to be chosen,
_CLEARLY_BETTER = 0.15  # and so much more than the turn at which the page was first read.
_MIN_JUDGED = 12  # A shorter text counts as so many code points, since any scrap of ink reads as a letter or two.


def _is_bangla_word(text: str) -> bool:
    return len(text) > 2 and text[0].isalpha()


def _legibility(model: Model, sheet: Sheet) -> float:
    """How much of a sheet's longest lines reads as Bangla words, from 0 to 1. Of a table, some cells are read."""
    options, ruling = Options("sequence"), find_ruling(sheet.ink)
    if cells := [strip for table in ruling.tables for strip in table.strips if strip]:
        strips = cells[:: len(cells) // _TRIED_CELLS + 1]
    else:
        lines = find_lines(model.network("words"), ruling.ink)
        strips = sorted(lines, key=lambda strip: -len(strip.tops))[:_TRIED_LINES]
    recognitions = model.crnn("sequence").recognize_lines([strip.ink for strip in strips], options.watch)
    decoded = decode_lines(Decoder(model, options), recognitions)
    words = [nbest for line in decoded for nbest in line.nbests if not nbest.is_gap]
    telling = [word for word in words if _is_bangla_word(word.text) or (cells and len(word.text) > 3)]
    known = sum(word.confidence() * len(word.text) for word in telling)
    return known / max(sum(len(word.text) for word in words), _MIN_JUDGED)


def is_upright(words: Sequence[Word]) -> bool:
    """Whether a page has read so well that it must be the right way up."""
    sure = sum(word.confidence > _SURE_CONFIDENCE and _is_bangla_word(word.text) for word in words)
    # The English reader is sure of a letter or two in any scrap, such as a line that lies on its side.
    judged = [replace(word, confidence=0) if word.text.isascii() and word.text.isalnum() else word for word in words]
    return trust(judged) >= _UPRIGHT or sure >= max(_MIN_SURE_WORDS, _MIN_SURE_SHARE * len(words))


def best_turn(model: Model, sheet: Sheet, tried: int, skew: int) -> int | None:
    """The clockwise turn in degrees at which a sheet reads best, or None if it reads best in a mirror."""
    least = max(_legibility(model, sheet.turned(tried)) + _CLEARLY_BETTER, _LEGIBLE)
    best: int | None = tried
    for turn in [*(each for each in dict.fromkeys([skew, skew + 180, 0, 180, 90, 270]) if each != tried), None]:
        found = _legibility(model, sheet.turned(tried).mirrored() if turn is None else sheet.turned(turn))
        if found > least:
            best, least = turn, found
        if found > _UPRIGHT:
            break
    return best


def sideways_turn(model: Model, margin: Sheet) -> int | None:
    """The quarter turn at which a margin is legible, or None if it is legible at neither."""
    legibility, turn = max((_legibility(model, margin.turned(each)), each) for each in (90, 270))
    return turn if legibility >= _LEGIBLE else None
