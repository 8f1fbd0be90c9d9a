"""Words put together from handwritten graphemes, so that any text can be had in real strokes."""

from collections import defaultdict
from collections.abc import Iterable

import cv2
import numpy as np

from hastalipi.datasets.specimen import Specimen, word_of
from hastalipi.imaging.ink import Ink, stroke_width
from hastalipi.imaging.shaping import Patch
from hastalipi.script import split_graphemes, split_parts
from hastalipi.script.letters import CHANDRABINDU, DIGITS, NUKTA, RA_PHALA, REPH
from hastalipi.synthesis.noise import with_pen
from hastalipi.synthesis.sampling import Random

_BODY = 28  # From the headline to the foot of a plain letter, in pixels.
_PEN = 2.4
_RISING = ("ি", "ী", "ৈ", "ৌ", CHANDRABINDU, REPH, "ই", "ঈ", "উ", "ঊ", "ঐ", "ঔ", "ট", "ঠ")
_HANGING = ("ু", "ূ", "ৃ", RA_PHALA, "ড" + NUKTA, "ঢ" + NUKTA)
_UNDER_NO_HEADLINE = DIGITS + "ংঃৎ"


def _headline(ink: Ink, grapheme: str) -> int:
    """The row from which the grapheme hangs: the inkiest one near where its parts say it should be."""
    if grapheme in _UNDER_NO_HEADLINE:
        return 0
    expected, spread = (0.34, 0.12) if any(part in grapheme for part in _RISING) else (0.08, 0.1)
    rows = np.linspace(0, 1, len(ink))
    return int(np.argmax(ink.sum(axis=1) * np.exp(-0.5 * ((rows - expected) / spread) ** 2)))


def _depth(grapheme: str) -> float:
    """How far the grapheme reaches below the headline, in bodies."""
    return 1 + 0.35 * any(part in grapheme for part in _HANGING) + 0.15 * (len(split_parts(grapheme).root) > 2)


def _hung(ink: Ink, grapheme: str) -> Patch:
    """A grapheme at the common size and pen width, placed against a headline at 0."""
    headline = _headline(ink, grapheme)
    scale = _BODY * (0.75 if grapheme in "ংঃ" else _depth(grapheme)) / max(len(ink) - headline, len(ink) / 2)
    size = max(round(ink.shape[1] * scale), 2), max(round(len(ink) * scale), 2)
    ink = np.asarray(cv2.resize(ink, size, interpolation=cv2.INTER_LINEAR if scale > 1 else cv2.INTER_AREA))
    ink = np.asarray(cv2.add(ink, ink // 2))  # Small scans have faint strokes, which would break up later.
    excess = stroke_width(ink) - _PEN
    return Patch(with_pen(ink, -0.7 * excess) if excess > 1 else ink, 0, -min(round(headline * scale), len(ink) - 1))


class Composer:
    """Hangs handwritten graphemes side by side from one headline."""

    def __init__(self, graphemes: Iterable[Specimen]) -> None:
        self._samples: dict[str, list[Ink | Patch]] = defaultdict(list)
        for grapheme in graphemes:
            self._samples[grapheme.text].append(grapheme.ink)

    def grapheme(self, grapheme: str, rng: Random) -> Patch | None:
        """A grapheme in a random hand, hanging from a headline at 0, or None if nobody wrote it."""
        if not (samples := self._samples.get(grapheme)):
            return None
        index = rng.integers(len(samples))
        sample = samples[index]
        if not isinstance(sample, Patch):
            samples[index] = sample = _hung(sample, grapheme)
        return sample

    def compose(self, text: str, rng: Random) -> Specimen | None:
        """The word in random hands, or None if nobody wrote one of its graphemes."""
        graphemes = split_graphemes(text)
        narrowing, gap, joined = rng.uniform(0.7, 1.05), rng.uniform(-5, 1), rng.random() < 0.25
        patches, x = [], 0
        for grapheme in graphemes:
            if not (sample := self.grapheme(grapheme, rng)):
                return None
            ink, _, top = sample
            ink = np.asarray(cv2.resize(ink, (max(round(ink.shape[1] * narrowing), 2), len(ink))))
            free = grapheme in _UNDER_NO_HEADLINE
            if joined and not free:
                ink[-top : 2 - top] = 255
            if free:
                x += round(rng.uniform(2, 7))
            patches.append(Patch(ink, x, top + round(rng.normal(0, 1.1))))
            x += ink.shape[1] + (1 if free else round(max(gap + rng.normal(0, 1.2), -ink.shape[1] / 4)))
        return word_of(patches, text)
