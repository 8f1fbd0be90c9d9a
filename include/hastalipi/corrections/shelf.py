"""The corrections in a store: a view of the collection that shows only the lines that people have checked."""

from pathlib import Path

from hastalipi.collection import Collection, KeptPage, page_id
from hastalipi.collection.learning import Marked, MarkedLine, report_problems, write_set
from hastalipi.collection.migration import LoosePage, with_loose_lines, without_corrections
from hastalipi.corrections.records import CorrectedLine, CorrectedPage
from hastalipi.store import Store

__all__ = ["Corrections", "page_id"]


def _corrected(page: KeptPage | None) -> CorrectedPage | None:
    if page is None or not any(line.checked for line in page.lines):
        return None
    return CorrectedPage(
        id=page.id,
        image=f"{page.id}.{page.suffix}",
        width=page.width,
        height=page.height,
        rotation=page.rotation,
        saved=max(line.changed for line in page.lines if line.checked),
        lines=tuple(CorrectedLine(text=line.text, outline=line.outline) for line in page.lines if line.checked),
    )


def _unless_empty(page: KeptPage) -> KeptPage | None:
    """A page that was kept only for its corrections goes with the last of them."""
    return page if page.model or page.lines else None


class Corrections:
    """Lines are known here by their outlines and not by ids, and the last text that is saved for a place wins."""

    def __init__(self, store: Store) -> None:
        self._collection = Collection(store)

    def get(self, id: str) -> CorrectedPage | None:
        """One page's corrections, if it has any."""
        return _corrected(self._collection.find(id))

    def ids(self) -> list[str]:
        """The ids of the pages that have corrections."""
        return sorted(page.id for page in self._collection.pages(limit=None) if page.checked)

    def pages(self) -> list[CorrectedPage]:
        """All corrections. A damaged record is left out with a warning, and one of a later release is an error."""
        report_problems(self._collection)
        return list(filter(None, map(_corrected, self._collection.each_page(self.ids()))))

    def save(self, page: CorrectedPage, image: bytes) -> CorrectedPage:
        """Add a page's lines to those that it has, in place of any at the same spots, and return them all."""
        loose = LoosePage.model_validate(page.model_dump())
        saved = self._collection.change(
            page.id, lambda kept: _unless_empty(with_loose_lines(kept or loose.blank(), loose)), loose.page_image(image)
        )
        return _corrected(saved) or page.model_copy(update={"lines": ()})

    def withdraw(self, id: str) -> bool:
        """Take back a page's corrections, and say whether it had any. If no model has read the page, it is removed."""
        had_any = False

        def change(page: KeptPage | None) -> KeptPage | None:
            nonlocal had_any
            checked = [line for line in page.lines if line.checked] if page else []
            had_any = bool(checked)
            return _unless_empty(without_corrections(page, checked)) if page and checked else page

        self._collection.change(id, change)
        return had_any

    def export(self, pages: list[CorrectedPage], folder: Path) -> None:
        """Write some pages as images with PAGE XML. One that was removed meanwhile, or has no image, is left out."""
        marked: Marked = {page.id: [] for page in pages}
        given = {page.id: page for page in pages}
        for kept in self._collection.each_page(given):
            page, rotations = given[kept.id], {line.outline: line.rotation for line in kept.lines}
            marked[page.id] = [
                MarkedLine(line.text, line.outline, rotations.get(line.outline, page.rotation)) for line in page.lines
            ]
        write_set(self._collection, marked, folder, labelled=True)
