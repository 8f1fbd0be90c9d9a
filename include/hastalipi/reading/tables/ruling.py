"""All that is printed on a page to guide the writing: tables, boxes, combs and dotted lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hastalipi.imaging.ink import Ink, stroke_width
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.tables.cells import Cells, cut_cells
from hastalipi.reading.tables.combs import Frame, facing, frame_between, has_walls
from hastalipi.reading.tables.dotted import without_dotted_lines
from hastalipi.reading.tables.erasing import without_rules
from hastalipi.reading.tables.grid import Grid
from hastalipi.reading.tables.ledgers import with_unruled_rows
from hastalipi.reading.tables.ruled import LEAST_WALLS, Ruled, ruled_grids
from hastalipi.reading.tables.rules import Curve, Rule, Trace, drawn, rule_along, through, trace

_MARGIN = 0.2  # A lone rule within this share of the width from either end is a notebook's margin.
_DOUBLED = 14  # Rules that are so few pixels apart are one double rule.
_MANY_SQUARES = 8
_MOST_GAPS = 0.35  # Squared paper has walls in all but this share of its rows, however faint it is.
_MOST_CUT = 0.35  # With more of its ink in strokes that cross borders, a grid is only the paper's ruling.
_FEW_CELLS = 6
_WHOLE_WIDTH = 0.95
_TALL_ROW = 45  # In pen widths, which is about three lines.
_WIDTH_OF_PROSE = 9  # In heights of a row.
_FULL_LINE = 0.75


class Gridded(NamedTuple):
    """A grid, and the writing in each of its places."""

    grid: Grid
    strips: list[Strip | None]


class Ruling(NamedTuple):
    """A page's ink, taken apart."""

    ink: Ink
    """What remains to be read as lines of text."""
    tables: Sequence[Gridded] = ()
    combs: Sequence[Gridded] = ()
    blanks: int = 0
    """How many boxes, combs and dotted lines there are. Several of them make the page a form."""

    @property
    def cells(self) -> list[Strip]:
        """The writing in all tables and combs."""
        return [strip for each in (*self.tables, *self.combs) for strip in each.strips if strip]


def _rules(ink: Ink, traces: Sequence[Trace]) -> list[Rule]:
    return [rule for each in traces if (rule := rule_along(ink, each))]


def _levels(traces: Sequence[Trace]) -> Curve:
    """Where the longest traces lie, in order. A rule that was traced in pieces counts once."""
    longest = max(len(each.xs) for each in traces)
    long = [each for each in traces if len(each.xs) > longest / 3]
    middle = np.mean([each.xs.mean() for each in long])
    levels = np.sort([np.polyval(np.polyfit(each.xs, each.ys, 1), middle) for each in long])
    return np.asarray(levels[np.diff(levels, prepend=-np.inf) > _DOUBLED])


def _may_be_table(across: Sequence[Trace], down: Sequence[Trace]) -> bool:
    """Whether a rule runs down between the margins, or else there are enough for a frame and a wall."""
    left, right = min(each.xs[0] for each in across), max(each.xs[-1] for each in across)
    places = (_levels(down) - left) / (right - left)
    return len(places) > 2 or bool(((places > _MARGIN) & (places < 1 - _MARGIN)).any())


def _has_gaps(ink: Ink, across: Sequence[Trace], down: Sequence[Trace]) -> bool:
    """Whether the walls stop between many of the rules, as they do between rows of digit boxes."""
    levels = _levels(across)
    middles = ((levels[1:] + levels[:-1]) / 2).round().astype(np.intp).clip(0, len(ink) - 1)
    walls = (through(each.xs, each.ys, len(ink), len(ink)) for each in down)
    is_walled = np.mean([drawn(ink.T, wall)[middles] for wall in walls], axis=0) > LEAST_WALLS
    return bool(np.mean(~is_walled) > _MOST_GAPS)


def _is_squared_paper(ink: Ink, across: Sequence[Trace], down: Sequence[Trace]) -> bool:
    """An attendance sheet has many square cells too, but beside a wide column of names."""
    heights, widths = np.diff(_levels(across)), np.diff(_levels(down))
    if min(len(heights), len(widths)) < _MANY_SQUARES:
        return False
    is_square = 0.8 < np.median(widths) / np.median(heights) < 1.25 and widths.max() < 2.3 * np.median(widths)
    return bool(is_square and not _has_gaps(ink, across, down))


def _is_folded_sheet(ruled: Ruled, ink: Ink) -> bool:
    """Whether a few rules part the whole sheet into tall pieces, as creases do."""
    widths, heights = ruled.grid.sizes()
    spans_the_sheet = not ruled.closed or widths.sum() > _WHOLE_WIDTH * ink.shape[1]
    return bool(spans_the_sheet and len(heights) <= 4 and heights.min() > _TALL_ROW * stroke_width(ink))


