"""The special rules that drop or doubt a reading. `options.Rules` says what each is for, and switches it off."""

import math
import re
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from hastalipi.imaging.ink import STROKE, Ink, histogram, ink_box, stroke_width
from hastalipi.reading.assembly.drafts import Draft, Token
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.options import Rules
from hastalipi.reading.results import UnreadReason, Word
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.script.punctuation import DARI, is_mark

_LEGIBLE = 0.8  # No rule drops a word with more confidence than this.
_ILLEGIBLE = 0.25  # A word with less confidence than this is dropped if it is only a little faint.

# How dark a word's strokes are, as a share of the darkness of the page's legible words.
_SLIGHTLY_FAINT = 0.8
_VERY_FAINT = 0.62

# A solid square that is wider than both of these is not a crossing of strokes, and can hide a digit.
_BLOT_IN_PEN_WIDTHS = 2.0
_BLOT_IN_WORD_HEIGHTS = 0.33
_BLOTTED_CONFIDENCE = 0.3  # The most confidence that a number with a blot gets.

_SPACE = 0.4  # As a share of the height of a line's writing.
_STROKE_LEVELS = np.arange(STROKE // 2, 256)
_PART_OF_NUMBER = re.compile(r"[\d/.,:-]+")


def has_blot(ink: Ink) -> bool:
    """Whether a word has a solid patch of ink that is much wider than its pen's stroke."""
    box = ink_box(ink)
    if not box:
        return False
    side = math.ceil(max(_BLOT_IN_PEN_WIDTHS * stroke_width(ink), _BLOT_IN_WORD_HEIGHTS * (box[3] - box[1])))
    sums = np.pad(ink >= STROKE, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
    squares = sums[side:, side:] - sums[:-side, side:] - sums[side:, :-side] + sums[:-side, :-side]
    return bool((squares == side * side).any())


def word_confidence(nbest: NBest, ink: Ink, rules: Rules) -> float:
    """The confidence in a word, which is low for a number whose ink is blotted."""
    blotted = rules.blotted_numbers and any(map(str.isdigit, nbest.text)) and has_blot(ink)
    return min(nbest.confidence(), _BLOTTED_CONFIDENCE) if blotted else nbest.confidence()


def _has_space(strip: Strip, left: float, right: float) -> bool:
    """Whether there is a gap as wide as a space between two columns of a strip."""
    _, top, _, bottom = ink_box(strip.ink) or (0, 0, 0, 0)
    inked = np.flatnonzero(strip.ink[:, max(round(left), 0) : round(right)].max(axis=0, initial=0) >= STROKE)
    return bool(np.diff(inked, prepend=0, append=right - left).max() > _SPACE * (bottom - top))


def stray_tokens(tokens: Sequence[Token], strip: Strip, rules: Rules) -> Iterator[UnreadReason | None]:
    """For each token of a line, a reason to drop it if it is a part of a foreign word or the edge of the sheet."""
    middles = [float(token.graphemes[0, 0] + token.graphemes[-1, 2]) / 2 for token in tokens]
    foreign = [middle for middle, token in zip(middles, tokens, strict=True) if token.nbest.is_foreign]
    foreign_boxes = [(left, right) for left, right in strip.words if any(left < each < right for each in foreign)]
    previous: NBest | None = None
    for before, middle, (nbest, _, _) in zip([0, *middles], middles, tokens, strict=False):
        legible = not nbest.is_gap and nbest.confidence() > _LEGIBLE
        inside = any(left < middle < right for left, right in foreign_boxes)
        fragment = rules.foreign_fragments and inside and not (legible and nbest.text[0].isalpha())
        # A number that stands apart from a foreign word, as after the label "Amount:", is not a part of it.
        after_foreign = previous is not None and previous.is_foreign and not _has_space(strip, before, middle)
        if previous and previous.is_foreign and not after_foreign:
            previous = nbest
        lacks_western = rules.western_numbers and "0" not in nbest.leading.lattice.alphabet.classes
        western = lacks_western and after_foreign and _PART_OF_NUMBER.fullmatch(nbest.text) and not legible
        edge = rules.leading_dari and previous is None and nbest.text == DARI and nbest.confidence() < _LEGIBLE
        if nbest.is_foreign or not (fragment or western or edge):
            previous = nbest
            yield None
        else:
            yield "illegible"


def _darkness(draft: Draft, word: Word) -> float:
    """How dark a word's strokes are on the page."""
    counts = histogram(draft.ink_in(word.box))[STROKE // 2 :]
    return int(counts @ _STROKE_LEVELS) / max(int(counts.sum()), 1) / draft.strip.gain


def _is_legible(word: Word) -> bool:
    return word.confidence > _LEGIBLE and len(word.text) > 1


def show_through(drafts: Sequence[Draft]) -> list[list[UnreadReason | None]]:
    """For each word of each line, a reason to drop it if it shows through from the back of the sheet.

    The fainter a word is against the legible words of these lines, the better it has to read to be kept.
    """
    lines = [[(word, _darkness(draft, word)) for word in draft.words] for draft in drafts]
    usual = median([darkness for line in lines for word, darkness in line if _is_legible(word)] or [0])
    found = []
    for line in lines:
        reasons: list[UnreadReason | None] = []
        for word, darkness in line:
            # A mark is a light stroke, so it is judged leniently if the word before it was kept.
            lenient = (is_mark(word.text) and reasons[-1:] == [None]) or darkness > _VERY_FAINT * usual
            reads = word.confidence > _ILLEGIBLE if lenient else _is_legible(word)
            reasons.append(None if reads or darkness >= _SLIGHTLY_FAINT * usual else "show-through")
        found.append(reasons)
    return found


def lone_marks(words: Sequence[Word]) -> list[UnreadReason | None]:
    """For each word of a line, a reason to drop it if the line has nothing but marks."""
    return ["illegible" if all(is_mark(word.text) for word in words) else None] * len(words)
