"""Tracing rules: long, thin lines that may tilt, bend and break.

Everything here works on lines that run across the page. Pass the transposed ink for those that run down.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hastalipi.imaging.components import connected_groups, runs
from hastalipi.imaging.ink import Ink

Curve = NDArray[np.float64]
Mask = NDArray[np.bool_]

FAINT = 48
"""The ink level from which a pixel may be part of a rule. Rules are often fainter than writing."""

_SMALL_PAGE = 900  # A page with no side longer than this is searched at twice the resolution.
_WINDOW = 16  # The samples in one straight segment of the Hough transform.
_STEEPEST = 8  # The rows by which a segment may rise or fall, which allows about 14 degrees.
_LEAST_VOTES = 23  # Of 32: a sample gives 2 on a thin line and 1 on other ink.
_CLEAR_VOTES, _CLEAR_WINDOWS, _CLEAR_MEAN = 30, 5, 28.5
_LONGEST_JUMP = 4  # In half windows. Segments this far apart are still linked, to bridge a break.
_LONGEST_WORD = 400  # In pixels.
_HANGING = 0.2  # Strokes hang from more than this share of a headline.
_BLOCK = 16  # The columns over which a rule's exact position is measured at once.
_REACH = 8  # The rows above and below a traced line in which the rule is sought.


@dataclass(frozen=True)
class Rule:
    """A line from the column `start` on, with the row of its middle at each column."""

    start: int
    rows: Curve
    thickness: float

    @property
    def stop(self) -> int:
        """The column after its last."""
        return self.start + len(self.rows)

    @property
    def columns(self) -> NDArray[np.intp]:
        """The columns that it passes."""
        return np.arange(self.start, self.stop)

    def at(self, column: float) -> float:
        """Its row at a column, or at its nearer end."""
        return float(self.rows[min(max(round(column) - self.start, 0), len(self.rows) - 1)])

    def part(self, start: int, stop: int) -> "Rule":
        """What lies between two columns."""
        start = max(start, self.start)
        return Rule(start, self.rows[start - self.start : max(stop - self.start, 0)], self.thickness)


class Trace(NamedTuple):
    """The middles of some straight segments that continue one another."""

    xs: Curve
    ys: Curve
    votes: Curve
    """Of each segment, in the Hough transform."""

    @property
    def is_firm(self) -> bool:
        """Whether it is a thin, unbroken line somewhere."""
        return bool(self.votes.max() >= _CLEAR_VOTES)

    @property
    def is_clear(self) -> bool:
        """Whether it is too long and too clean to be the headline of a word."""
        return bool(np.count_nonzero(self.votes >= _CLEAR_VOTES) >= _CLEAR_WINDOWS and self.votes.mean() >= _CLEAR_MEAN)


def band(ink: Ink, rule: Rule, reach: int) -> Ink:
    """The ink within `reach` rows of a rule, straightened so that the rule is the middle row."""
    rows = rule.rows.round().astype(np.intp) + np.arange(-reach, reach + 1)[:, None]
    return np.asarray(ink[rows.clip(0, len(ink) - 1), rule.columns] * ((rows >= 0) & (rows < len(ink))))


def drawn(ink: Ink, rule: Rule) -> Mask:
    """The columns in which there is ink on a rule."""
    return np.asarray(band(ink, rule, 2).max(axis=0) >= FAINT)


def clear(ink: Ink, rule: Rule) -> Mask:
    """The columns in which there is paper on both sides of a rule. A headline (মাত্রা) has letters hanging from it."""
    beside = band(ink, rule, round(rule.thickness / 2) + 5)
    return np.asarray(beside[[0, 1, -2, -1]].max(axis=0) < FAINT)


def _hough(votes: Ink) -> tuple[Ink, list[Ink]]:
    """The fast Hough transform of half-overlapping windows: the best sum at each start, and the sums by their drop.

    `votes` has a row for each sampled column. A segment is two segments of half the length, end to end.
    """
    margin = 2 * _STEEPEST
    sums, length = {0: np.pad(votes, ((0, -len(votes) % _WINDOW), (margin, margin)))}, 1
    while length < _WINDOW:
        length *= 2
        lefts, rights = (np.s_[:-1], np.s_[1:]) if length == _WINDOW else (np.s_[::2], np.s_[1::2])
        steepest = _STEEPEST * length // _WINDOW
        sums = {
            drop: sums[half := int(drop / 2)][lefts] + np.roll(sums[half][rights], half - drop, axis=1)
            for drop in range(-steepest, steepest + 1)
        }
    by_drop = [each[:, margin:-margin] for each in sums.values()]
    return np.maximum.reduce(by_drop), by_drop


def chains(votes: Ink, least_votes: int, least_windows: int, step: int) -> list[Trace]:
    """Link the straight segments in some votes, which were sampled from the ink with a `sampling_step`."""
    if min(votes.shape) < _WINDOW:
        return []
    best, by_drop = _hough(votes)
    windows, rows = np.divmod(np.flatnonzero(best >= least_votes), best.shape[1])
    around = best[windows[:, None], (rows[:, None] + np.arange(-2, 3)).clip(0, best.shape[1] - 1)]
    peaks = around[:, 2] >= around.max(axis=1, initial=0)
    windows, rows = windows[peaks], rows[peaks]
    ties = np.array([each[windows, rows] for each in by_drop]) == best[windows, rows]
    drops = np.arange(-_STEEPEST, _STEEPEST + 1) @ ties / ties.sum(axis=0)
    middles = rows + drops / 2

    places = np.full((len(best) + _LONGEST_JUMP, best.shape[1] + 1), -1)
    places[windows, middles.round().astype(np.intp).clip(0, best.shape[1])] = np.arange(len(rows))
    firsts, seconds = [], []
    for jump in range(_LONGEST_JUMP + 1):
        expected = (middles + drops * jump / 2).round().astype(np.intp)
        found = places[windows[:, None] + jump, (expected[:, None] + np.arange(-1, 2)).clip(0, best.shape[1])]
        linked = (found >= 0) & (np.abs(drops[found] - drops[:, None]) <= 2.5)
        firsts.append(np.nonzero(linked)[0])
        seconds.append(found[linked])
    groups = connected_groups(len(rows), np.concatenate(firsts), np.concatenate(seconds))

    links, link_of = np.unique(groups * len(best) + windows, return_inverse=True)
    ys = (np.bincount(link_of, middles) / np.bincount(link_of) + 1) * step - 0.5
    strengths = np.bincount(link_of, best[windows, rows]) / np.bincount(link_of)
    groups, windows = np.divmod(links, len(best))
    members = (groups == group for group in np.flatnonzero(np.bincount(groups) >= least_windows))
    return [Trace((windows[own] + 1.0) * _WINDOW * step, ys[own], strengths[own]) for own in members]


def through(xs: Curve, ys: Curve, beyond: int, width: int) -> Rule:
    """The line through some points, carried straight on for `beyond` columns at both ends."""
    slopes = [np.polyfit(xs[end], ys[end], 1)[0] if len(xs) > 1 else 0 for end in (np.s_[:5], np.s_[-5:])]
    columns = np.arange(max(round(xs[0]) - beyond, 0), min(round(xs[-1]) + beyond, width))
    knots = [xs[0] - beyond, *xs, xs[-1] + beyond], [ys[0] - slopes[0] * beyond, *ys, ys[-1] + slopes[1] * beyond]
    return Rule(int(columns[0]), np.interp(columns, *knots), 1)


def _smoothed(values: Curve, reach: int) -> Curve:
    """A running median and then a running mean, which both keep a slope at the ends."""
    for average in (np.median, np.mean):
        padded = np.pad(values, reach, "reflect", reflect_type="odd")
        values = average(sliding_window_view(padded, 2 * reach + 1), axis=1)
    return values


def centred(ink: Ink, rough: Rule) -> Rule | None:
    """The rule that lies within a few rows of a line, or None if there is none."""
    count = len(rough.rows) // _BLOCK
    blocks = band(ink, rough, _REACH)[:, : count * _BLOCK].reshape(2 * _REACH + 1, count, _BLOCK)
    # The lower quartile of a block ignores the strokes that cross the rule.
    profiles = np.sort(blocks, axis=2)[..., _BLOCK // 4].astype(np.float64)
    offsets = np.arange(-_REACH, _REACH + 1)[:, None]
    peaks = (profiles * (1 - np.abs(offsets) / (1.5 * _REACH))).argmax(axis=0) - _REACH
    gaps = profiles < 0.3 * profiles[peaks + _REACH, np.arange(count)]
    counted = np.cumsum(gaps, axis=0)
    own = ~gaps & (counted == counted[peaks + _REACH, np.arange(count)])
    weights, widths = blocks.mean(axis=2) * own, own.sum(axis=0)
    found = profiles.max(axis=0) >= FAINT / 2
    if found.sum() < 2:
        return None
    thickness = float(np.quantile(widths[found], 0.4))
    found &= widths <= thickness + 1.5  # Where it is thicker, writing runs along it.
    if found.sum() < 2:
        return None
    rows = rough.rows.round()[: count * _BLOCK].reshape(count, _BLOCK).mean(axis=1)[found]
    rows += (weights * offsets).sum(axis=0)[found] / weights.sum(axis=0)[found]
    xs = rough.start + (np.arange(count) + 0.5) * _BLOCK - 0.5
    exact = through(xs[found], rows, len(rough.rows), ink.shape[1])
    exact = through(xs, _smoothed(exact.rows[xs.astype(np.intp) - exact.start], 2), 2 * _BLOCK, ink.shape[1])
    return Rule(exact.start, exact.rows, thickness).part(rough.start, rough.stop)


def _to_its_ends(ink: Ink, rule: Rule, first: float, last: float) -> Rule | None:
    """The part of a rule that is drawn without a break outward from the columns `first` and `last`."""
    starts, stops = (each + rule.start for each in runs(drawn(ink, rule)))
    inside = (stops > first - _BLOCK) & (starts < last + _BLOCK) & (stops - starts >= _BLOCK // 2)
    return rule.part(int(starts[inside][0]), int(stops[inside][-1])) if inside.any() else None


def sampling_step(ink: Ink) -> int:
    """The rows of the ink that one row of the Hough transform stands for. A sample is twice as many columns."""
    return 1 if max(ink.shape) <= _SMALL_PAGE else 2


def trace(ink: Ink, least_windows: int = 3) -> list[Trace]:
    """Where solid rules may run across the ink. This is quick, and the headlines of long words are among them."""
    step = sampling_step(ink)
    columns = ink[: len(ink) // step * step, :: 2 * step] >= FAINT
    mask = np.ascontiguousarray((columns[::step] | columns[step - 1 :: step]).T)
    inked = mask | np.roll(mask, -1, axis=1)
    thin = inked & ~np.roll(mask, 3, axis=1) & ~np.roll(mask, -4, axis=1)
    return chains(inked.view(np.uint8) + thin, _LEAST_VOTES, least_windows, step)


def _is_headline(ink: Ink, rule: Rule) -> bool:
    """Whether a line is the headlines of a row of words: it breaks between them, and letters hang from it."""
    starts, stops = runs(~drawn(ink, rule))
    beside = band(ink, rule, round(rule.thickness / 2) + 5) >= FAINT
    above, below = beside[:2].any(axis=0).mean(), beside[-2:].any(axis=0).mean()
    breaks_often = np.count_nonzero(stops - starts > 2) * _LONGEST_WORD > len(rule.rows)
    return bool(breaks_often and below > _HANGING and below > 2 * above)


def rule_along(ink: Ink, found: Trace) -> Rule | None:
    """The exact rule along a trace, or None if what lies there is writing."""
    rule = centred(ink, through(found.xs, found.ys, 3 * _WINDOW * sampling_step(ink), ink.shape[1]))
    rule = rule and _to_its_ends(ink, rule, found.xs[0], found.xs[-1])
    if rule and (solid := drawn(ink, rule)).mean() > 0.75 and (solid & clear(ink, rule)).mean() > 0.4:
        return None if _is_headline(ink, rule) else rule
    return None
