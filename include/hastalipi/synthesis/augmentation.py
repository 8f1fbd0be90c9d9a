"""The one augmentation pipeline of the line reader's training, for words and lines alike.

A sample passes through four stages: the hand, the pen, the page around it, and the camera. A share of the samples
passes through none, so that the reader also knows writing as sharp as a good scan gives it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import Ink, trimmed
from hastalipi.synthesis import clutter, noise, surroundings
from hastalipi.synthesis.distortion import distorted, without_headline
from hastalipi.synthesis.sampling import Draw, Random

Transform = Callable[[Ink, Random], Ink]

UNDISTORTED = 0.12
"""The share of the samples that are left as they are."""

_DISTORTION = (0.35, 1.25)
"""The range of the strength of slant, stretch and elastic distortion."""

_GAP_CHANCE = 0.16
"""For every five code points, the chance of a patch where the pen left no ink."""

# Each transform with the chance that a sample gets it.
_PEN: tuple[tuple[float, Transform], ...] = ((0.58, noise.other_pen), (0.04, noise.in_pencil))
_PAGE: tuple[tuple[float, Transform], ...] = (
    (0.08, surroundings.with_rule),
    (0.04, surroundings.with_edge),
    (0.025, clutter.on_dotted_line),
    (0.025, clutter.in_cell),
    (0.025, clutter.on_graph_paper),
    (0.02, clutter.on_dotted_paper),
    (0.015, clutter.marked_by_teacher),
    (0.015, clutter.highlighted),
)
_HEADLINE_CHANCE = 0.12
_NEIGHBOUR_CHANCE = 0.2
_SHOW_THROUGH_CHANCE = 0.09
_STAMP_CHANCE = 0.015
_COARSE_CHANCE = 0.09
_NOISE = 0.7


@dataclass(frozen=True)
class Augmentation:
    """Makes a new sample of a word or a line each time that it is called. The text stays the same."""

    strength: float = 1.0
    """Scales the distortion, and the chance of every other transform."""
    other_writing: Draw | None = None
    """Draws what stands around a sample, shows through its paper, or is the lettering of a stamp."""

    def __call__(self, sample: Specimen, rng: Random) -> Specimen:
        """The sample in another hand, with another pen, on other paper and through another camera."""
        ink = np.ascontiguousarray(trimmed(sample.ink))
        if rng.random() >= UNDISTORTED:
            # Anything added to a lone mark or letter could make it another one.
            is_long = len(sample.text) > 1
            ink = self._hand(ink, sample.text, rng)
            if is_long:
                ink = self._page(self._pen(ink, sample.text, rng), rng)
            ink = self._camera(ink, is_long, rng)
        return Specimen(ink, sample.text, writer=sample.writer)

    def _happens(self, chance: float, rng: Random) -> bool:
        return rng.random() < chance * self.strength

    def _some_of(self, transforms: tuple[tuple[float, Transform], ...], ink: Ink, rng: Random) -> Ink:
        for chance, transform in transforms:
            if self._happens(chance, rng):
                ink = transform(ink, rng)
        return ink

    def _hand(self, ink: Ink, text: str, rng: Random) -> Ink:
        if _hangs_from_headline(text) and self._happens(_HEADLINE_CHANCE, rng):
            ink = without_headline(ink, rng)
        strength = rng.uniform(*_DISTORTION) * self.strength
        return np.ascontiguousarray(trimmed(distorted(Specimen(ink, ""), rng, strength).ink))

    def _pen(self, ink: Ink, text: str, rng: Random) -> Ink:
        ink = self._some_of(_PEN, ink, rng)
        for _ in range(rng.binomial(len(text) // 5 + 1, min(_GAP_CHANCE * self.strength, 1))):
            ink = noise.with_gap(ink, rng)
        return ink

    def _page(self, ink: Ink, rng: Random) -> Ink:
        if other := self.other_writing:
            if self._happens(_NEIGHBOUR_CHANCE, rng):
                is_word = ink.shape[1] < 4 * len(ink) and rng.random() < 0.5
                reaching_in = noise.with_neighbour if is_word else surroundings.with_neighbouring_line
                ink = reaching_in(ink, trimmed(other(rng).ink), rng)
            if self._happens(_SHOW_THROUGH_CHANCE, rng):
                ink = surroundings.with_show_through(ink, other(rng).ink, rng)
            if self._happens(_STAMP_CHANCE, rng):
                ink = clutter.stamped(ink, trimmed(other(rng).ink), rng)
        return self._some_of(_PAGE, ink, rng)

    def _camera(self, ink: Ink, is_long: bool, rng: Random) -> Ink:
        if is_long and self._happens(_COARSE_CHANCE, rng):
            ink = surroundings.coarse(ink, rng)
        return noise.noisy(ink, rng, _NOISE * self.strength)


def _hangs_from_headline(text: str) -> bool:
    """Whether a text is Bangla words. In a number, a sum or a dash, a level stroke is the sign itself."""
    return sum("অ" <= character <= "হ" for character in text) > 1 and not any(
        character.isdigit() or character in "-+=÷" for character in text
    )
