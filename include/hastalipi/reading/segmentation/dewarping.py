"""Dewarping: cutting each line out along its curve, as a straight strip. Lengths are in word heights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin
from hastalipi.imaging.boxes import Box, Boxes, all_whole_pixels, as_boxes, intersections
from hastalipi.imaging.ink import STROKE, Ink, StrokeColumns, amplified, cropped, histogram, ink_box, middle_and_spread
from hastalipi.reading.segmentation.word_detection import MIN_WORD_WIDTH, typical_height

# The curve is fitted to anchors, which are points in the middle of the letters' body.
_SECTION = 2.5  # A longer word may tilt, so it gets an anchor for each section of this width.
_MIN_ANCHOR_HEIGHT = 0.4  # A lower box is a mark.
_MAX_ANCHOR_WEIGHT, _MARK_WEIGHT = 2, 1e-3  # An anchor weighs as much as it is wide, and that of a mark much less.
_SMOOTHING = 1.8  # The width of the Gaussian with which anchors weigh in the local fit.
_FAR_WEIGHT = 1e-2  # Far anchors keep a little weight, so that an isolated mark follows the line.
_SLOPE_DAMPING = 0.3  # The ridge term that keeps a short line level.
_END_REACH = 4  # The curve is extended so far beyond its outer anchors,
_END_RISE = 2  # and rises there as much as its slope would over this length.

_REACH = 1.0  # A strip reaches so far above and below the curve.
_BAND = 0.55  # Ink that is in no word's box is kept within this distance of the curve.
_BEFORE, _AFTER = 0.8, 1.5  # A strip reaches so far beyond its outer words, where the detector may have missed a mark.
_MIN_LINE_HEIGHT = 0.8  # A line of low words is still cut as if they had this share of the page's usual height.

# Writing that goes on beyond the outer boxes is taken in.
_BODY = 0.4  # It is looked for within this distance of the curve.
_RULE_THICKNESS = 0.12  # A column with no more ink than this may be only a ruled line.
_BREAK = 0.7  # A gap of this width ends it.

_FULL_QUANTILE = 0.9  # This quantile of a line's strokes is brought to full strength.
_LEAST_GAIN = 1.05
_MOST_GAIN = 1.6  # A line in a fainter pen is made darker, but not so far that show-through becomes writing.


@dataclass(frozen=True)
class Strip:
    """A line's ink, with each column moved up or down so that the line runs level."""

    ink: Ink
    left: int
    """The page's column of the first column."""
    tops: NDArray[np.intp]
    """The page's row at the top of each column."""
    gain: float = 1
    """By how much the ink was made darker."""
    words: tuple[tuple[float, float], ...] = ()
    """The strip's columns that each word box covers."""
    boxes: tuple[Box, ...] = ()
    """The word boxes on the page from which the line was made, from left to right."""

    @cached_property
    def _strokes(self) -> StrokeColumns:
        return StrokeColumns(self.ink, self.tops)

    def strokes_on_page(self, left: int, right: int) -> Box | None:
        """The box on the page around the strokes between two columns of the strip, or None if there are none."""
        box = self._strokes.box(left, right)
        return box and (self.left + box[0], box[1], self.left + box[2], box[3])

    def on_page(self, left: float, right: float) -> Box:
        """The box on the page around the strokes between two columns of the strip."""
        x0 = min(max(round(left), 0), len(self.tops) - 1)
        x1 = min(max(round(right), x0 + 1), len(self.tops))
        x0, y0, x1, y1 = self._strokes.box(x0, x1) or (x0, self.tops.item(x0), x1, self.tops.item(x0) + len(self.ink))
        return self.left + x0, y0, self.left + x1, y1


