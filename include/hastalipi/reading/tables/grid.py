"""A table's grid: the curves between its rows and columns, and the cells that they enclose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.components import Indices


class Place(NamedTuple):
    """Where a cell is in its grid."""

    row: int
    column: int
    row_span: int = 1
    column_span: int = 1


@dataclass(frozen=True)
class Grid:
    """The borders of the rows and the columns, each of which runs over the whole page, and the cells."""

    horizontals: NDArray[np.float64]
    """For each border from the top down, its y at every x."""
    verticals: NDArray[np.float64]
    """For each border from the left, its x at every y."""
    places: tuple[Place, ...]
    """The cells, row by row. A merged cell is listed once."""

    @classmethod
    def regular(cls, horizontals: NDArray[np.float64], verticals: NDArray[np.float64]) -> "Grid":
        """A grid without merged cells."""
        places = (Place(*each) for each in np.ndindex(len(horizontals) - 1, len(verticals) - 1))
        return cls(horizontals, verticals, tuple(places))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self.horizontals) - 1, len(self.verticals) - 1

    def sizes(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The widths of the columns and the heights of the rows."""
        xs, ys = crossings(self.horizontals, self.verticals)
        return np.diff(xs).mean(axis=0), np.diff(ys, axis=0).mean(axis=1)

    def box(self, place: Place | None = None) -> Box:
        """The upright box around a cell, or around the whole grid."""
        row, column, rows, columns = place or Place(0, 0, *self.shape)
        xs, ys = crossings(self.horizontals[[row, row + rows]], self.verticals[[column, column + columns]])
        return int(xs.min()), int(ys.min()), int(xs.max()) + 1, int(ys.max()) + 1

    def cells_at(self, xs: Indices, ys: Indices) -> Indices:
        """The index in `places` of the cell that holds each pixel, or -1 outside the grid."""
        owners = np.full(np.add(self.shape, 2), -1)
        for index, (row, column, rows, columns) in enumerate(self.places):
            owners[row + 1 : row + 1 + rows, column + 1 : column + 1 + columns] = index
        above = sum(ys >= border[xs] for border in self.horizontals)
        return np.asarray(owners[above, sum(xs >= border[ys] for border in self.verticals)])


def crossings(horizontals: NDArray[np.float64], verticals: NDArray[np.float64]) -> tuple[Indices, Indices]:
    """The x and the y at which each horizontal border meets each vertical one, kept within the page."""
    width, height = horizontals.shape[1], verticals.shape[1]
    xs = ys = np.full((len(horizontals), len(verticals)), width // 2)
    for _ in range(4):
        ys = np.take_along_axis(horizontals, xs, axis=1).round().clip(0, height - 1).astype(np.intp)
        xs = np.take_along_axis(verticals.T, ys, axis=0).round().clip(0, width - 1).astype(np.intp)
    return xs, ys


def merged_places(floors: NDArray[np.bool_], walls: NDArray[np.bool_]) -> tuple[Place, ...]:
    """The cells of a grid, given which of its inner edges are drawn. A merged cell is always a rectangle.

    `floors[r, c]` is the edge beneath a place, and `walls[r, c]` is the edge to its right.
    """
    rows, columns = len(walls), floors.shape[1]
    taken, places = np.zeros((rows, columns), bool), []
    for row, column in np.ndindex(rows, columns):
        if taken[row, column]:
            continue
        right, bottom = column + 1, row + 1
        while right < columns and not walls[row, right - 1] and not taken[row, right]:
            right += 1
        while bottom < rows and not (floors[bottom - 1, column:right].any() or walls[bottom, column : right - 1].any()):
            bottom += 1
        taken[row:bottom, column:right] = True
        places.append(Place(row, column, bottom - row, right - column))
    return tuple(places)


Points = tuple[NDArray[np.float64], NDArray[np.float64]]


class Warp:
    """How lines that are parallel on the paper run in the picture: a polynomial for tilt, perspective and bending."""

    def __init__(self, lines: Sequence[Points], width: int, stiffness: float = 1e-3) -> None:
        self._width = width
        self._middle = [float(np.concatenate(each).mean()) for each in zip(*lines, strict=True)]
        terms = np.vstack([(own := self._terms(xs, ys)) - own.mean(axis=0) for xs, ys in lines])
        rises = np.concatenate([ys - ys.mean() for _, ys in lines])
        ridge = stiffness * np.diag([1e-3, 1, 1, 1, 1, 1])
        self._weights = np.linalg.solve(terms.T @ terms + ridge, terms.T @ rises)

    def _terms(self, xs: NDArray[np.float64], ys: NDArray[np.float64]) -> NDArray[np.float64]:
        x, y = (xs - self._middle[0]) / self._width, (ys - self._middle[1]) / self._width
        return np.stack([x, x * x, x * x * x, x * y, x * x * y, x * y * y], axis=1)

    def levels(self, xs: NDArray[np.float64], ys: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each point, the y that the line through it has in the middle of the table."""
        return ys - self._terms(xs, ys) @ self._weights

    def curve(self, level: float) -> NDArray[np.float64]:
        """The y at every x of the line with some level."""
        xs = np.linspace(0, self._width - 1, 40)
        ys = np.full(len(xs), level)
        for _ in range(4):
            ys = ys + (level - self.levels(xs, ys)).clip(-self._width, self._width)
        return np.interp(np.arange(self._width), xs, ys)


def clusters(values: Sequence[float], gap: float) -> Iterator[list[int]]:
    """The indices of some values in rising order, split wherever two neighbours are more than `gap` apart."""
    order = np.argsort(values)
    cuts = np.flatnonzero(np.diff(np.asarray(values)[order]) > gap) + 1
    return (order[start:stop].tolist() for start, stop in pairwise([0, *cuts, len(order)]) if stop > start)
