"""Writing the collection to a folder, with all corrections: one file for each document."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from hastalipi.collection.collection import Collection
from hastalipi.collection.listing import DocumentSummary
from hastalipi.collection.results import as_page
from hastalipi.errors import DataError, ImageError
from hastalipi.export.formats import SUFFIXES, Format, exported, formatted
from hastalipi.files import fitting_name, replacing


def _parts(document: DocumentSummary) -> list[str]:
    """The folders and the name of a source, less all that could lead out of the folder that is written."""
    parts = re.split(r"[/\\]", re.sub(r"[\0:]", "", document.source))
    return [fitting_name(part, "") for part in parts if part.strip(". ")] or [document.id]


def _relative_names(documents: Sequence[DocumentSummary]) -> list[Path]:
    """The sources' paths below the folder that they all share."""
    names = list(map(_parts, documents))
    levels = zip(*(parts[:-1] for parts in names), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return [Path(*parts[shared:]) for parts in names]


def _write(name: Path, ending: str, pieces: Iterable[bytes]) -> Path:
    """Write a file whole, under a name that no other file has."""
    names = (fitting_name(name.stem, f"{f'-{copy}' if copy > 1 else ''}{ending}") for copy in count(1))
    path = next(path for each in names if not (path := name.with_name(each)).exists())
    with replacing(path) as partial, partial.open("wb") as file:
        file.writelines(pieces)
    return path


def _files(collection: Collection, ids: list[str], name: Path, format: Format, **options: Any) -> Iterator[Path]:
    if format == "pdf":
        yield _write(name, SUFFIXES[format], formatted(collection.exported(ids), format, **options))
    elif format != "page":
        pages = [as_page(collection.get(id)) for id in ids]
        yield _write(name, SUFFIXES[format], [exported(pages, format, **options)])
    else:  # PAGE XML holds one page, and the tools that open it want that page's image beside it.
        for page in map(collection.get, ids):
            number = f"-page{page.number}" if page.number > 1 else ""
            image = _write(name, f"{number}.{page.suffix}", [collection.image_of(page)])
            yield _write(
                image, SUFFIXES[format], [exported([replace(as_page(page), source=image.name)], format, **options)]
            )


def export(collection: Collection, folder: Path, format: Format, **options: Any) -> Iterator[Path | DataError]:
    """Write every document, and yield each file or why it could not be written. `options` are those of `formatted`."""
    documents = collection.documents(limit=None)[::-1]
    for document, name in zip(documents, _relative_names(documents), strict=True):
        try:
            yield from _files(collection, collection.page_ids(document.id), folder / name, format, **options)
        except (DataError, ImageError) as error:
            yield DataError(f"{document.source} was not exported: {error}")
