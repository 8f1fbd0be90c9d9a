"""The corrections in a store."""

import hashlib
import json
import threading
from pathlib import Path

from hastalipi.corrections.records import FORMAT, CorrectedPage
from hastalipi.errors import DataError
from hastalipi.export.markup import outlined_page_xml
from hastalipi.reading.results import Page
from hastalipi.store import Store

_PAGES, _IMAGES = "corrections/pages/", "corrections/images/"
_CHANGING = threading.Lock()


def page_id(file: bytes, number: int) -> str:
    """The name under which one page of a file is kept, whatever the file is called."""
    return hashlib.sha256(hashlib.sha256(file).digest() + b"%d" % number).hexdigest()[:20]


class Corrections:
    """One record and one image for each page. The image is written first and removed last."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def get(self, id: str) -> CorrectedPage | None:
        """One page's corrections, if it has any."""
        if (content := self._store.get(key := f"{_PAGES}{id}.json")) is None:
            return None
        try:
            if (found := json.loads(content)["format"]) > FORMAT:
                raise DataError(f"{key} has corrections format {found}; upgrade Hastalipi to open it.")
            return CorrectedPage.model_validate_json(content)
        except (ValueError, KeyError, TypeError) as error:
            raise DataError(f"{key} in the store {self._store.url} is damaged.") from error

    def ids(self) -> list[str]:
        """Of the pages that have corrections."""
        return [Path(entry.key).stem for entry in self._store.entries(_PAGES)]

    def pages(self) -> list[CorrectedPage]:
        """All corrections."""
        return list(filter(None, map(self.get, self.ids())))

    def save(self, page: CorrectedPage, image: bytes) -> CorrectedPage:
        """Add a page's lines to those that it has, in place of any at the same spots, and return them all."""
        with _CHANGING:
            merged = page.over(self.get(page.id))
            if merged.lines:
                self._store.put(_IMAGES + page.image, image)
                self._store.put(f"{_PAGES}{page.id}.json", merged.model_dump_json().encode())
            else:
                self.withdraw(page.id)
        return merged

    def withdraw(self, id: str) -> bool:
        """Remove a page's corrections and its image, and say whether it had any."""
        if page := self.get(id):
            self._store.delete(f"{_PAGES}{id}.json")
            self._store.delete(_IMAGES + page.image)
        return page is not None

    def export(self, pages: list[CorrectedPage], folder: Path) -> None:
        """Write some pages as images with PAGE XML."""
        folder.mkdir(parents=True, exist_ok=True)
        for page in pages:
            self._store.download(_IMAGES + page.image, folder / page.image)
            described = Page(page.image, 1, page.width, page.height, (), page.rotation)
            markup = outlined_page_xml(described, [(line.text, line.outline) for line in page.lines])
            (folder / f"{page.id}.xml").write_text(markup, encoding="utf-8")
