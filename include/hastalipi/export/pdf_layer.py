"""Adding a reading to an existing PDF as a layer of invisible text, in the place of any older such layer."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from io import BytesIO
from typing import BinaryIO

import pikepdf

from hastalipi.errors import ImageError
from hastalipi.export.jsonl import page_name
from hastalipi.export.pdf_content import LAYER_PREFIX, Rewriting, add_form
from hastalipi.export.pdf_old_text import OldText, old_text
from hastalipi.export.pdf_writer import written
from hastalipi.imaging.picture import NO_PIXELS, Picture
from hastalipi.reading.results import Page
from hastalipi.script import FOREIGN

_ONE_POINT_A_PIXEL = Picture(NO_PIXELS, dpi=72)


def is_signed(document: pikepdf.Pdf) -> bool:
    """Whether a PDF has a digital signature, which any change to the file makes invalid."""
    form = document.Root.get("/AcroForm")
    waiting, seen = list(form.get("/Fields", ())) if isinstance(form, pikepdf.Dictionary) else [], set()
    while waiting:
        field = waiting.pop()
        if not isinstance(field, pikepdf.Dictionary) or (field.is_indirect and field.objgen in seen):
            continue
        seen.add(field.objgen)
        if isinstance(value := field.get("/V"), pikepdf.Dictionary) and "/ByteRange" in value:
            return True
        waiting.extend(field.get("/Kids", ()))
    return "/Perms" in document.Root  # A certification, or usage rights, need not be in a field.


def _handwriting(page: Page, old: OldText) -> Page:
    """The words of a reading that a search could find, and that are not visible text already."""
    size, lines = (page.width, page.height), []
    for line in page.lines:
        if words := [word for word in line.words if word.text.strip(FOREIGN) and not old.is_typed(word.box, size)]:
            lines.append(replace(line, words=tuple(words)))
    return Page(page.source, page.number, *size, tuple(lines), page.rotation)


def _placement(own: pikepdf.Page, page: Page) -> str:
    """The matrix from the reading's pixels to the PDF page. Viewers show what is inside both of the page's boxes."""
    media, crop = (pikepdf.Rectangle(box) for box in (own.mediabox, own.cropbox))
    left, bottom = max(media.llx, crop.llx), max(media.lly, crop.lly)
    right, top = min(media.urx, crop.urx), min(media.ury, crop.ury)
    if left >= right or bottom >= top:
        left, bottom, right, top = media.llx, media.lly, media.urx, media.ury
    width, height = right - left, top - bottom
    matrix = (
        (width / page.width, 0, 0, height / page.height, left, bottom),
        (0, height / page.width, -width / page.height, 0, right, bottom),
        (-width / page.width, 0, 0, -height / page.height, right, top),
        (0, -height / page.width, width / page.height, 0, left, top),
    )[_quarters(own)]
    return " ".join(f"{value:.6f}" for value in matrix)


def _quarters(own: pikepdf.Page) -> int:
    return int(int(own.obj.get("/Rotate", 0)) / 90) % 4


def _replace_layer(document: pikepdf.Pdf, page: Page, files: ExitStack, warn: Callable[[str], None]) -> str | None:
    """Give one page its text, or return the reason why it is left as it is."""
    own = document.pages[page.number - 1]
    try:
        old = old_text(document, own)
    except (pikepdf.PdfError, ImageError):
        warn(f"{page_name(page, always_number=True)}: The page is damaged, so any text that it had is kept as well.")
        old = OldText(frozenset(), ())
    new = _handwriting(page, old)
    # An old layer is better than none where the reader failed. A page without any writing should have none.
    if not new.lines and (page.lines or page.warnings or not (old.hidden or old.layers)):
        has_text = old.typed is not None and old.typed.any()
        return "it has typed text, and no handwriting was read" if has_text else "no text was read on it"
    layer = b"".join(written([(new, _ONE_POINT_A_PIXEL)], with_pictures=False))
    name = LAYER_PREFIX + hashlib.sha256(layer).hexdigest()[:16]
    if old.layers == (name,) and not old.hidden:
        return "it has this text already"
    if old.hidden or old.layers:
        Rewriting(document, lambda show: show.number in old.hidden).apply(own)
    if new.lines:
        form = files.enter_context(pikepdf.open(BytesIO(layer))).pages[0].as_form_xobject()
        add_form(document, own, name, document.copy_foreign(form), _placement(own, page))
        # Viewers order text as it lies on the screen, so that of a sideways page would be extracted backwards.
        if turn := round(page.rotation / 90) % 4:
            own.obj.Rotate = 90 * ((_quarters(own) + turn) % 4)
    return None


def add_text(document: pikepdf.Pdf, pages: Sequence[Page], target: BinaryIO, warn: Callable[[str], None]) -> bool:
    """Write a PDF with the text of these pages. If no page changes, nothing is written and the result is False."""
    with ExitStack() as files:
        changed = False
        for page in pages:
            if reason := _replace_layer(document, page, files, warn):
                warn(f"{page_name(page, always_number=True)}: The page was left as it is, because {reason}.")
            changed |= not reason
        if changed:
            unchanged = {"fix_metadata_version": False, "encryption": document.is_encrypted or None}
            document.save(target, **unchanged)  # type: ignore[arg-type]
        return changed
