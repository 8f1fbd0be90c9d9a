"""Finding the boxes that forms have for answers, and combs: rows of small boxes for one digit each."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hastalipi.imaging.components import runs
from hastalipi.imaging.ink import Ink
from hastalipi.reading.tables.grid import Grid
from hastalipi.reading.tables.rules import FAINT, Curve, Rule, Trace, drawn, through

_LOWEST, _HIGHEST = 18, 260  # A box's height, in pixels.
_NARROWEST, _WIDEST = 0.5, 1.6  # A digit box's width, in heights.
_BEYOND = 96  # A rule may end so many pixels from the end of its trace.
_LEAST_CELLS = 3
_LEANS = np.linspace(-0.2, 0.2, 17)
_WHOLE = 0.92  # A wall is drawn over this share of the height, which hardly any stroke is.


class Frame(NamedTuple):
    """The rules of an answer box or of a comb."""

    across: list[Rule]
    down: list[Rule]
    grid: Grid | None
    """A comb's boxes. A plain box has none."""


def facing(traces: Sequence[Trace]) -> Iterator[tuple[Trace, Trace]]:
    """Each trace that may be the top of a box, with the nearest one beneath it that may be the bottom."""
    ends = np.array([each.xs[[0, -1]] for each in traces]).reshape(-1, 2)
    for top, own in zip(traces, ends, strict=True):
        level = [each for each, miss in zip(traces, np.abs(ends - own).max(axis=1), strict=True) if miss <= _BEYOND]
        heights = [
            float(np.interp(own.mean(), each.xs, each.ys) - np.interp(own.mean(), top.xs, top.ys)) for each in level
        ]
        below = [(height, at) for at, height in enumerate(heights) if _LOWEST < height < _HIGHEST]
        if below:
            yield top, level[min(below)[1]]


def _coverage(ink: Ink, top: Rule, bottom: Rule, columns: Curve, lean: float) -> Curve:
    """For each column, the share that is inked of a leaning line from the top rule to the bottom one."""
    tops, bottoms = (np.interp(columns, rule.columns, rule.rows) for rule in (top, bottom))
    shares = np.linspace(0.08, 0.92, 24)[:, None]
    ys = (tops + shares * (bottoms - tops)).round().astype(np.intp).clip(0, len(ink) - 1)
    xs = (columns + lean * (shares - 0.5) * (bottoms - tops)).round().astype(np.intp).clip(0, ink.shape[1] - 1)
    return np.asarray((ink[ys, xs] >= FAINT).mean(axis=0))


def has_walls(ink: Ink, top: Trace, bottom: Trace) -> bool:
    """A quick test that spares ruled paper a closer look: whether anything joins two traces near both of their ends."""
    rules = [through(each.xs, each.ys, _BEYOND, ink.shape[1]) for each in (top, bottom)]
    ends = np.concatenate([np.arange(x - _BEYOND, x + _BEYOND, 2.0) for x in top.xs[[0, -1]]])
    slope = (top.ys[-1] - top.ys[0]) / (top.xs[-1] - top.xs[0])
    best = np.max([_coverage(ink, rules[0], rules[1], ends, lean - slope) for lean in _LEANS[2:-2:2]], axis=0)
    return bool(best.reshape(2, -1).max(axis=1).min() > 0.7)


def _walls(ink: Ink, top: Rule, bottom: Rule) -> list[Rule]:
    """The straight lines that join two rules, from left to right."""
    columns = np.arange(min(top.start, bottom.start) - 3, max(top.stop, bottom.stop) + 3, dtype=np.float64)
    coverages = np.array([_coverage(ink, top, bottom, columns, lean) for lean in _LEANS])
    walls = []
    for start, stop in zip(*runs(coverages.max(axis=0) >= _WHOLE), strict=True):
        lean = int((coverages[:, start:stop] ** 8).sum(axis=1).argmax())
        whole = columns[start:stop][coverages[lean, start:stop] >= coverages[lean, start:stop].max() - 0.05]
        x = float(np.median(whole))
        first, last = top.at(x), bottom.at(x)
        rows = np.arange(max(round(first - top.thickness), 0), min(round(last + top.thickness) + 1, len(ink)))
        walls.append(Rule(int(rows[0]), x + _LEANS[lean] * (rows - (first + last) / 2), top.thickness))
    return walls


def _comb_walls(ink: Ink, top: Rule, walls: Sequence[Rule], height: float) -> list[Rule]:
    """The walls that divide a frame into boxes of one width, which may have gaps between them; or else none."""
    xs = np.array([wall.rows.mean() for wall in walls])
    widths = [each for each in np.diff(xs).tolist() if _NARROWEST * height < each < _WIDEST * height]
    if len(widths) < _LEAST_CELLS:
        return []
    width, chosen = float(np.quantile(widths, 0.6)), [0]
    while (at := chosen[-1]) < len(walls) - 1:
        between = top.part(round(xs[at]) + 3, round(xs[at + 1]) - 2)
        is_gap = len(between.rows) > 0 and drawn(ink, between).mean() < 0.5
        nearest = at + 1 + int(np.abs(xs[at + 1 :] - xs[at] - width).argmin())
        chosen.append(at + 1 if is_gap else nearest)
    regular = [right - left for left, right in pairwise(xs[chosen]) if abs(right - left - width) < 0.2 * width]
    return [walls[at] for at in chosen] if sum(regular) > 0.6 * np.ptp(xs) else []


def _over_the_page(rules: Sequence[Rule], length: int) -> Curve:
    return np.array(
        [through(rule.columns[[0, -1]].astype(float), rule.rows[[0, -1]], length, length).rows for rule in rules]
    )


def frame_between(ink: Ink, top: Rule, bottom: Rule) -> Frame | None:
    """The box or the comb whose top and bottom two rules are, if walls close it at both ends."""
    height = float(bottom.rows.mean() - top.rows.mean())
    walls = _walls(ink, top, bottom)
    if len(walls) < 2:
        return None
    misses = walls[0].rows.mean() - max(top.start, bottom.start), min(top.stop, bottom.stop) - walls[-1].rows.mean()
    if max(misses) > 0.3 * height:
        return None
    if not (chosen := _comb_walls(ink, top, walls, height)):
        return Frame([top, bottom], [walls[0], walls[-1]], None)
    return Frame(
        [top, bottom],
        chosen,
        Grid.regular(_over_the_page([top, bottom], ink.shape[1]), _over_the_page(chosen, len(ink))),
    )
