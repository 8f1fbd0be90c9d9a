"""The collection of one store."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from hastalipi.collection import images, listing, search
from hastalipi.collection.editing import edited
from hastalipi.collection.edits import Edit, Refusal, Saved
from hastalipi.collection.geometry import holds_centre
from hastalipi.collection.index import Index
from hastalipi.collection.migration import Migration
from hastalipi.collection.readings import NewPage, merged, with_reading
from hastalipi.collection.records import ID, KeptLine, KeptPage, NewerFormatError, NotFoundError
from hastalipi.collection.results import as_page
from hastalipi.collection.revisions import Change, Revisions, thumbnail_name
from hastalipi.environment import home
from hastalipi.errors import DataError, ImageError
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Page
from hastalipi.store import Store


def _present(id: str, page: KeptPage | None) -> KeptPage:
    if page is None:
        raise NotFoundError(f"The collection has no page {id}.")
    return page


class Collection:
    """Pages with their images, their readings and what people did to them.

    Any number of threads, processes and machines may use one store at the same time.

    >>> collection = Collection(open_store())
    >>> hit = collection.search("ফরিদপুর")[0]
    >>> collection.edit(hit.id, [Confirm(line=hit.line, revision=collection.get(hit.id).revision)])
    """

    def __init__(self, store: Store, *, index_folder: Path | None = None) -> None:
        """The search index is kept in `index_folder`, which by default is the cache in ``HASTALIPI_HOME``."""
        self.store = store
        self._revisions = Revisions(store)
        self._migration, self._index = (
            Migration(self._revisions),
            Index(self._revisions, index_folder or home() / "cache"),
        )

    # Changing

    def change(self, id: str, change: Change, image: images.PageImage | None = None) -> KeptPage | None:
        """Replace a page by what a function makes of it, as one revision. None stands for a page that is not there."""
        self._migrate(id)
        return self._revisions.change(id, change, image)

    def add(self, new: NewPage) -> KeptPage:
        """Keep a page. If it is there already, only the lines that nobody has touched take the new reading."""
        id = new.page.id
        return _present(id, self.change(id, lambda page: merged(page, new.page) if page else new.page, new.image))

    def reread(self, id: str, reading: Page, model: str) -> KeptPage | None:
        """Give the untouched lines a new reading of the kept image. A page that was removed meanwhile stays removed."""
        return self.change(id, lambda page: page and merged(page, with_reading(page, reading, model)))

    def edit(self, id: str, edits: Sequence[Edit], *, atomic: bool = False) -> Saved:
        """Make some edits as one revision. One that is refused blocks no other, unless `atomic` is set."""
        refused: list[Refusal] = []

        def change(stored: KeptPage | None) -> KeptPage | None:
            page, refused[:] = edited(present := _present(id, stored), edits, lambda to: self._earlier(present, to))
            return stored if atomic and refused else page

        page = _present(id, self.change(id, change))
        return Saved(page=page, refused=tuple(refused))

    def remove(self, id: str) -> bool:
        """Remove a page with its image, its history and its entries in this machine's index. Say if it was there."""
        if not re.fullmatch(ID, id):
            return False
        found = [self._migration.discard(id), self._revisions.remove(id)]
        if self._index.path.exists():
            self._index.query(lambda _: None)
        return any(found)

    def remove_document(self, id: str) -> int:
        """Remove all pages of a document, and say how many there were."""
        return sum(map(self.remove, self.page_ids(id)))

    # One page

    def _migrate(self, id: str) -> DataError | None:
        """A record of format 1 that cannot be opened does not keep anyone from the page; its error is returned."""
        try:
            if re.fullmatch(ID, id):
                self._migration.migrate(id)
        except DataError as error:
            return error
        return None

    def find(self, id: str) -> KeptPage | None:
        """A page, if it is there. If its last revision is damaged, an earlier one with a warning."""
        error, head = self._migrate(id), self._revisions.head(id)
        if head.page is None and (error or head.damage):
            raise error or DataError(head.damage)
        if head.page and head.damage:
            warning = "The last change to this page is damaged in the store, so this is the page as it was before."
            return head.page.model_copy(update={"warnings": (*head.page.warnings, warning)})
        return head.page

    def get(self, id: str) -> KeptPage:
        """A page. Raises `NotFoundError` if it is not there."""
        return _present(id, self.find(id))

    def has(self, id: str) -> bool:
        """Whether a page is there."""
        return self.find(id) is not None

    def is_complete(self, id: str) -> bool:
        """Whether a page is there with its image and a model's reading, so that adding it again would mend nothing."""
        files = self._revisions.files(id)
        page = self._revisions.head(id, files).page
        return bool(page and page.model and self._revisions.has_image(page, files))

    def _earlier(self, page: KeptPage, revision: int) -> KeptPage:
        if not page.first_revision <= revision <= page.revision:
            raise NotFoundError(f"The page has no revision {revision}.")
        return _present(page.id, self._revisions.read(page.id, revision))

    def history(self, id: str, line_id: str) -> list[KeptLine]:
        """Every state that a line has had, the newest first. `Restore` takes the `revision` of one."""
        page = self.get(id)
        found = [page.line(line_id)]
        revision = found[0].revision - 1
        while revision >= page.first_revision:
            try:
                line = self._earlier(page, revision).find(line_id)
            except DataError:  # A damaged revision hides none of those before it.
                revision -= 1
                continue
            if line is None:
                break
            found.append(line)
            revision = line.revision - 1
        return found

    def _file(self, page: KeptPage, name: str) -> bytes:
        if not page.image or not (content := self.store.get(self._revisions.key(page.id, name))):
            raise NotFoundError(f"The image of {page.name} is missing; add the file again to restore it.")
        return content

    def image_of(self, page: KeptPage) -> bytes:
        """The JPEG or PNG file of a page."""
        return self._file(page, page.image)

    def image(self, id: str) -> tuple[bytes, str]:
        """The file of a page's image, and its media type."""
        page = self.get(id)
        return self.image_of(page), images.MEDIA_TYPES[page.suffix]

    def thumbnail(self, id: str) -> bytes:
        """A small upright JPEG of a page."""
        page = self.get(id)
        return self._file(page, thumbnail_name(page.image))

    def picture_of(self, page: KeptPage) -> Picture:
        """A page's image, decoded."""
        try:
            picture = first_picture(self.image_of(page))
        except ImageError as error:
            raise DataError(f"Cannot read the image of {page.name}: {error}.") from error
        return picture._replace(number=page.number, dpi=page.dpi, pixel_aspect=page.pixel_aspect)

    def picture(self, id: str) -> Picture:
        """The decoded image of the page with an id."""
        return self.picture_of(self.get(id))

    def crop(self, id: str, box: Box) -> bytes:
        """An upright JPEG of a word or a line. In a margin note, it is turned as that note is."""
        page = self.get(id)
        around = (line.rotation for line in page.shown_lines if holds_centre(line.outline, box))
        return images.crop(self.picture_of(page), box, next(around, page.rotation))

    def exported(self, ids: Iterable[str]) -> Iterator[tuple[Page, Picture]]:
        """Pages with their corrections, as `hastalipi.export.formats.formatted` takes them."""
        return ((as_page(page), self.picture_of(page)) for page in map(self.get, ids))

    # Many pages

    def _indexed(self) -> Index:
        self._migration.migrate_all()
        return self._index

    def totals(self) -> listing.Totals:
        """The size of the collection, and the progress of its checking."""
        return self._indexed().query(listing.totals)

    def documents(self, offset: int = 0, limit: int | None = 50) -> list[listing.DocumentSummary]:
        """The documents, the newest first."""
        return self._indexed().query(lambda database: listing.documents(database, offset, limit))

    def pages(self, document: str | None = None, offset: int = 0, limit: int | None = 200) -> list[listing.PageSummary]:
        """The pages of one document, or of all documents in the order in which these were added."""
        return self._indexed().query(lambda database: listing.pages(database, document, offset, limit))

    def page_ids(self, document: str | None = None) -> list[str]:
        """The ids of all pages, or of one document's."""
        return [page.id for page in self.pages(document, limit=None)]

    def each_page(self, ids: Iterable[str]) -> Iterator[KeptPage]:
        """Some pages, less those that were removed or damaged since their ids were listed."""
        for id in ids:
            with suppress(DataError):
                yield self.get(id)

    def next_to_check(self, limit: int = 20, document: str | None = None) -> list[listing.DoubtfulLine]:
        """The unchecked lines that are expected to have the most wrong words, which also teach the model most."""
        return self._indexed().query(lambda database: listing.doubtful_lines(database, document, limit))

    def search(self, words: str, offset: int = 0, limit: int | None = 200) -> list[search.Hit]:
        """Where some words stand, the best hit first. With several words, only pages that have all of them count."""
        query = search.query_words(words)
        return self._indexed().query(lambda database: search.search(database, query, offset, limit))

    def errors(self) -> list[DataError]:
        """An error for each record that cannot be opened and each image that is missing. They block no other page."""
        errors = self._migration.migrate_all()
        rows = self._index.query(lambda database: database.execute("SELECT message, newer FROM problems").fetchall())
        return errors + [(NewerFormatError if newer else DataError)(message) for message, newer in rows]

    def problems(self) -> list[str]:
        """The sentences of `errors`."""
        return list(map(str, self.errors()))
