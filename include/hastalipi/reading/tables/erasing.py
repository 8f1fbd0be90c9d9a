"""Taking rules out of the ink without cutting the strokes that cross or touch them."""

from collections.abc import Sequence

import numpy as np

from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import Ink
from hastalipi.reading.tables.rules import FAINT, Curve, Mask, Rule, band

_FRINGE = 1.0  # In pixels: how far blur spreads a rule beyond its thickness.
_TOUCHING = 140  # Ink this dark beside a rule is a stroke that touches it.
_HEAVY = 1.25  # A rule with so many times its usual ink has a stroke running along it.
_BRIDGE = 3  # Two touches within twice this many columns are one stroke.


def _offsets(rule: Rule) -> tuple[int, Curve]:
    """A reach that covers a rule and its surroundings, and how far each pixel of that band is below the rule."""
    reach = int(rule.thickness / 2) + 5
    return reach, rule.rows.round() - rule.rows + np.arange(-reach, reach + 1)[:, None]


def _mark(mask: Mask, rule: Rule, where: Mask) -> None:
    """Set the pixels of a mask that are set in a band along a rule."""
    down, across = np.nonzero(where)
    rows = rule.rows.round().astype(np.intp)[across] + down - len(where) // 2
    mask[rows.clip(0, len(mask) - 1), rule.start + across] = True


def _zone(ink: Ink, across: Sequence[Rule], down: Sequence[Rule], margin: float) -> Mask:
    zone = np.zeros(ink.shape, bool)
    for view, rules in ((zone, across), (zone.T, down)):
        for rule in rules:
            _mark(view, rule, np.abs(_offsets(rule)[1]) <= rule.thickness / 2 + margin)
    return zone


def _widened(flags: Mask, reach: int) -> Mask:
    return np.convolve(flags, np.ones(2 * reach + 1))[reach : reach + len(flags)] > 0


def _written_on(ink: Ink, writing: Ink, rule: Rule) -> Mask:
    """The part of the band along a rule that belongs to strokes, judged by the `writing` on both sides of it."""
    (reach, away), half = _offsets(rule), rule.thickness / 2
    beside = (band(writing, rule, reach) >= _TOUCHING) & (np.abs(away) <= half + _FRINGE + 1.2)
    above, below = (np.asarray((beside & side).any(axis=0)) for side in (away < 0, away > 0))
    # A slanting stroke leaves the rule a few columns from where it entered.
    crossed = above | below | (_widened(above, reach - 2) & _widened(below, reach - 2))
    # A stroke that runs along the rule makes it thicker or darker.
    mass = (band(ink, rule, reach) * (np.abs(away) <= half + 2)).sum(axis=0)
    heavy = (mass > _HEAVY * np.median(mass)) & _widened(crossed, 3 * reach)
    kept = ~_widened(~_widened(crossed | heavy, _BRIDGE), _BRIDGE)
    return np.asarray(kept & (np.abs(away) <= half + 2))


def without_rules(ink: Ink, across: Sequence[Rule], down: Sequence[Rule]) -> Ink:
    """The ink less some rules. Those that run `down` are given as they lie in the transposed ink."""
    writing, kept = ink * ~_zone(ink, across, down, _FRINGE), ~_zone(ink, across, down, 2)
    for rule in across:
        _mark(kept, rule, _written_on(ink, writing, rule))
    for rule in down:
        _mark(kept.T, rule, _written_on(ink.T, writing.T, rule))
    ink = ink * kept
    # What lies wholly along the rules is left over from them, as at the corners of cells.
    labels, _, areas = connected_components(ink >= FAINT)
    near = _zone(ink, across, down, 3.5)
    is_left_over = np.bincount(labels[near], minlength=len(areas) + 1) >= [0, *areas]
    ink[near] *= ~is_left_over[labels[near]] | ((labels[near] == 0) & kept[near])
    return ink
