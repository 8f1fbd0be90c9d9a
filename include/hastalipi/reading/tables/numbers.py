"""Reading ink that is known to be a number, a date or an amount.

No lexicon vouches for a number, so every network of the model looks at it, and the candidates that any of them finds
are scored by all of them.
"""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import Ink, resized, trimmed
from hastalipi.imaging.prepare import for_recognizer
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.reading.assembly.rules import has_blot
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.model import Model
from hastalipi.reading.recognition.english import english_model, english_reader
from hastalipi.reading.results import Candidate, Grapheme, Word
from hastalipi.reading.stopwatch import Stopwatch
from hastalipi.reading.tables.patterns import WESTERN, Pattern
from hastalipi.script import Alphabet
from hastalipi.script.letters import DIGITS

_STRETCHES = (0.85, 1.1)
_CLASSIFIER_WEIGHT, _HYBRID_WEIGHT = 1.5, 0.4  # Against 1 for all looks of the line readers together.
_RULED_OUT = -25.0  # No one look can count more than this against a candidate, in nats.
_HALF_DOUBT = 4.0  # At this misfit, the ink is as likely as not to be something other than its pattern.
_BLOTTED = 0.3  # A blot leaves this share of the confidence, since the networks read it as a zero.
_LEAST_CHANCE = 0.002

# Most numbers of eleven digits that start with a zero are mobile numbers of Bangladesh, such as ০১৭১২৩৪৫৬৭৮.
_MOBILE = re.compile(r"[0০][1১][3-9৩-৯]\d{8}")
_MOBILE_PRIOR = 2.0  # In nats.

# ৪০ reads well as 80, so Western digits are tried only on a doubtful number and must read clearly better.
_SURELY_BANGLA = 0.8
_CLEARLY_BETTER = 0.3


class Number(NamedTuple):
    """The readings of a number, the likeliest first."""

    candidates: tuple[Candidate, ...]
    misfit: float
    """By how many nats the ink reads worse as the first candidate than as any text at all."""

    @property
    def text(self) -> str:
        """The likeliest reading."""
        return self.candidates[0].text

    @property
    def confidence(self) -> float:
        """The chance that `text` is right."""
        return self.candidates[0].confidence

    def doubted(self, factor: float) -> "Number":
        """The same readings, each with less confidence."""
        return self._replace(
            candidates=tuple(Candidate(each.text, each.confidence * factor) for each in self.candidates)
        )

    def word(self, box: Box) -> Word:
        """The result for a number whose ink fills a box. Its characters share the box evenly."""
        edges = np.linspace(box[0], box[2], len(self.text) + 1).astype(int).tolist()
        graphemes = tuple(
            Grapheme(sign, (left, box[1], max(right, left + 1), box[3]))
            for sign, (left, right) in zip(self.text, pairwise(edges), strict=True)
        )
        candidates = (self.candidates[0], *(each for each in self.candidates[1:] if each.confidence > _LEAST_CHANCE))
        others = tuple(each.text for each in candidates[1:])
        return Word(self.text, self.text, self.confidence, box, graphemes, others, candidates)


class _Look(NamedTuple):
    lattice: Lattice
    weight: float


def side_by_side(inks: Sequence[Ink], spacing: float = 0.18) -> Ink:
    """Characters from separate boxes, set as they would be written without the boxes. `spacing` is in heights."""
    inks = [trimmed(ink) for ink in inks]
    gap, patches, x = round(spacing * float(np.median([len(ink) for ink in inks]))), [], 0
    for ink in inks:
        patches.append(Patch(ink, x, -len(ink) // 2))
        x += ink.shape[1] + gap
    return pasted(patches).ink


def _box_by_box(model: Model, boxes: Sequence[Ink]) -> Lattice:
    """What the classifier makes of each box, as a lattice with a blank frame between each two."""
    network = model.classifier()
    roots = next(iter(network.card.classes.values()))
    known = [digit for digit in DIGITS if digit in roots]
    frames = np.full((2 * len(boxes), len(known) + 1), -30, np.float32)
    frames[1::2, 0] = 0
    for at, heads in enumerate(network([for_recognizer(ink, network.card.size) for ink in boxes])):
        own = heads[0][[roots.index(digit) for digit in known]]
        frames[2 * at, 1:] = own - np.logaddexp.reduce(own)
    return Lattice(frames, Alphabet(tuple(known)))


def _looks(model: Model, ink: Ink, boxes: Sequence[Ink]) -> list[_Look]:
    watch, stretched = Stopwatch(), [resized(ink, round(ink.shape[1] * each), len(ink)) for each in _STRETCHES]
    # Some models have one network for lines and another for cut-out words.
    recognizers = dict.fromkeys([model.crnn("sequence"), model.word_recognizer("sequence")])
    weight = 1 / len(recognizers) / len(stretched)
    looks = [_Look(each.lattice, weight) for own in recognizers for each in own.recognize_words(stretched, watch)]
    if boxes and model.has("recognizer"):
        looks.append(_Look(_box_by_box(model, boxes), _CLASSIFIER_WEIGHT))
    elif model.has("detector"):
        looks.append(_Look(model.word_recognizer("hybrid").recognize_words([ink], watch)[0].lattice, _HYBRID_WEIGHT))
    return looks


def _vote(looks: Sequence[_Look], pattern: Pattern, digits: str) -> Number | None:
    lattices = [pattern.prepared(look.lattice) for look in looks]
    texts = list(dict.fromkeys(text for lattice in lattices for text in pattern.search(lattice, digits)))
    if not texts:
        return None
    scores = np.array([each.likelihoods([*texts, each.text()]) for each in lattices])
    losses = np.maximum(scores[:, :-1] - scores.max(axis=1, keepdims=True), _RULED_OUT)
    totals = np.average(losses, axis=0, weights=[look.weight for look in looks])
    totals += [_MOBILE_PRIOR * bool(_MOBILE.fullmatch(text)) for text in texts]
    odds = np.exp(totals - totals.max())
    misfit = -float(np.median(losses[:, totals.argmax()]))
    chances = odds / odds.sum() / (1 + math.exp(misfit - _HALF_DOUBT))
    return Number(tuple(Candidate(texts[at], float(chances[at])) for at in np.argsort(-odds)[:5]), misfit)


def _western(looks: Sequence[_Look], ink: Ink, pattern: Pattern) -> Number | None:
    """The reading in Western digits, by the English reader and by any network of the model that knows all ten."""
    looks = [look for look in looks if all(digit in look.lattice.alphabet.classes for digit in WESTERN)]
    if file := english_model():
        looks.append(_Look(english_reader(file).lattice(ink), 1))
    return _vote(looks, pattern, WESTERN) if looks else None


def read_number(
    model: Model, ink: Ink, pattern: Pattern, boxes: Sequence[Ink] = (), digits: str | None = None
) -> Number | None:
    """The texts of a pattern that some ink may be, or None if it can be none.

    `boxes` has each digit by itself, if they were written in boxes. `digits` are those of its script, if that is known.
    """
    looks = _looks(model, ink, boxes)
    number = _western(looks, ink, pattern) if digits == WESTERN else _vote(looks, pattern, DIGITS)
    if not digits and (not number or number.confidence < _SURELY_BANGLA):
        western = _western(looks, ink, pattern)
        if western and western.confidence > (number.confidence + _CLEARLY_BETTER if number else 0):
            number = western.doubted(1 - number.confidence if number else 1)
    return number and number.doubted(_BLOTTED if has_blot(ink) else 1)
