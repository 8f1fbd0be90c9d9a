"""The text that a PDF page has already: which of it can be seen, and which is an old OCR layer.

Tools hide their text in several ways: in the invisible rendering mode, under the scan, in a transparent colour or in a
font without outlines. One test covers them all: text is visible if the page looks different without it.
"""

import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO

import numpy as np
import pikepdf
import pypdfium2
from numpy.typing import NDArray
from PIL import ImageChops
from pypdfium2 import raw

from hastalipi.export.pdf_content import INVISIBLE, Rewriting, resources_of
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.pdf_pages import opened, rendered, rendering_scale

_FIRST_CLIPPING_MODE = 4  # Text from this mode on shapes what is painted after it, and so must stay.
_INK_CONTRAST = 24  # In grey levels, from the paper around it.
_LEAST_INK = 0.02  # The share of its box that a handwritten word covers at the least.
_RULE = 0.9  # A row or column of a box that is this full of ink is an underline or a table's rule.


@dataclass(frozen=True)
class OldText:
    """What `old_text` found on one page."""

    hidden: frozenset[int]
    """The numbers of the showing operators whose text cannot be seen."""
    layers: tuple[str, ...]
    """The names of the text layers that we added earlier."""
    typed: NDArray[np.bool_] | None = None
    """The pixels that visible text paints, if there is any."""
    without_text: NDArray[np.uint8] | None = None
    """The page in grey without its text, if it has visible text."""

    def is_typed(self, box: Box, size: tuple[int, int]) -> bool:
        """Whether a word that was read, on a rendering of this size, is only the page's own visible text."""
        if self.typed is None or self.without_text is None:
            return False
        left, top, right, bottom = (
            np.rint(np.tile(np.divide(self.typed.shape[::-1], size), 2) * box).astype(int).clip(0)
        )
        typed, rest = self.typed[top:bottom, left:right], self.without_text[top:bottom, left:right]
        if not typed.any():
            return False
        # Handwriting that lies under a watermark or on a dotted line is still there without the text.
        ink = np.abs(rest - np.median(rest)) > _INK_CONTRAST
        ink &= (ink.mean(axis=1, keepdims=True) < _RULE) & (ink.mean(axis=0, keepdims=True) < _RULE)
        return bool(ink.mean() < _LEAST_INK and ink.sum() < typed.sum())


def _number(text_object: object) -> int | None:
    """The number that `Rewriting` tagged a text object with, in its innermost mark."""
    mark = raw.FPDFPageObj_GetMark(text_object, max(raw.FPDFPageObj_CountMarks(text_object) - 1, 0))
    buffer, length = (raw.FPDF_WCHAR * 32)(), ctypes.c_ulong()
    if not mark or not raw.FPDFPageObjMark_GetName(mark, buffer, ctypes.sizeof(buffer), length):
        return None
    name = bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")
    return int(name) if name.isdecimal() else None


def _characters(page: pypdfium2.PdfPage, size: tuple[int, int]) -> Iterator[tuple[int, Box]]:
    """For each character that is not a space, its showing operator's number and its box on a rendering."""
    text, placed = page.get_textpage(), pypdfium2.PdfPosConv(page, (0, 0, *size, 0))
    for index in range(text.count_chars()):
        owner = raw.FPDFText_GetTextObject(text, index)
        if (
            owner
            and raw.FPDFText_GetUnicode(text, index) not in (0x20, 0xA0)
            and (number := _number(owner)) is not None
        ):
            left, bottom, right, top = text.get_charbox(index)
            xs, ys = zip(placed.to_bitmap(left, bottom), placed.to_bitmap(right, top), strict=True)
            yield number, (max(min(xs) - 1, 0), max(min(ys) - 1, 0), max(max(xs) + 1, 0), max(max(ys) + 1, 0))


def _with_and_without_text(page: pikepdf.Page) -> bytes:
    """A PDF of two pages: this one with its showing operators tagged, and this one without them."""
    with pikepdf.new() as trial:
        trial.pages.append(page)
        trial.pages.append(page)
        Rewriting(trial, tag=True).apply(trial.pages[0])
        Rewriting(trial, lambda show: True).apply(trial.pages[1])
        trial.save(file := BytesIO(), compress_streams=False)
    return file.getvalue()


def old_text(document: pikepdf.Pdf, page: pikepdf.Page) -> OldText:
    """Find a page's hidden and visible text. The page is not changed."""
    survey = Rewriting(document)
    survey.content(page, resources_of(page))
    hidden, layers = {show.number for show in survey.shows if show.mode == INVISIBLE}, tuple(survey.layers)
    if len(hidden) == len(survey.shows):
        return OldText(frozenset(hidden), layers)
    with opened(_with_and_without_text(page)) as trial:
        scale = rendering_scale(tagged := trial[0])
        whole, bare = (rendered(each, scale, annotations=False) for each in (tagged, trial[1]))
        characters = list(_characters(tagged, whole.size))
    typed = np.asarray(ImageChops.difference(whole, bare).convert("L")) > 0
    regions = [(number, typed[top:bottom, left:right]) for number, (left, top, right, bottom) in characters]
    # Text outside the crop box is no OCR layer, and shows again if the page is uncropped.
    staying = {number for number, region in regions if region.any() or not region.size}
    staying |= {show.number for show in survey.shows if show.mode >= _FIRST_CLIPPING_MODE}
    hidden |= {number for number, _ in regions} - staying
    return OldText(frozenset(hidden), layers, typed, np.asarray(bare.convert("L")))
