"""Reading the kept pages again with a newer model. Lines that people touched stay as they are."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from hastalipi.collection.collection import Collection
from hastalipi.collection.records import KeptPage, NotFoundError
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import Source
from hastalipi.reading.reader import Reader
from hastalipi.registry.references import DEFAULT_NAME, STARTER

log = logging.getLogger(__name__)


class Reread(NamedTuple):
    """How many pages were read again, and how many could not be."""

    pages: int = 0
    failed: int = 0


def _name(model: str | None) -> str:
    """The registry name that a model stands for. `starter` and no model at all give way to the default one."""
    return DEFAULT_NAME if model in (None, STARTER) else str(model).partition("@")[0]


def outdated_pages(collection: Collection, model: str, any_name: bool = False) -> list[str]:
    """The ids of the pages that another version of a model read last, less those on which every line is checked.

    A page that was read under another name, such as by a model for one hand, counts only with `any_name`.
    """
    return [
        page.id
        for page in collection.pages(limit=None)
        if page.model != model
        and (any_name or _name(page.model) == _name(model))
        and not (page.model and 0 < page.lines == page.checked)
    ]


def _source(collection: Collection, page: KeptPage) -> Source:
    if page.pixel_aspect == 1:
        return collection.image_of(page)
    # The pixels of a fax are not square, which the kept image file does not say.
    image, across = collection.picture_of(page).image, page.dpi or 1
    image.info["dpi"] = (across, across / page.pixel_aspect)
    return image


def reread(collection: Collection, reader: Reader, ids: Iterable[str], hints: Path | None = None) -> Reread:
    """Read some pages again, one revision each. A page that this model has read already is skipped."""
    done = failed = 0
    for page in collection.each_page(ids):
        if page.model == reader.name:
            continue
        try:
            reading = reader.read(_source(collection, page), hints=hints).pages[0]
        except (NotFoundError, ImageError) as error:
            if collection.has(page.id):
                log.warning("Page %s was not read again: %s", page.id, error)
                failed += 1
            continue
        done += collection.reread(page.id, reading, reader.name) is not None
    return Reread(done, failed)
