"""Binarizing a page by its colours, with the ink finder.

Thresholds on the grey picture find the ink of most pages, and are fast. So the network is a second opinion. It first
sees a thumbnail, and the whole page only if it disagrees with the thresholds or the page reads badly. The page is
then read with each ink, and the better reading stays.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.boxes import areas, as_boxes
from hastalipi.imaging.components import connected_components, dilated
from hastalipi.imaging.ink import STROKE, Gray, Ink, cropped, ink_box, resized
from hastalipi.reading.networks.network import Network
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.preprocessing.texture import find_textures
from hastalipi.reading.results import Page

_MULTIPLE = 16  # The network halves its input four times.
_TILE = 1024  # A larger picture goes through the network in tiles of at most this side, which bounds the memory.
_CONTEXT = 80  # Each tile is shown with so many pixels of its neighbours.
_THUMBNAIL_PIXELS = 300_000
_HAZE = 0.15  # A lower probability of writing counts as paper.
_FLAT = 2  # In grey levels. Where neighbouring pixels differ by no more, a photo's surroundings were painted over.
_PATCH = 8  # In the thumbnail's pixels, which is about half a letter.
_TRACE = 3  # A patch with a lower mean of ink is empty.
_MOST_RATIO = 1.6  # The two inks agree on a patch if neither has more than this many times the other.
_MOST_DISAGREEMENT = 0.025  # On an ordinary page, a smaller share of the ink is in patches where they disagree.
_MOST_STRAY = 0.06  # And a smaller share of the inked patches lies apart from all writing, as a paper's dots do.
_STROKE_AREA = 80  # In pixels. A smaller connected piece of ink is a speck.
_BLOT_RADIUS, _BLOT_SHADE = 3, 110  # A blot is at least so many pixels in radius, and at most this bright.
_COST_OF_ERROR = 0.5  # A wrong character takes so much off a reading's score, where a right one adds 1.
_PREFERENCE = 0.98  # The network's ink needs only this share of the other's score, unless it leaves more unread.

Mask = NDArray[np.bool_]


def _is_textured(gray: Gray) -> Mask:
    levels = gray.astype(np.int16)
    steps = (np.abs(np.diff(levels, axis=axis, prepend=levels.take([0], axis))) > _FLAT for axis in (0, 1))
    return dilated(np.logical_or(*steps), 2)


def _tiles(length: int) -> Iterator[tuple[int, int]]:
    """Even parts of a length. Each starts at a multiple of the network's stride, as it would in the whole picture."""
    cuts = np.linspace(0, length // _MULTIPLE, math.ceil(length / _TILE) + 1).round().astype(int) * _MULTIPLE
    return pairwise(cuts.tolist())


def _writing_in(finder: Network, pixels: NDArray[np.uint8]) -> Ink:
    """The network's ink for RGB pixels whose height and width it can take."""
    ink = np.empty(pixels.shape[:2], np.uint8)
    for (top, bottom), (left, right) in product(*map(_tiles, ink.shape)):
        above, before = min(top, _CONTEXT), min(left, _CONTEXT)
        shown = pixels[top - above : bottom + _CONTEXT, left - before : right + _CONTEXT]
        logits = finder([shown.reshape(len(shown), -1)])[0][0][0]
        chances = 0.5 + 0.5 * np.tanh(logits[above : above + bottom - top, before : before + right - left] / 2)
        ink[top:bottom, left:right] = ((chances - _HAZE) * (255 / (1 - 2 * _HAZE))).clip(0, 255)
    return ink


def find_writing(finder: Network, sheet: Sheet, width: int, height: int) -> Ink:
    """The writing of a sheet that has not been turned, at a size."""
    image, shown = sheet.picture.image, sheet.on_picture((0, 0, sheet.ink.shape[1], len(sheet.ink)))
    x0, y0, x1, y1 = np.multiply(shown, [*np.divide(image.size, sheet.picture.size)] * 2).tolist()
    region = x0, y0, min(x1, image.width), min(y1, image.height)
    pixels = np.asarray(image.resize((width, height), Image.Resampling.BOX, region).convert("RGB"))
    pixels = np.pad(pixels, ((0, -height % _MULTIPLE), (0, -width % _MULTIPLE), (0, 0)), mode="edge")
    ink = _writing_in(finder, pixels)[:height, :width]
    is_cut_out = sheet.to_picture is not None
    return np.ascontiguousarray(ink * _is_textured(resized(sheet.gray, width, height)) if is_cut_out else ink)


def _thumbnail(finder: Network, sheet: Sheet) -> Ink:
    scale = min(math.sqrt(_THUMBNAIL_PIXELS / sheet.ink.size), 1)
    columns, rows = (max(round(side * scale / _PATCH), 1) for side in sheet.ink.shape[::-1])
    return find_writing(finder, sheet, columns * _PATCH, rows * _PATCH)


def _disagree(thumbnail: Ink, ink: Ink) -> bool:
    """Whether the network and the thresholds find different amounts of ink in more patches than is usual."""
    rows, columns = (side // _PATCH for side in thumbnail.shape)
    learned, thresholded = (resized(each, columns, rows).astype(np.float32) for each in (thumbnail, ink))
    stray = (thresholded > 0) & ~dilated(learned > 0)
    if np.count_nonzero(stray) > _MOST_STRAY * np.count_nonzero(thresholded):
        return True
    # The two differ in how wide they make a stroke, which is the same all over the page.
    both = np.minimum(learned, thresholded) > _TRACE
    learned *= np.median(thresholded[both] / learned[both]) if both.any() else 1
    more, less = np.maximum(learned, thresholded), np.minimum(learned, thresholded)
    return bool(more[more > _MOST_RATIO * less + _TRACE].sum() > _MOST_DISAGREEMENT * max(more.sum(), 1))


def _has_strokes(ink: Ink) -> bool:
    """Whether most of some ink is strokes. The network leaves specks of a halftone, and words of graph paper."""
    sizes = connected_components(ink >= STROKE).areas
    return bool(2 * sizes[sizes >= _STROKE_AREA].sum() > sizes.sum())


def _with_blots(writing: Ink, sheet: Sheet) -> Ink:
    """Put back the solid patches of dark ink. Without its blot, a number that has lost a digit would look whole."""
    strokes = sheet.gray[writing >= STROKE]
    if not strokes.size or np.median(strokes) >= np.median(sheet.gray[::4, ::4]):  # Chalk leaves no dark blots.
        return writing
    outside = (sheet.ink < STROKE) | (sheet.gray > min(np.median(strokes), _BLOT_SHADE))
    return np.where(dilated(~dilated(outside, _BLOT_RADIUS), _BLOT_RADIUS), sheet.ink, writing)


def with_learned_ink(finder: Network, sheet: Sheet, reads_badly: bool = False) -> Sheet | None:
    """The sheet with the network's ink, or None if that promises nothing over the ink that it has."""
    thumbnail = _thumbnail(finder, sheet)
    if not ink_box(thumbnail) or not (reads_badly or _disagree(thumbnail, sheet.ink)):
        return None
    ink = find_writing(finder, sheet, *sheet.ink.shape[::-1])
    pictures = [box for box in find_textures(sheet.ink) if not _has_strokes(cropped(ink, box))]
    ink = _with_blots(ink, sheet)
    learned = replace(sheet, gray=255 - ink, ink=ink, inked=ink_box(ink)).without(pictures)
    return learned if learned.inked else None


def _score(page: Page) -> float:
    """The characters that are expected to be right, less a cost for those that are expected to be wrong."""
    return sum(len(word.text) * (word.confidence - _COST_OF_ERROR * (1 - word.confidence)) for word in page.words)


def _unread_area(page: Page) -> float:
    return float(areas(as_boxes([each.box for each in page.unread])).sum())


def better_reading(thresholded: Page, learned: Page) -> Page:
    """The reading to keep, of those with each ink."""
    share = _PREFERENCE if _unread_area(learned) <= _unread_area(thresholded) else 1
    return learned if _score(learned) > max(share * _score(thresholded), 0) else thresholded