def _anchors(ink: Ink, boxes: Boxes, height: float) -> NDArray[np.float64]:
    """Points in the middle of the letters' body, as rows of x, y and weight. Marks count for next to nothing."""
    points = []
    for x0, y0, x1, y1 in boxes.round().astype(int).tolist():
        sections = max(round((x1 - x0) / (_SECTION * height)), 1)
        width = max((x1 - x0) // sections, 2)
        is_word = width > MIN_WORD_WIDTH * height and y1 - y0 > _MIN_ANCHOR_HEIGHT * height
        weight = min(width / height, _MAX_ANCHOR_WEIGHT) * (1 if is_word else _MARK_WEIGHT)
        for left in range(x0, x0 + sections * width, width):
            middle, _ = middle_and_spread(cropped(ink, (left, y0, left + width, max(y1, y0 + 1))))
            points.append((left + width / 2, y0 + middle, weight))
    return np.array(points)


def _curve(anchors: NDArray[np.float64], columns: NDArray[np.intp], height: float) -> NDArray[np.float64]:
    """The line's row at each column, by local linear regression on the anchors."""
    xs, ys, weights = anchors[np.argsort(anchors[:, 0])].T
    away = (xs[None] - xs[:, None]) / height
    near = weights * (np.exp(-0.5 * (away / _SMOOTHING) ** 2) + _FAR_WEIGHT / (1 + away**2))
    near /= near.sum(axis=1, keepdims=True)
    mean_away, mean_y = (near * away).sum(axis=1), near @ ys
    centred = away - mean_away[:, None]
    slopes = (near * centred) @ ys / ((near * centred**2).sum(axis=1) + _SLOPE_DAMPING)
    levels = mean_y - slopes * mean_away
    reach = _END_REACH * height
    knots = [xs[0] - reach, *xs, xs[-1] + reach]
    rows = [levels[0] - _END_RISE * slopes[0], *levels, levels[-1] + _END_RISE * slopes[-1]]
    return np.asarray(np.interp(columns, knots, rows))


def _full_strength(ink: Ink) -> tuple[Ink, float]:
    counts = histogram(ink)[STROKE // 2 :].cumsum()
    gain = min(255 / (STROKE // 2 + counts.searchsorted(_FULL_QUANTILE * counts[-1])), _MOST_GAIN)
    return (ink, 1) if gain < _LEAST_GAIN else (amplified(ink, gain), gain)


def _goes_on(band: Ink, height: float) -> int:
    """For how many columns of a band the writing goes on without a break. A rule is too thin to count."""
    inked = np.flatnonzero(np.count_nonzero(band >= STROKE, axis=0) > _RULE_THICKNESS * height)
    breaks = np.flatnonzero(np.diff(inked, prepend=0) > _BREAK * height)
    return int(inked[: breaks[0] if breaks.size else None].max(initial=0))


@has_twin
def _dewarped(ink: Ink, owner: NDArray[np.uint8], drops: NDArray[np.intp], reach: int, band: float) -> Ink:
    """Take twice `reach` rows of each column from its drop on. Keep the line's words, and unowned ink in `band`."""
    rows = np.arange(2 * reach)[:, None]
    cells = (rows + drops) * ink.shape[1] + np.arange(ink.shape[1])
    return ink.take(cells) * (owner.take(cells) + (np.abs(rows - reach) <= band) >= 2)


def _strip(ink: Ink, own: Boxes, others: Boxes, height: float) -> Strip:
    curve = _curve(_anchors(ink, own, height), np.arange(ink.shape[1]), height).round().astype(np.intp)
    first, last = np.clip([round(own[:, 0].min()), round(own[:, 2].max())], 0, ink.shape[1] - 1).tolist()
    half, reach = round(_BODY * height) + 1, max(round(_REACH * height), 2)
    # The detector may have boxed only a part of a long number, which must not be read as if it were whole.
    first -= _goes_on(cropped(ink, (0, curve[first] - half, first, curve[first] + half))[:, ::-1], height)
    last += _goes_on(cropped(ink, (last, curve[last] - half, ink.shape[1], curve[last] + half)), height)
    left, right = max(first - round(_BEFORE * height), 0), min(last + round(_AFTER * height), ink.shape[1])
    tops = curve[left:right] - reach
    area = (left, int(tops.min()), right, int(tops.max()) + 2 * reach)
    # Each pixel belongs to another line's word (0), to no word (1) or to one of this line's (2).
    owner = np.ones((area[3] - area[1], right - left), np.uint8)
    for value, boxes in ((0, others[intersections(others, as_boxes(area))[:, 0] > 0]), (2, own)):
        for x0, y0, x1, y1 in (boxes - as_boxes(area[:2] * 2)).clip(0).round().astype(int).tolist():
            owner[y0:y1, x0:x1] = value
    level, gain = _full_strength(_dewarped(cropped(ink, area), owner, tops - area[1], reach, _BAND * height))
    words = tuple((x0 - left, x1 - left) for x0, _, x1, _ in own.tolist())
    return Strip(level, left, tops, gain, words, tuple(all_whole_pixels(own, ink.shape[1], len(ink))))


def dewarp_lines(ink: Ink, boxes: Boxes, lines: Sequence[Sequence[int]]) -> list[Strip]:
    """A strip for each line, given as the indices of its words' boxes.

    It follows a smooth curve through the words' busiest rows, and keeps what stands between the words, but not the
    words of other lines.
    """
    strips, least = [], max(_MIN_LINE_HEIGHT * typical_height(boxes), 2.0) if lines else 0
    for line in lines:
        own = boxes[list(line)]
        height = max(typical_height(own), least)
        strips.append(_strip(ink, own, np.delete(boxes, list(line), axis=0), height))
    return strips


def whole_strip(ink: Ink) -> Strip:
    """An image that is a strip as it is."""
    box = ink_box(ink)
    return Strip(ink, 0, np.zeros(ink.shape[1], np.intp), boxes=(box,) if box else ())
