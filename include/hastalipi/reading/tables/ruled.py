"""Putting rules together into the grids of tables."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.components import connected_groups
from hastalipi.imaging.ink import Ink, stroke_width
from hastalipi.reading.tables.grid import Grid, Points, Warp, clusters, crossings, merged_places
from hastalipi.reading.tables.rules import Curve, Rule, centred, clear, drawn

# Shares of the longer side of the page.
_MEETING = 0.012  # Rules that miss each other by less than this meet.
_SAME_BORDER = 0.008  # Rules whose levels differ by less than this are one border, broken or doubled.
_OPEN_SIDE = 0.025  # Rules that run this far beyond the last border enclose one more row or column.

_NARROWEST = 0.2  # Of the page's width.
_NARROWEST_IN_PENS = 70
_FEW_EDGES, _MOST_EDGES = 24, 0.9  # In a grid with so few edges, this share of them must exist.
_DRAWN = 0.55  # An edge of a cell exists if this share of it is drawn.

LEAST_WALLS = 0.1
"""A row with a smaller share of its walls is only the space between two others."""


Shares = NDArray[np.float64]


class Ruled(NamedTuple):
    """A grid, and the rules across and down that it was made from."""

    grid: Grid
    across: list[Rule]
    down: list[Rule]
    open_sides: tuple[bool, bool]
    """Whether it lacks a rule on its left, and on its right."""

    @property
    def closed(self) -> bool:
        """Whether it has a rule on both sides."""
        return not any(self.open_sides)


class _Border(NamedTuple):
    curve: Curve
    rules: list[Rule]
    """These are none where the table has an open side."""

    def between(self, start: int, stop: int) -> Rule:
        thickness = max((rule.thickness for rule in self.rules), default=1)
        return Rule(0, self.curve, thickness).part(start, max(stop, start + 1))


def _meet(across: Rule, down: Rule, slack: float) -> bool:
    y = across.at(down.at((down.start + down.stop) / 2))
    x = down.at(y)
    y = across.at(x)
    return across.start - slack <= x <= across.stop + slack and down.start - slack <= y <= down.stop + slack


def _networks(across: Sequence[Rule], down: Sequence[Rule], slack: float) -> Iterator[tuple[list[Rule], list[Rule]]]:
    """The sets of rules that are connected to one another."""
    firsts, seconds = np.nonzero([[_meet(first, second, slack) for second in down] for first in across])
    groups = connected_groups(len(across) + len(down), firsts, seconds + len(across))
    for group in np.unique(groups[firsts]):
        own = np.flatnonzero(groups == group).tolist()
        yield (
            [across[at] for at in own if at < len(across)],
            [down[at - len(across)] for at in own if at >= len(across)],
        )


def _points(rule: Rule) -> Points:
    return rule.columns[::24].astype(np.float64), rule.rows[::24]


def _borders(ink: Ink, rules: Sequence[Rule]) -> tuple[list[_Border], Warp]:
    """The rules, with those that continue one another joined, each carried on over the whole page."""
    warp = Warp([_points(rule) for rule in rules], ink.shape[1])
    levels = [float(np.median(warp.levels(*_points(rule)))) for rule in rules]
    borders = []
    for group in clusters(levels, max(_SAME_BORDER * max(ink.shape), 7)):
        own = sorted((rules[at] for at in group), key=lambda rule: len(rule.rows))
        curve = warp.curve(levels[max(group, key=lambda at: len(rules[at].rows))])
        misses = np.full(len(curve), np.nan)
        for rule in own:
            misses[rule.columns] = rule.rows - curve[rule.columns]
        known = np.flatnonzero(~np.isnan(misses))
        borders.append(_Border(curve + np.interp(np.arange(len(curve)), known, misses[known]), own))
    return borders, warp


def _curves(borders: Sequence[_Border]) -> NDArray[np.float64]:
    return np.array([border.curve for border in borders])


def _edges(ink: Ink, borders: Sequence[_Border], others: Sequence[_Border]) -> NDArray[np.float64]:
    """For each border, the share that is drawn of each of its edges, which lie between the borders that cross it."""
    xs, _ = crossings(_curves(borders), _curves(others))
    shares = []
    for border, own in zip(borders, xs.tolist(), strict=True):
        whole = border.between(0, ink.shape[1])
        # Writing that lies where a rule would be does not count, unless the rule was traced there.
        traced = np.zeros(ink.shape[1], bool)
        for rule in border.rules:
            traced[rule.columns] = True
        solid = drawn(ink, whole) & (traced | clear(ink, whole))
        shares.append([solid[start : max(stop, start + 1)].mean() for start, stop in pairwise(own)])
    return np.array(shares)


def _real(ink: Ink, borders: list[_Border], others: Sequence[_Border]) -> list[_Border]:
    """The borders without those that are only the headline of a word or the stem of a letter."""
    if len(others) < 2:
        return borders
    xs, _ = crossings(_curves(borders), _curves(others))
    longest = max(sum(len(rule.rows) for rule in border.rules) for border in borders)
    kept = []
    for border, shares, own in zip(borders, _edges(ink, borders, others), xs.tolist(), strict=True):
        whole_edges = [border.between(*ends) for ends, share in zip(pairwise(own), shares, strict=True) if share > 0.95]
        is_long = sum(len(rule.rows) for rule in border.rules) > 0.5 * longest
        if is_long or any(clear(ink, edge).mean() > 0.75 for edge in whole_edges):
            kept.append(border)
    return kept


def _with_sides(borders: list[_Border], warp: Warp, others: Sequence[_Border], slack: float) -> list[_Border]:
    """The borders as far as the rules that cross them reach, with an undrawn border where those reach further."""
    ends = []
    for border in others:
        first, last = min(rule.start for rule in border.rules), max(rule.stop for rule in border.rules) - 1
        ends.append(warp.levels(border.curve[[first, last]], np.array([first, last], np.float64)))
    # One long rule, such as the margin of a notebook, does not make the table longer.
    firsts, lasts = np.sort(ends, axis=0).T
    outliers = (len(ends) + 1) // 4
    first, last = firsts[outliers], lasts[-1 - outliers]
    levels = [float(np.median(warp.levels(*_points(border.rules[-1])))) for border in borders]
    inside = [at for at, level in enumerate(levels) if first - slack < level < last + slack]
    if not inside:
        return []
    before = [_Border(warp.curve(first), [])] if levels[inside[0]] - first > slack else []
    after = [_Border(warp.curve(last), [])] if last - levels[inside[-1]] > slack else []
    return [*before, *(borders[at] for at in inside), *after]


def _to_erase(
    ink: Ink, borders: Sequence[_Border], others: Sequence[_Border], present: NDArray[np.bool_]
) -> list[Rule]:
    """The traced rules of some borders, and the short pieces between them that were too broken to trace."""
    xs, _ = crossings(_curves(borders), _curves(others))
    rules = []
    for border, own, edges in zip(borders, xs.tolist(), present, strict=True):
        if border.rules and edges.any():
            first, last = np.flatnonzero(edges)[[0, -1]]
            rough = border.between(own[first] - 6, own[last + 1] + 7)
            exact = centred(ink, rough) or rough
            rules += [
                exact.part(start - 6, stop + 7)
                for (start, stop), edge in zip(pairwise(own), edges, strict=True)
                if edge
            ]
            rules += [rule for rule in border.rules if len(rule.rows) > 0.5 * len(rough.rows)]
    return [rule for rule in rules if len(rule.rows)]


def _is_table(ink: Ink, rows: Sequence[_Border], floors: Shares, columns: Sequence[_Border], walls: Shares) -> bool:
    """Whether a grid is more than the strokes of a large word or of a drawing, which form small and ragged grids."""
    whole = [row for row, edges in zip(rows, floors, strict=True) if edges.mean() > _DRAWN]
    widest = max((sum(len(rule.rows) for rule in row.rules) for row in whole), default=0)
    if widest < max(_NARROWEST * ink.shape[1], _NARROWEST_IN_PENS * stroke_width(ink)):
        return False
    borders = zip([*rows, *columns], [*floors, *walls], strict=True)
    edges = np.concatenate([own for border, own in borders if border.rules])
    return bool(len(edges) > _FEW_EDGES or np.mean(edges > _DRAWN) > _MOST_EDGES)


def _are_separate_rows(walls: Shares) -> bool:
    """Whether no two rows with walls touch. Rows of digit boxes stand so, and their walls may happen to line up."""
    is_walled = (walls > _DRAWN).mean(axis=0) > LEAST_WALLS
    return len(is_walled) > 2 and not (is_walled[1:] & is_walled[:-1]).any()


def _table(ink: Ink, across: Sequence[Rule], down: Sequence[Rule]) -> Ruled | None:
    (rows, row_warp), (columns, column_warp) = _borders(ink, across), _borders(ink.T, down)
    rows, columns = _real(ink, rows, columns), _real(ink.T, columns, rows)
    if not rows or not columns:
        return None
    slack = _OPEN_SIDE * max(ink.shape)
    rows, columns = _with_sides(rows, row_warp, columns, slack), _with_sides(columns, column_warp, rows, slack)
    if len(rows) < 3 or len(columns) < 3:
        return None
    floors, walls = _edges(ink, rows, columns), _edges(ink.T, columns, rows)
    if not _is_table(ink, rows, floors, columns, walls) or _are_separate_rows(walls):
        return None
    places = merged_places(floors[1:-1] > _DRAWN, walls[1:-1].T > _DRAWN)
    grid = Grid(_curves(rows), _curves(columns), places)
    open_sides = not columns[0].rules, not columns[-1].rules
    return Ruled(
        grid, _to_erase(ink, rows, columns, floors > 0.25), _to_erase(ink.T, columns, rows, walls > 0.25), open_sides
    )


def ruled_grids(ink: Ink, across: Sequence[Rule], down: Sequence[Rule]) -> list[Ruled]:
    """The grids of at least two rows and two columns that some rules form. Squared paper is among them."""
    if not across or not down:
        return []
    tables = (_table(ink, *network) for network in _networks(across, down, max(_MEETING * max(ink.shape), 8)))
    return [table for table in tables if table]
