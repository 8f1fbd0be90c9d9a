"""Preparing ink for each network. Training and reading both call these functions."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hastalipi.compiled import has_twin
from hastalipi.imaging.boxes import Box, Boxes, moved
from hastalipi.imaging.ink import Ink, amplified, cropped, histogram, ink_box, resized, shrunk, stroke_width

_LEAST_HEIGHT = 9  # In pen widths. Without it a comma or a hyphen would be blown up to the size of a letter.
WIDEST_WORD = 40  # In heights.
WIDEST_LINE = 160
_WIDTH_SCALE = 0.85  # Leaves about four frames for each token.
_FRAME_HEIGHT = 1.04  # The frame around a word, in the heights of its ink.
_FRAME_MARGIN = 0.06  # The margin at each side of the word, likewise.
_BODY_SHARE = 0.6  # This share of a CRNN's input rows is given out by the strokes that each row crosses.
# The word detector's ink is amplified until this quantile of the pixels above the first level is a full stroke. The
# second level bounds the gain.
_FULL_QUANTILE, _MARKED, _FAINTEST = 0.9, 24, 64


class Prepared(NamedTuple):
    """A network's input, and the box of the original that it shows."""

    pixels: Ink
    source: Box

    def to_pixels(self, boxes: Boxes) -> Boxes:
        """Boxes on the original, as boxes on `pixels`."""
        return moved(boxes, self.source, (0, 0, self.pixels.shape[1], self.pixels.shape[0]))

    def to_source(self, boxes: Boxes) -> Boxes:
        """Boxes on `pixels`, as boxes on the original."""
        return moved(boxes, (0, 0, self.pixels.shape[1], self.pixels.shape[0]), self.source)


def _frame(ink: Ink) -> Box:
    """The ink's box with a margin that depends on the writing alone, not on how it was cropped."""
    x0, y0, x1, y1 = ink_box(ink) or (0, 0, ink.shape[1], ink.shape[0])
    height = max(y1 - y0, _LEAST_HEIGHT * stroke_width(ink[y0:y1, x0:x1]))
    above = round((height * _FRAME_HEIGHT - (y1 - y0)) / 2)
    beside = round(max(_FRAME_MARGIN * height, (height / 2 - (x1 - x0)) / 2))
    return x0 - beside, y0 - above, x1 + beside, y1 + above


def for_detector(ink: Ink, height: int) -> Prepared:
    """A word at the grapheme detector's height, in its own proportions."""
    frame = _frame(ink)
    word = cropped(ink, frame)
    width = round(word.shape[1] * height / word.shape[0])
    return Prepared(resized(word, min(width, WIDEST_WORD * height), height), frame)


@cache
def _smoothing(rows: int) -> NDArray[np.float32]:
    return np.hanning((rows // 3 | 1) + 2)[1:-1].astype(np.float32)


@has_twin
def _squeezed(ink: Ink, height: int, smoothing: NDArray[np.float32]) -> tuple[Ink, float]:
    """The ink with fewer rows, and the share of the new height that a row of the letters' body got."""
    word = ink.astype(np.float32)
    busy = np.convolve(np.abs(word[:, 1:] - word[:, :-1]).sum(axis=1) + 1, smoothing, mode="same")
    busy /= busy.sum()
    share = _BODY_SHARE * busy + np.float32((1 - _BODY_SHARE) / len(word))
    ends = np.cumsum(share) * height
    rows = np.arange(height, dtype=np.float32)[:, None]
    coverage = np.maximum(np.minimum(ends, rows + 1) - np.maximum(ends - share * height, rows), 0)
    return np.minimum(coverage @ word + 0.5, 255).astype(np.uint8), float(share @ busy)


def for_sequence(ink: Ink, height: int, widest: int = WIDEST_WORD) -> Prepared:
    """A word or a straight line at the line reader's height.

    Rows that many strokes cross get more of the height than the loops and tails above and below them, so the body of
    the letters has about the same size in every word, and a small input keeps its detail. Columns stay evenly spaced.
    """
    frame = _frame(ink)
    word = shrunk(cropped(ink, frame), 4 * height)
    squeezed, scale = _squeezed(word, height, _smoothing(len(word)))
    width = round(word.shape[1] * scale * height * _WIDTH_SCALE)
    return Prepared(resized(squeezed, min(max(width, height // 2), widest * height), height), frame)


def softened(pixels: Ink) -> Ink:
    """A line reader's input, blurred along its rows.

    Whatever a reader of lines learnt from was warped, and then stretched to the width of its batch. So it has never
    seen upright strokes as sharp as those of a good scan, and it misreads more of them.
    """
    wide = pixels.astype(np.uint16)
    sums = 4 * wide + 3
    sums[:, 1:] += wide[:, :-1]
    sums[:, :-1] += wide[:, 1:]
    return (sums // 6).astype(np.uint8)


def for_reader(ink: Ink, height: int, soft: bool, widest: int = WIDEST_WORD) -> Prepared:
    """`for_sequence` outside training, where a reader of lines needs it `soft`."""
    pixels, source = for_sequence(ink, height, widest)
    return Prepared(softened(pixels) if soft else pixels, source)


def for_recognizer(ink: Ink, size: int) -> Ink:
    """One grapheme in a square. A narrow or flat one is stretched half of the way to filling it."""
    x0, y0, x1, y1 = ink_box(ink) or (0, 0, ink.shape[1], ink.shape[0])
    longer = max(x1 - x0, y1 - y0)
    width, height = (max(round((size - 2) * (side / longer) ** 0.5), 1) for side in (x1 - x0, y1 - y0))
    left, top = (size - width) // 2, (size - height) // 2
    return cropped(resized(ink[y0:y1, x0:x1], width, height), (-left, -top, size - left, size - top))


def for_word_detector(ink: Ink, scale: float) -> Ink:
    """A page at another scale. Fine strokes fade as they shrink, so the ink is brought back to full strength."""
    small = resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale))
    counts = histogram(small)[_MARKED + 1 :].cumsum()
    if not counts[-1]:
        return small
    # This is np.quantile of the marked pixels, which a histogram gives many times faster.
    rank = _FULL_QUANTILE * (counts[-1] - 1)
    below, above = counts.searchsorted([math.floor(rank), math.ceil(rank)], side="right") + _MARKED + 1
    return amplified(small, 255 / max(float(below + (above - below) * (rank % 1)), _FAINTEST))


def stacked(images: Sequence[Ink], multiple: int = 1) -> NDArray[np.float32]:
    """Images as a batch of shape (n, 1, height, width) from 0 to 1, with paper added below and to the right."""
    height, width = (-(-max(image.shape[axis] for image in images) // multiple) * multiple for axis in (0, 1))
    batch = np.zeros((len(images), 1, height, width), np.float32)
    for slot, image in zip(batch, images, strict=True):
        slot[0, : image.shape[0], : image.shape[1]] = image
    batch *= 1 / 255
    return batch


def like_sized(images: Sequence[Ink], multiple: int, most: int = 32) -> Iterator[tuple[list[int], NDArray[np.float32]]]:
    """Batches, each with the indices of its images.

    Only images that pad to the same size share a batch, so what a network makes of one never depends on the others.
    """
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, image in enumerate(images):
        groups.setdefault(tuple(-(-side // multiple) for side in image.shape), []).append(index)
    for group in groups.values():
        for start in range(0, len(group), most):
            indices = group[start : start + most]
            yield indices, stacked([images[index] for index in indices], multiple)
