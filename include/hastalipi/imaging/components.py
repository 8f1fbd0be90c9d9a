"""Connected components and dilation of a mask, in numpy alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


class Components(NamedTuple):
    """The 8-connected components of a mask. The component with index i has the label i + 1."""

    labels: NDArray[np.int32]
    """The label of each pixel, and 0 outside the mask."""
    boxes: Indices
    """A row of x0, y0, x1, y1 for each component."""
    areas: Indices


def connected_groups(count: int, firsts: Indices, seconds: Indices) -> Indices:
    """The group of each node of a graph whose edges join `firsts` to `seconds`. Groups are numbered from 0."""
    roots = np.arange(count)
    while (differ := roots[firsts] != roots[seconds]).any():
        firsts, seconds = firsts[differ], seconds[differ]
        ends = roots[firsts], roots[seconds]
        np.minimum.at(roots, np.maximum(*ends), np.minimum(*ends))
        while ((above := roots[roots]) != roots).any():
            roots = above
    return np.unique(roots, return_inverse=True)[1]


def runs(flags: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """Where each run of true values in a vector starts, and where it stops."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return changes[::2], changes[1::2]


def dilated(mask: NDArray[np.bool_], steps: int = 1, corners: bool = True) -> NDArray[np.bool_]:
    """A mask grown by some pixels: into a square around each pixel, or without `corners` into a diamond."""
    for _ in range(steps):
        grown = mask.copy()
        grown[1:] |= mask[:-1]
        grown[:-1] |= mask[1:]
        sideways = grown.copy() if corners else mask
        grown[:, 1:] |= sideways[:, :-1]
        grown[:, :-1] |= sideways[:, 1:]
        mask = grown
    return mask


def connected_components(mask: NDArray[np.bool_]) -> Components:
    """Label a mask. The work is done on the runs of its rows, which are far fewer than its pixels."""
    stride = mask.shape[1] + 1
    starts, stops = runs(np.pad(mask, ((0, 0), (0, 1))).ravel())
    first_below = np.searchsorted(stops, starts + stride)
    counts = np.searchsorted(starts, stops + stride, side="right") - first_below
    uppers = np.arange(len(starts)).repeat(counts)
    lowers = first_below[uppers] + np.arange(len(uppers)) - (np.cumsum(counts) - counts)[uppers]
    groups = connected_groups(len(starts), uppers, lowers)

    lengths, (rows, lefts) = stops - starts, np.divmod(starts, stride)
    labels = np.zeros(mask.shape, np.int32)
    labels[mask] = (groups + 1).repeat(lengths)
    boxes = np.tile([stride, len(mask), 0, 0], (groups.max(initial=-1) + 1, 1))
    for side, values in enumerate((lefts, rows, lefts + lengths, rows + 1)):
        (np.minimum if side < 2 else np.maximum).at(boxes[:, side], groups, values)
    return Components(labels, boxes, np.bincount(groups, lengths).astype(np.intp))
