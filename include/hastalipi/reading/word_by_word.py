"""Transcribing lines word by word, for the hybrid engine and for word lists, neither of which can read a line whole."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from hastalipi.imaging.boxes import Box, as_boxes, enclosing
from hastalipi.imaging.ink import Gray, cropped, find_ink, shrunk
from hastalipi.reading.assembly.drafts import AssembledLine, Draft
from hastalipi.reading.assembly.line_assembly import finish_line
from hastalipi.reading.assembly.typesetting import with_punctuation_attached
from hastalipi.reading.assembly.word_assembly import assemble_word
from hastalipi.reading.ctc.lattice import likelihoods
from hastalipi.reading.decoding.decoder import Decoder
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.language.language_model import LanguageModel, is_spelled
from hastalipi.reading.preprocessing.sheet import TALLEST_WORD
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.segmentation.word_detection import typical_height

_MAX_JOINED_GAP = 0.22  # Two boxes that are closer than this, in word heights, may be parts of one word.
_JOINING_COST = 1.0  # The joined word has to read better than its parts by so many nats,
_GAP_COST = 12.0  # and by so many more for each word height of the gap.
_JOINING_ROUNDS = 2  # A word can be joined from up to four boxes.
_PRIOR_WEIGHT = 0.6  # The weight of the language model against the image.
_UNSPELLED_PRIOR = -6.0  # The log-probability of a number or of a mark of punctuation.


def plausibilities(nbests: Sequence[NBest], language_model: LanguageModel) -> list[float]:
    """How well each ink reads as one word, in nats, so that two ways of cutting a line can be compared."""
    texts = [nbest.text for nbest in nbests]
    seen = likelihoods([nbest.leading.lattice for nbest in nbests], [[text] for text in texts])
    return [
        likelihood.item() + _PRIOR_WEIGHT * (prior if is_spelled(text) else _UNSPELLED_PRIOR)
        for text, likelihood, prior in zip(texts, seen, language_model.priors(texts)[0].tolist(), strict=True)
    ]


def rejoined(
    lines: list[list[Box]], height: float, plausibility: Callable[[list[Box]], list[float]]
) -> list[list[Box]]:
    """The lines with close neighbours joined, where they read better as one word.

    Many writers leave a gap within a word that is as wide as those between words, so only reading tells them apart.
    """
    for _ in range(_JOINING_ROUNDS):
        pairs = [
            pair for line in lines for pair in pairwise(line) if pair[1][0] - pair[0][2] < _MAX_JOINED_GAP * height
        ]
        scores = np.reshape(plausibility([box for pair in pairs for box in (enclosing(list(pair)), *pair)]), (-1, 3))
        gaps = np.array([second[0] - first[2] for first, second in pairs]) / height
        gains = scores @ (1, -1, -1) - _JOINING_COST - _GAP_COST * np.maximum(gaps, 0)
        joined: dict[Box, Box] = {}
        for index in np.argsort(-gains).tolist():
            if gains[index] > 0 and not joined.keys() & pairs[index]:
                joined |= dict.fromkeys(pairs[index], enclosing(list(pairs[index])))
        lines = [list(dict.fromkeys(joined.get(box, box) for box in line)) for line in lines]
    return lines


def decode_boxes(decoder: Decoder, gray: Gray, lines: list[list[Box]], height: float) -> list[list[tuple[NBest, Box]]]:
    """The words of some lines of boxes, decoded as one running text. `height` is that of a typical word."""
    read: dict[Box, NBest] = {}

    def nbests(places: Sequence[Box]) -> list[NBest]:
        new = [place for place in dict.fromkeys(places) if place not in read]
        # Each word gets its own measure of paper and contrast, as the words that the networks learnt from did.
        inks = [find_ink(shrunk(cropped(gray, place), TALLEST_WORD)) for place in new]
        read.update(zip(new, decoder.decode_words(inks), strict=True))
        return [read[place] for place in places]

    lines = rejoined(lines, height, lambda places: plausibilities(nbests(places), decoder.language_model))
    in_context = iter(decoder.in_context(nbests([place for line in lines for place in line])))
    return [[(next(in_context), place) for place in line] for line in lines]


def transcribe_words(decoder: Decoder, gray: Gray, strips: Sequence[Strip]) -> list[AssembledLine]:
    """Read the word boxes of some strips, which are one running text, from the page that they were cut from."""
    if not (boxes := [box for strip in strips for box in strip.boxes]):
        return [AssembledLine(None)] * len(strips)
    lines = decode_boxes(decoder, gray, [list(strip.boxes) for strip in strips], typical_height(as_boxes(boxes)))
    with decoder.options.watch.stage("assembly"):
        assembled = []
        for draft, line in zip(map(Draft, strips), lines, strict=True):
            words = [assemble_word(nbest, place, decoder.options) for nbest, place in line]
            kept = draft.sift(words, (None if word.text else "struck out" for word in words))
            assembled.append(finish_line(draft, with_punctuation_attached(kept)))
        return assembled
