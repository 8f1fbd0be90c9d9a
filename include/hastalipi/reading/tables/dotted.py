"""Finding and erasing the dotted and dashed lines that forms have for answers."""

import numpy as np

from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import Ink
from hastalipi.reading.tables.rules import FAINT, Mask, Trace, band, chains, sampling_step, through

_LEAST_VOTES, _LEAST_WINDOWS = 16, 3
_LEAST_DOTS = 12
_THICKEST_DOT = 9
_ON_THE_LINE = 3  # The rows by which a dot may miss the curve through the others.
_REGULAR = 0.6  # This share of the dots must follow one another at the usual spacing.
_MOST_ROUNDS = 12  # Of following the line outward.
_REACH = 14  # The rows above and below a trace in which its dots are sought.
_HIDDEN = 260  # For so many columns, writing may hide every dot.


def _spread(mask: Mask, steps: range, axis: int) -> Mask:
    return np.asarray(np.logical_or.reduce([np.roll(mask, step, axis) for step in steps]))


def _traces(ink: Ink) -> list[Trace]:
    step = sampling_step(ink)
    columns = ink[: len(ink) // step * step, : ink.shape[1] // (2 * step) * 2 * step : step] >= FAINT
    mask = columns[::step] | columns[step - 1 :: step]
    inked = mask | np.roll(mask, -1, axis=0)
    # A dot has paper above and below it, and a little way to its left or right; any other stroke goes on somewhere.
    ends = inked & ~np.roll(inked, 1, axis=1) & ~_spread(_spread(mask, range(-4, 5, 7), 0), range(-2, 3, 2), 1)
    votes = _spread(ends[:, ::2] | ends[:, 1::2], range(-2, 3), 1)
    return chains(np.ascontiguousarray(votes.T).view(np.uint8), _LEAST_VOTES, _LEAST_WINDOWS, step)


def _erase_dots(ink: Ink, found: Trace) -> bool:
    """Erase the dots along a trace, in place, and say whether they are a dotted line."""
    slope, level = np.polyfit(found.xs, found.ys, 1)
    line = through(found.xs, slope * found.xs + level, ink.shape[1], ink.shape[1])
    labels, boxes, _ = connected_components(band(ink, line, _REACH) >= FAINT)
    (xs, ys), (widths, heights) = (boxes[:, :2] + boxes[:, 2:]).T / 2, (boxes[:, 2:] - boxes[:, :2]).T
    seeds = (xs > found.xs[0] - 32) & (xs < found.xs[-1] + 32) & (np.abs(ys - _REACH) < 6) & (heights <= _THICKEST_DOT)
    if seeds.sum() < _LEAST_DOTS:
        return False
    steps = np.diff(np.sort(xs[seeds]))
    if np.mean(np.abs(steps - np.median(steps)) <= 0.25 * np.median(steps) + 0.5) < _REGULAR:
        return False
    # Blur joins some dots in twos and threes.
    small = (heights <= np.median(heights[seeds]) + 2) & (widths <= 4 * np.median(steps))
    dots = seeds & small
    for _ in range(_MOST_ROUNDS):
        degree = 2 if np.ptp(xs[dots]) > 2 * _HIDDEN else 1
        on_line = np.abs(ys - np.polyval(np.polyfit(xs[dots], ys[dots], degree), xs)) <= _ON_THE_LINE
        grown = small & on_line & (xs > xs[dots].min() - _HIDDEN) & (xs < xs[dots].max() + _HIDDEN)
        # The colon of a label may be on the line too, but it has a second dot above it and none beside it.
        near = np.abs(xs[grown] - xs[grown, None]) <= 3.5 * np.median(steps)
        is_alone = (np.abs(xs - xs[grown, None]) < 0.5 * np.median(steps)).sum(axis=1) == 1
        is_near = np.abs(xs[dots] - xs[grown, None]).min(axis=1) < 0.5 * _HIDDEN
        grown[grown] = (
            (near.sum(axis=1) > 2)
            | (is_alone & is_near)
            | ((xs[grown] > xs[dots].min()) & (xs[grown] < xs[dots].max()))
        )
        if grown.sum() < _LEAST_DOTS or np.array_equal(grown, dots):
            break
        dots = grown
    erased = np.append(False, dots)[labels]
    down, across = np.nonzero(_spread(_spread(erased, range(-2, 3), 0), range(-2, 3), 1) & (erased | (labels == 0)))
    ink[(line.rows.round().astype(np.intp)[across] + down - _REACH).clip(0, len(ink) - 1), line.start + across] = 0
    return True


def without_dotted_lines(ink: Ink) -> tuple[Ink, int]:
    """The ink less its dotted lines, and how many there were."""
    if not (traces := _traces(ink)):
        return ink, 0
    ink = ink.copy()
    return ink, sum(_erase_dots(ink, each) for each in traces)