def _holds_a_table(ruled: Ruled, cells: Cells) -> bool:
    """Whether the writing keeps to the cells, and is not prose on ruled paper with margins or a part of a drawing."""
    grid, (widths, heights) = ruled.grid, ruled.grid.sizes()
    fills = np.zeros(grid.shape)  # The share of its width that each cell's writing takes.
    for (row, column, _, span), strip in zip(grid.places, cells.strips, strict=True):
        fills[row, column] = len(strip.tops) / widths[column : column + span].sum() if strip else 0
    filled = fills > 0
    is_small = len(grid.places) <= _FEW_CELLS
    if cells.cut > _MOST_CUT or filled.sum(axis=1).max() < 2 or (is_small and filled.sum() < 4):
        return False
    counts = filled.sum(axis=0)
    is_wide = widths > _WIDTH_OF_PROSE * np.median(heights)
    is_prose = is_wide & (counts > 3) & ((fills > _FULL_LINE).sum(axis=0) > 0.6 * counts)
    if ruled.closed and not is_prose.any():
        return True
    may_be_notebook = is_prose.any() or len(widths) < 4
    is_column = (counts > 0) & ~(may_be_notebook & (widths < _MARGIN * widths.sum()))
    # A notebook has at most one written margin beside each column of prose.
    narrow_and_full = ~is_column & (counts > 0.6 * counts.max())
    return bool(narrow_and_full.sum() >= 2 or (is_column.sum() >= 2 and (is_column & ~is_prose).any()))


def _without_margins(table: Gridded, ruled: Ruled) -> Gridded:
    """A table without an empty column on an open side, which is only the paper's ruling running on."""
    grid, written = table.grid, [place for place, strip in zip(table.grid.places, table.strips, strict=True) if strip]
    first = int(ruled.open_sides[0] and all(place.column > 0 for place in written))
    stop = grid.shape[1] - int(ruled.open_sides[1] and all(place.column < grid.shape[1] - 1 for place in written))
    kept = [
        (place, strip) for place, strip in zip(grid.places, table.strips, strict=True) if first <= place.column < stop
    ]
    places = tuple(
        place._replace(column=place.column - first, column_span=min(place.column_span, stop - place.column))
        for place, _ in kept
    )
    return Gridded(Grid(grid.horizontals, grid.verticals[first : stop + 1], places), [strip for _, strip in kept])


def _with_tables(ink: Ink, across: Sequence[Trace], down: Sequence[Trace]) -> tuple[Ink, list[Gridded]]:
    tables = []
    for ruled in ruled_grids(ink, _rules(ink, across), _rules(ink.T, down)):
        if _is_folded_sheet(ruled, ink):
            continue
        writing = without_rules(ink, ruled.across, ruled.down)
        grid = with_unruled_rows(writing, ruled.grid)
        if _holds_a_table(ruled._replace(grid=grid), cells := cut_cells(writing, grid)):
            ink = cells.rest
            tables.append(_without_margins(Gridded(grid, cells.strips), ruled))
    return ink, tables


def _frames(ink: Ink, across: Sequence[Trace]) -> list[Frame]:
    pairs = list(facing([each for each in across if each.is_firm]))
    frames = []
    for top, bottom in pairs:
        if has_walls(ink, top, bottom) and len(rules := _rules(ink, [top, bottom])) == 2:
            frames.append((top, bottom, frame_between(ink, *rules)))
    # Frames that share their rules with one above and one below are the lines of ruled or squared paper.
    tops, bottoms = ({id(each[side]) for each in frames if each[2]} for side in (0, 1))
    return [] if len(tops & bottoms) > 3 else [frame for _, _, frame in frames if frame]


def without_long_rules(ink: Ink) -> Ink:
    """The ink less the rules that run across it, for a register that has rules between its rows only."""
    rules = _rules(ink, [each for each in trace(ink) if each.is_clear])
    return without_rules(ink, rules, []) if rules else ink


def has_comb(ink: Ink) -> bool:
    """Whether a small picture shows a row of digit boxes."""
    return any(frame.grid for frame in _frames(ink, trace(ink)))


def find_ruling(ink: Ink, with_tables: bool = True) -> Ruling:
    """Take the tables and the combs out of a level page, and erase its boxes and dotted lines."""
    tables: list[Gridded] = []
    combs, frames, across = [], [], trace(ink)
    if clear := [each for each in across if each.is_clear]:
        down = trace(ink.T, 2)
        if firm := [each for each in down if each.is_firm]:
            if _is_squared_paper(ink, across, down) or _is_squared_paper(ink, clear, firm):
                return Ruling(ink)
            if with_tables and _may_be_table(clear, firm):
                ink, tables = _with_tables(ink, across, down)
        frames = _frames(ink, trace(ink) if tables else across)
    if frames:
        ink = without_rules(
            ink, [rule for each in frames for rule in each.across], [rule for each in frames for rule in each.down]
        )
    for grid in (frame.grid for frame in frames if frame.grid):
        strips, ink, _ = cut_cells(ink, grid)
        combs.append(Gridded(grid, strips))
    ink, dotted = without_dotted_lines(ink)
    return Ruling(ink, tables, combs, len(frames) + dotted)
