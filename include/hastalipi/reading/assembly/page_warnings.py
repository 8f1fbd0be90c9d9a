"""Saying when a page's reading is not to be trusted, and why."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from hastalipi.imaging.ink import STROKE
from hastalipi.reading.preprocessing.deskew import line_spacing
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.recognition.english import english_model
from hastalipi.reading.results import Line, Word
from hastalipi.script import FOREIGN

DOUBTFUL = 0.5
"""The `trust` below which a page gets a warning."""

FROM_BEHIND = "The writing is mirrored, or too faint to read; this may be the back of a sheet, so no text is given."
GAVE_NO_TEXT = "gave no text"
ONLY_TEXTURE = "The page shows a halftone picture or noise, and no writing."
NO_SHAPE = "The image is far too long for its width to hold writing."
NEEDS_ENGLISH = "Words that are not Bangla stand as U+FFFD; to read English, install the extra [english]."

_LEAST_COVERED = 0.2  # A page gave little text if its words cover less than this share of its strokes.
_MANY_WORDS = 40  # With so many legible words, that is not checked.
_RULE_SHARE = 0.4  # A row or a column with this share of ink is a ruled line,
_RULE_REACH = 4  # and so is a stroke that goes on for so many pixels to both sides.
_SMALL = 17  # Words that are lower than this, in pixels, are too small to read.
_BLURRED = 0.055  # A picture is blurred if the edges of its strokes are wider than this, in word heights,
_SHARP = 2  # and wider than so many pixels.
_USUAL_HEIGHT = 50  # The height of a word in pixels, where none was found.
_EDGE_QUANTILE = 0.75  # This quantile of the steps in brightness at the edges of strokes gives their sharpness.
_FAINT = 0.2  # Writing is faint if its dark strokes differ from the paper by less than this share of its brightness.
_DARK_STROKE = 200  # The ink level from which a pixel belongs to a dark stroke.


def words_of(lines: Sequence[Line]) -> list[Word]:
    """All the words of some lines."""
    return [word for line in lines for word in line.words]


def trust(words: Sequence[Word]) -> float:
    """The words' mean confidence, weighted by their lengths. Foreign words that were not read do not count."""
    read = [word for word in words if FOREIGN not in word.text]
    return sum(word.confidence * len(word.text) for word in read) / max(sum(len(word.text) for word in read), 1)


def is_faint(sheet: Sheet) -> bool:
    """Whether even the darkest strokes differ from the paper by only a small share of its brightness."""
    gray, ink = sheet.gray[::2, ::2], sheet.ink[::2, ::2]
    if not (ink > _DARK_STROKE).any() or ink.all():
        return False
    paper, stroke = float(np.median(gray[ink == 0])), float(np.median(gray[ink > _DARK_STROKE]))
    return abs(paper - stroke) < _FAINT * max(paper, stroke)


def is_back_of_sheet(sheet: Sheet, lines: Sequence[Line]) -> bool:
    """Whether all that a sheet shows is faint and reads badly, as the writing on its other side does."""
    return trust(words_of(lines)) < DOUBTFUL and is_faint(sheet)


def _covered(sheet: Sheet, words: Sequence[Word]) -> float:
    """The share of the strokes that lie in the words' boxes. Ruled lines do not count."""
    strokes = sheet.ink >= STROKE
    strokes &= (strokes.mean(axis=1, keepdims=True) < _RULE_SHARE) & (strokes.mean(axis=0) < _RULE_SHARE)
    strokes[:, _RULE_REACH:-_RULE_REACH] &= ~(strokes[:, : -2 * _RULE_REACH] & strokes[:, 2 * _RULE_REACH :])
    total = np.count_nonzero(strokes)
    for x0, y0, x1, y1 in (word.box for word in words):
        strokes[y0:y1, x0:x1] = False
    return 1 - np.count_nonzero(strokes) / total if total else 1.0


def _edge_width(sheet: Sheet) -> float:
    """Over how many pixels the brightness changes from paper to stroke."""
    gray, inked = sheet.gray.astype(np.int16), sheet.ink >= STROKE
    steps = np.abs(np.diff(gray, axis=1))[inked[:, 1:] != inked[:, :-1]]
    if not steps.size:
        return 0.0
    return float(abs(np.median(gray[~inked]) - np.median(gray[inked])) / max(np.quantile(steps, _EDGE_QUANTILE), 1))


def _cause(sheet: Sheet, words: Sequence[Word]) -> str:
    heights = [word.box[3] - word.box[1] for word in words if len(word.text) > 1]
    height = min(filter(None, [median(heights or [0]), line_spacing(sheet.ink)]), default=None)
    if height and height < _SMALL:
        return f"the writing is too small, about {height:.0f} pixels high; take the picture closer or scan it finer"
    if _edge_width(sheet) > max(_BLURRED * (height or _USUAL_HEIGHT), _SHARP):
        return "the picture looks blurred"
    return "the writing may not be Bangla, or is hard to read"


def lost_warning(lost: int) -> str:
    """The warning that so many lines of writing are illegible."""
    return f"About {'a line' if lost == 1 else f'{lost} lines'} of writing {GAVE_NO_TEXT}; --overlay shows where."


def page_warnings(sheet: Sheet, lines: Sequence[Line], lost: int = 0) -> tuple[str, ...]:
    """The warnings for lines whose boxes are in a sheet's working pixels. `lost` more lines were illegible."""
    words = words_of(lines)
    unread = sum(FOREIGN in word.text for word in words)
    few = sum(word.confidence > DOUBTFUL for word in words) < _MANY_WORDS
    if few and _covered(sheet, words) < _LEAST_COVERED:
        return (
            f"The page has ink but gave {'little' if words else 'no'} text: {_cause(sheet, words)}.",
            *missing_extra(words),
        )
    if unread < len(words) and trust(words) < DOUBTFUL:
        return (f"The reading is doubtful: {_cause(sheet, words)}.", *missing_extra(words))
    if lost:
        return (lost_warning(lost), *missing_extra(words))
    return missing_extra(words)


def missing_extra(words: Sequence[Word]) -> tuple[str, ...]:
    """The one warning for foreign words that were not read, if there are any."""
    if not any(FOREIGN in word.text for word in words):
        return ()
    return (
        ("Words that are neither Bangla nor legible English stand as U+FFFD.",) if english_model() else (NEEDS_ENGLISH,)
    )
