"""Grapheme boxes from a forced CTC alignment, cut where the ink between two tokens is thinnest."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from hastalipi.compiled import has_twin
from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.ink import Ink, StrokeColumns, ink_box, middle_and_spread
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.script import split_graphemes, to_drawn

Profile = np.typing.NDArray[np.float64]

_REACH = 7  # In frames: no stroke of a word lies further from the middle of its outer tokens.
_OUTER_CUT = 1.4  # In reaches. A word's end is looked for within this distance of its outer token.
_CENTRE_BIAS = 3  # The weight of a cut's squared distance from the middle, against the ink that it crosses.
_WORD_SMOOTHING = 8  # A cut-out word's profile is smoothed over its height divided by this.
# Between two words, the profile is smoothed over so many spreads of the letters' body, and weighs so much more.
_GAP_SMOOTHING, _GAP_WEIGHT = 1.5, 8


def _smoothed(profile: Profile, width: int) -> Profile:
    window = np.hanning(max(width, 1) + 2)
    return np.convolve(profile, window / window.sum())[len(window) // 2 :][: len(profile)]


@has_twin
def _cut(ink_by_column: Profile, left: float, right: float) -> int:
    """The column between two tokens that has the least ink, with a preference for the middle."""
    left, right = float(left), float(right)
    columns = np.arange(first := round(left), stop := max(round(right), first + 1))
    if first < 0 or stop > len(ink_by_column):
        columns = columns.clip(0, len(ink_by_column) - 1)
    off_centre = (columns - (left + right) / 2) / max(right - left, 1)
    return columns.item((ink_by_column[columns] + _CENTRE_BIAS * off_centre**2).argmin())


def aligned_boxes(ink: Ink, lattice: Lattice, span: tuple[float, float], text: str) -> Boxes | None:
    """One box for each grapheme of `text`, or None if it cannot be aligned. The lattice covers the columns `span`."""
    frames, whole = lattice.align(text), ink_box(ink)
    if not frames or whole is None:
        return None
    columns = [span[0] + frame * (span[1] - span[0]) / len(lattice.frames) for frame in frames]
    profile = ink.sum(axis=0, dtype=np.float64)
    profile = _smoothed(profile, (whole[3] - whole[1]) // _WORD_SMOOTHING)
    profile /= profile[whole[0] : whole[2]].mean()
    ends = list(accumulate(len(to_drawn(grapheme)) for grapheme in split_graphemes(text)))[:-1]
    edges = [
        whole[0],
        *(_cut(profile, columns[max(end - 1, 0)], columns[min(end, len(columns) - 1)]) for end in ends),
        whole[2],
    ]
    strokes, boxes = StrokeColumns(ink), []
    for left, right in pairwise(edges):
        right = max(right, left + 1)
        _, top, _, bottom = strokes.box(left, right) or whole
        boxes.append((left, top, right, bottom))
    return as_boxes(boxes)


def token_boxes(ink: Ink, lattice: Lattice, span: tuple[float, float], tokens: Sequence[str]) -> list[Boxes] | None:
    """Like `aligned_boxes`, for the words and marks of a line: the boxes of each one's graphemes.

    What stands far beyond a token's outer graphemes, such as a struck-out word or the sheet's edge, is left out.
    """
    graphemes = [split_graphemes(token) for token in tokens]
    counts = [len(to_drawn(grapheme)) for own in graphemes for grapheme in own]
    frames = lattice.without(" ").align_tokens([drawn for token in tokens for drawn in to_drawn(token)])
    if not frames or not all(counts):
        return None
    step = (span[1] - span[0]) / len(lattice.frames)
    columns, stops = span[0] + step * np.array(frames), np.cumsum(counts)
    firsts, lasts = columns[stops - counts], columns[stops - 1]
    middle, spread = middle_and_spread(ink)
    # Loops and tails reach over the gaps between words, so the body of the letters counts most.
    profile = np.exp(-0.5 * ((np.arange(len(ink)) - middle) / (2 * spread + 1)) ** 2) @ ink
    profile = _smoothed(profile, round(spread / 2)) / max(profile[profile > 0].mean() if profile.any() else 1, 1)
    wide, reach = _GAP_WEIGHT * _smoothed(profile, round(_GAP_SMOOTHING * spread)), _REACH * step
    starts = set(accumulate(map(len, graphemes), initial=0))
    lefts, rights = [0] * len(counts), [0] * len(counts)
    for at in range(len(counts) + 1):
        before, after = lasts[at - 1] if at else -np.inf, firsts[at] if at < len(counts) else np.inf
        if after - before < 2 * reach:
            rights[at - 1] = lefts[at] = _cut(wide if at in starts else profile, before, after)
            continue
        if at:
            rights[at - 1] = _cut(wide, before, before + _OUTER_CUT * reach)
        if at < len(counts):
            lefts[at] = _cut(wide, after - _OUTER_CUT * reach, after)
    strokes, boxes = StrokeColumns(ink), []
    for left, right in zip(lefts, rights, strict=True):
        right = max(right, left + 1)
        boxes.append(strokes.box(left, right) or (left, 0, right, len(ink)))
    return np.split(as_boxes(boxes), sorted(starts)[1:-1])
