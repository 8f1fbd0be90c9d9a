"""From the n-best list of a cut-out word to the word of a result."""

import math

from hastalipi.imaging.boxes import Box, as_boxes, moved, whole_pixels
from hastalipi.imaging.ink import ink_box
from hastalipi.reading.assembly.rules import word_confidence
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.options import Options
from hastalipi.reading.results import Grapheme, Word
from hastalipi.script import split_graphemes, visible_text
from hastalipi.script.letters import PUNCTUATION

# A word is as likely on a user's list as not if its best entry falls short of the greedy reading by so many nats,
# and by one more for each code point.
_OFF_THE_LIST = 5.0
_LIST_SOFTNESS = 4.0  # Over about so many nats, that chance goes from high to low.


def _on_the_list(nbest: NBest) -> float:
    """The chance that the word is on a user's list at all."""
    written = nbest.leading.lattice.without(PUNCTUATION)
    entry, greedy = written.likelihoods([nbest.text, written.text()])
    return (1 + math.tanh((entry - greedy + _OFF_THE_LIST + len(nbest.text)) / _LIST_SOFTNESS)) / 2


def assemble_word(nbest: NBest, place: Box, options: Options) -> Word:
    """The result for a word whose ink fills `place` on its page."""
    ink, written = nbest.leading.ink, nbest.text
    whole = (0, 0, ink.shape[1], ink.shape[0])
    own = as_boxes(ink_box(ink) or whole)
    graphemes = []
    if options.graphemes:
        pieces, found = split_graphemes(written), nbest.leading.boxes(written)
        boxes = moved(own.repeat(len(pieces), axis=0) if found is None else found, whole, place)
        graphemes = [
            Grapheme(piece, whole_pixels(box, *place[2:]))
            for piece, box in zip(pieces, boxes, strict=True)
            if visible_text(piece)
        ]
    shown = options.lexicon.entry if options.lexicon else visible_text
    confidence = word_confidence(nbest, ink, options.rules) * (_on_the_list(nbest) if options.lexicon else 1)
    return Word(
        text=shown(written),
        raw=visible_text(nbest.raw),
        confidence=confidence,
        box=whole_pixels(moved(own, whole, place)[0], *place[2:]),
        graphemes=tuple(graphemes),
        alternatives=tuple(map(shown, nbest.alternatives())),
        candidates=nbest.candidates(confidence, shown),
    )
