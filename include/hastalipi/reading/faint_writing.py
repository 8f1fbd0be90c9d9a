"""A second look at writing that is too faint for the page's one scale of ink, such as pencil among pen.

Show-through is as faint as pencil, but it is mirrored. So a faint patch counts as writing only if it can be read.
"""

from collections.abc import Callable, Sequence

import numpy as np

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import Ink, find_ink
from hastalipi.reading.assembly.coverage import FAINT, Coverage
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.results import Word

# Lengths are in word heights.
_MIN_WIDTH = 4  # Only a patch of this width is tried.
_TRIED_WIDTH = 10  # At most so much of it is read for the trial.
_TRIED_PATCHES = 2
_MARGIN = 0.4  # The ink is found again up to this distance around a patch.
_MAX_STRENGTH = 0.8  # A darker patch did not fail for being faint.
_ALIKE = 0.6  # Once a patch is legible, all those with this share of its strength are taken for writing.
_LEGIBLE = 0.6  # A word of several letters with this confidence was read well.
_MIN_LEGIBLE = 2  # A patch is legible if it has so many such words.


def legible(words: Sequence[Word]) -> list[Word]:
    """The words that were read well."""
    return [word for word in words if word.confidence > _LEGIBLE and len(word.text) > 2]


def _local_ink(sheet: Sheet, box: Box, margin: int, dark: Sequence[Box]) -> tuple[tuple[slice, slice], Ink]:
    """The ink around a box on its own scale, without the boxes of `dark` words, and where on the sheet it lies."""
    left, top = max(box[0] - margin, 0), max(box[1] - margin, 0)
    area = np.s_[top : box[3] + margin, left : box[2] + margin]
    gray = sheet.gray[area].copy()
    paper = np.median(gray)
    for x0, y0, x1, y1 in dark:
        gray[max(y0 - top, 0) : max(y1 - top, 0), max(x0 - left, 0) : max(x1 - left, 0)] = paper
    return area, find_ink(gray)


def with_faint_ink(
    sheet: Sheet, coverage: Coverage, words: Sequence[Word], read_line: Callable[[Ink], Sequence[Word]]
) -> Ink | None:
    """The sheet's ink with its faint writing at full strength, or None if it has no faint writing that can be read."""
    height, margin = coverage.height, round(_MARGIN * coverage.height)
    dark = [word.box for word in words if coverage.strength(word.box) > _MAX_STRENGTH]
    patches = [each for each in coverage.patches([word.box for word in words], FAINT) if each.strength < _MAX_STRENGTH]
    wide = [each for each in patches if each.box[2] - each.box[0] >= _MIN_WIDTH * height]
    for (x0, y0, x1, y1), strength in sorted(wide, key=lambda each: -each.strength)[:_TRIED_PATCHES]:
        _, tried = _local_ink(sheet, (x0, y0, min(x1, x0 + round(_TRIED_WIDTH * height)), y1), margin, dark)
        if len(legible(read_line(tried))) >= _MIN_LEGIBLE:
            ink = sheet.ink.copy()
            for patch in coverage.patches(dark, FAINT):
                if patch.strength >= _ALIKE * strength:
                    area, local = _local_ink(sheet, patch.box, margin, dark)
                    np.maximum(ink[area], local, out=ink[area])
            return ink
    return None
