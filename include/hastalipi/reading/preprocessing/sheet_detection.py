"""Taking a sheet off whatever it was photographed on."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.ink import Gray, cropped, ink_box, resized
from hastalipi.reading.networks.network import Network
from hastalipi.reading.preprocessing.sheet import Sheet

_SMALLEST = 240  # In pixels. A smaller image is a crop and not a photo.
_SURE = 1.2  # The logit from which a pixel is paper. It puts the cut just inside the sheet's edge.
_LEAST_PAPER, _MOST_PAPER = 0.03, 0.985
_DENT = 5  # In the network's cells.
_FINE, _SLIVER = 768, 10  # The side of the finer mask, and the widest sliver in its pixels.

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
    """What has paper on all four sides is on the sheet, be it a picture or a blot. Specks of paper are not."""
    solid = _around(_around((logits > 0).astype(np.float32))) > 80
    near = _around(_around(_around(solid.astype(np.float32)))) > 0
    return np.where(
        _enclosed(solid, 0) & _enclosed(solid, 1), np.maximum(logits, 3 * _SURE), np.where(near, logits, -4)
    )


def _paper_everywhere(gray: Gray, paper: Mask) -> Gray:
    """The paper's brightness in each cell of a mask, carried outward beyond the sheet, so that its edge vanishes."""
    height, width = paper.shape
    levels = resized(gray, 4 * width, 4 * height).reshape(height, 4, width, 4)
    known = (_around(paper.astype(np.float32)) > 8.5).astype(np.float32)
    light = np.quantile(levels, 0.75, axis=(1, 3)).astype(np.float32) * known
    while known.any() and not known.all():
        near = _around(known)
        light, known = np.where(known, light, _around(light) / np.maximum(near, 1)), (near > 0).astype(np.float32)
    return light.round().astype(np.uint8)


def _without_dents(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    """A closing. Dark writing that touches the sheet's edge looks like a notch in it."""
    padded = np.pad(logits, 2 * _DENT, mode="edge")
    for extreme in (np.max, np.min):
        for axis in (0, 1):
            padded = extreme(sliding_window_view(padded, 2 * _DENT + 1, axis), axis=-1)
    return padded


def _grown(mask: Mask) -> Mask:
    near = mask.copy()
    near[1:] |= mask[:-1]
    near[:-1] |= mask[1:]
    near[:, 1:] |= mask[:, :-1]
    near[:, :-1] |= mask[:, 1:]
    return near


def _trimmed(logits: NDArray[np.float32], gray: Gray, light: Gray) -> Mask:
    """A finer mask, without the slivers of a darker surface along the sheet's edge. Strokes are too thin for those."""
    outside = np.asarray(Image.fromarray(logits).resize((_FINE, _FINE), Image.Resampling.BILINEAR)) <= _SURE
    dark = resized(gray, _FINE, _FINE) < 0.88 * resized(light, _FINE, _FINE)
    for passable, steps in ((~_grown(_grown(~dark)), _SLIVER), (dark, 3)):
        for _ in range(steps):
            outside |= _grown(outside) & passable
    return ~outside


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
    mask = resized(255 * _trimmed(logits, sheet.gray, light).astype(np.uint8), width, height) > 200
    if not (box := ink_box(255 * mask.astype(np.uint8))):
        return sheet
    return sheet.part(cropped(np.where(mask, sheet.gray, resized(light, width, height)), box), *box[:2])
