"""Taking a sheet off whatever it was photographed on."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.ink import Gray, resized
from hastalipi.reading.sheet import Sheet
from hastalipi.reading.words import WordReader

_SMALLEST = 240  # In pixels. A smaller image is a crop and not a photo.
_SURE = 1.2  # The logit from which a pixel is paper. It puts the cut just inside the sheet's edge.
_LEAST_PAPER, _MOST_PAPER = 0.03, 0.985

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


def on_its_paper(reader: WordReader, sheet: Sheet) -> Sheet:
    """The part of a photo that the sheet fills, with plain paper around its edges. A scan stays as it is."""
    if min(sheet.gray.shape) < _SMALLEST:
        return sheet
    finder = reader.network("sheet")
    logits = _without_holes(finder([resized(sheet.gray, finder.card.size, finder.card.size)])[0][0][0])
    if not _LEAST_PAPER < (paper := logits > _SURE).mean() < _MOST_PAPER:
        return sheet
    height, width = sheet.gray.shape
    mask = (
        np.asarray(Image.fromarray(logits.astype(np.float32)).resize((width, height), Image.Resampling.BILINEAR))
        > _SURE
    )
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    filled = np.where(mask, sheet.gray, resized(_paper_everywhere(sheet.gray, paper), width, height))
    return sheet.part(filled[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], int(columns[0]), int(rows[0]))
