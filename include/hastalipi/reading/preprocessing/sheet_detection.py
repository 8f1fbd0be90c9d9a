"""Finding the sheet in a photo with a small segmentation network, and replacing its background by plain paper."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.components import connected_components, dilated
from hastalipi.imaging.ink import STROKE, Gray, Ink, cropped, ink_box, resized
from hastalipi.reading.networks.network import Network
from hastalipi.reading.preprocessing.sheet import Sheet

_SMALLEST = 240  # In pixels. A smaller image is a crop and not a photo.
_SURE = 1.2  # The logit from which a pixel is paper. It puts the cut just inside the sheet's edge.
_LEAST_PAPER = 0.03  # If less of the picture than this is paper, no sheet was found.
_MOST_PAPER = 0.985  # If more than this is paper, the picture is a scan.
_SURELY_PAPER, _SURELY_NOT = 3 * _SURE, -4  # The logits that a hole in the sheet and a stray speck of paper are given.
_DENT = 5  # A notch in the sheet's edge is closed up to this radius, in the network's cells.
_PAPER_QUANTILE = 0.75  # This quantile of a cell's pixels is the brightness of its paper.
_SAMPLES = 4  # It is taken from so many pixels along each side of the cell.
_FINE = 768  # The side of the finer mask that follows the sheet's edge, in pixels.
_DARKER = 0.88  # Near that edge, a pixel below this share of the paper's brightness belongs to the background.
_SLIVER, _FRINGE = 10, 3  # How far the background may grow into wide dark areas, and then into any, in those pixels.
_REMNANT = 24  # An upright bit of ink that touches the cut is background if it reaches no further in than this.
_INSIDE = 200  # The level from which a pixel of the enlarged mask is on the sheet.

Mask = NDArray[np.bool_]


def _around(cells: NDArray[np.float32]) -> NDArray[np.float32]:
    """The sum of each cell and its eight neighbours."""
    padded = np.pad(cells, 1, mode="edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:])


def _enclosed(paper: Mask, axis: int) -> Mask:
    after = np.flip(np.maximum.accumulate(np.flip(paper, axis), axis), axis)
    return np.asarray(np.maximum.accumulate(paper, axis) & after)


def _without_holes(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    """Anything with paper on all four sides is on the sheet, such as a picture or a blot. Stray specks are not."""
    solid = _around(_around((logits > 0).astype(np.float32))) == 9 * 9
    near = _around(_around(_around(solid.astype(np.float32)))) > 0
    return np.where(
        _enclosed(solid, 0) & _enclosed(solid, 1),
        np.maximum(logits, _SURELY_PAPER),
        np.where(near, logits, _SURELY_NOT),
    )


def _paper_everywhere(gray: Gray, paper: Mask) -> Gray:
    """The paper's brightness in each cell of a mask, carried outward beyond the sheet, so that its edge vanishes."""
    height, width = paper.shape
    levels = resized(gray, _SAMPLES * width, _SAMPLES * height).reshape(height, _SAMPLES, width, _SAMPLES)
    known = (_around(paper.astype(np.float32)) == 9).astype(np.float32)
    light = np.quantile(levels, _PAPER_QUANTILE, axis=(1, 3)).astype(np.float32) * known
    while known.any() and not known.all():
        near = _around(known)
        light, known = np.where(known, light, _around(light) / np.maximum(near, 1)), (near > 0).astype(np.float32)
    return light.round().astype(np.uint8)


def _without_dents(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    """A morphological closing, because dark writing that touches the sheet's edge looks like a notch in it."""
    padded = np.pad(logits, 2 * _DENT, mode="edge")
    for extreme in (np.max, np.min):
        for axis in (0, 1):
            padded = extreme(sliding_window_view(padded, 2 * _DENT + 1, axis), axis=-1)
    return padded


def _trimmed(logits: NDArray[np.float32], gray: Gray, light: Gray) -> Mask:
    """A finer mask, without strips of dark background along the sheet's edge. Strokes are too thin to be removed."""
    outside = np.asarray(Image.fromarray(logits).resize((_FINE, _FINE), Image.Resampling.BILINEAR)) <= _SURE
    dark = resized(gray, _FINE, _FINE) < _DARKER * resized(light, _FINE, _FINE)
    for passable, steps in ((~dilated(~dark, 2, corners=False), _SLIVER), (dark, _FRINGE)):
        for _ in range(steps):
            outside |= dilated(outside, corners=False) & passable
    return ~outside


def _remnants(ink: Ink, paper: Mask, place: Box, size: tuple[int, int]) -> list[Box]:
    """The upright bits of background that were left along the cut, which would be read as a দাঁড়ি.

    `ink` is what lies at `place` in a picture of `size`, and `paper` is the finer mask of that whole picture.
    """
    rim, inner = dilated(~paper, _FRINGE).astype(np.uint8), (~dilated(~paper, _REMNANT)).astype(np.uint8)
    boxes = connected_components(ink >= STROKE // 2).boxes
    on_mask = ((boxes + place[:2] * 2) * _FINE / np.array(size * 2)).astype(int) + np.array([0, 0, 1, 1])
    return [
        (x0, y0, x1, y1)
        for (x0, y0, x1, y1), own in zip(boxes.tolist(), on_mask.tolist(), strict=True)
        if y1 - y0 > x1 - x0 and cropped(rim, own).any() and not cropped(inner, own).any()
    ]


def _logits(finder: Network, gray: Gray) -> NDArray[np.float32]:
    found = finder([resized(gray, finder.card.size, finder.card.size)])[0][0][0]
    return _without_dents(_without_holes(found).astype(np.float32))


def may_be_photo(sheet: Sheet) -> bool:
    """Whether an image is large enough to show more than its paper."""
    return min(sheet.gray.shape) >= _SMALLEST


def on_its_paper(finder: Network, sheet: Sheet) -> Sheet:
    """The part of a photo that the sheet fills, with plain paper around its edges. A scan stays as it is."""
    logits = _logits(finder, sheet.gray)
    if not _LEAST_PAPER < (logits > _SURE).mean() < _MOST_PAPER:
        return sheet
    light, (height, width) = _paper_everywhere(sheet.gray, logits > _SURE), sheet.gray.shape
    paper = _trimmed(logits, sheet.gray, light)
    mask = resized(255 * paper.astype(np.uint8), width, height) > _INSIDE
    if not (box := ink_box(255 * mask.astype(np.uint8))):
        return sheet
    part = sheet.part(cropped(np.where(mask, sheet.gray, resized(light, width, height)), box), *box[:2])
    return part.without(_remnants(part.ink, paper, box, (width, height)))
