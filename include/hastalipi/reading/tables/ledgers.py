"""Finding the rows of a ledger, which has rules between its columns and under its headings but not between entries."""

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.components import runs
from hastalipi.imaging.ink import STROKE, Ink, stroke_width
from hastalipi.reading.tables.grid import Grid, Place

_MOST_RULED_ROWS = 4  # Headings in two rows, the entries and a total.
_LEAST_ENTRIES = 3
_TALLER = 2.5  # The entries together are so many times as high as any other row.
_LOWEST_LINE = 4  # In pen widths.
_BETWEEN_LINES = 0.12  # Of the row profile's usual peak.


def _lines(shares: NDArray[np.float64], height: int, pen: float) -> NDArray[np.float64]:
    """The tops and bottoms of the lines among some ink, all given as shares of a row's height."""
    window = round(2 * pen) + 1
    profile = np.convolve(np.histogram(shares, height, (0, 1))[0], np.ones(window), "same")
    starts, stops = runs(
        profile > _BETWEEN_LINES * np.quantile(profile[profile > 0], 0.9) if profile.any() else profile > 0
    )
    return np.asarray(np.transpose([starts, stops])[stops - starts > _LOWEST_LINE * pen] / height)


def with_unruled_rows(ink: Ink, grid: Grid) -> Grid:
    """A grid whose one tall row is split between its lines, if those run through several columns."""
    heights = grid.sizes()[1]
    row = int(heights.argmax())
    others = [place for place in grid.places if place.row <= row < place.row + place.row_span]
    if (
        len(heights) > _MOST_RULED_ROWS
        or heights[row] < _TALLER * np.delete(heights, row).max()
        or any(place.row_span > 1 for place in others)
    ):
        return grid
    ys, xs = np.nonzero(ink >= STROKE)
    (top, bottom), cells = grid.horizontals[row : row + 2], grid.cells_at(xs, ys)
    shares, height, pen = (ys - top[xs]) / (bottom - top)[xs], round(heights[row]), stroke_width(ink)
    columns = [shares[cells == grid.places.index(place)] for place in others]
    lines = _lines(np.concatenate(columns), height, pen)
    if sum(len(_lines(each, height, pen)) >= max(_LEAST_ENTRIES, 0.7 * len(lines)) for each in columns) < 2:
        return grid
    cuts = (lines[1:, 0] + lines[:-1, 1]) / 2
    places = [place._replace(row=place.row + len(cuts) * (place.row > row)) for place in grid.places]
    places += [
        Place(row + 1 + added, place.column, 1, place.column_span) for added in range(len(cuts)) for place in others
    ]
    horizontals = np.insert(grid.horizontals, row + 1, top + cuts[:, None] * (bottom - top), axis=0)
    return Grid(horizontals, grid.verticals, tuple(sorted(places)))
