"""Reading files into the collection."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from hastalipi.collection.collection import Collection
from hastalipi.collection.readings import prepare_page
from hastalipi.collection.records import KeptPage, document_id, page_id
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import OnePage, extent
from hastalipi.reading.options import Options
from hastalipi.reading.pool import stream_in_processes
from hastalipi.registry.bundle import Bundle
from hastalipi.registry.references import name_of


class AlreadyKept(NamedTuple):
    """A file whose pages are all in the collection, under this name or another."""

    path: Path


def _unread_parts(collection: Collection, path: Path, seen: set[str]) -> list[Any]:
    """The file, or those of its pages that an interrupted run did not get to, or nothing."""
    try:
        content = path.read_bytes()
    except OSError:
        return [path]  # The reader says what is wrong with it.
    if (document := document_id(content)) in seen:  # Its copy may still be on its way through the reader.
        return []
    seen.add(document)
    numbers = range(1, extent(path)[0] + 1)
    missing = [number for number in numbers if not collection.is_complete(page_id(content, number))]
    return [path] if len(missing) == len(numbers) else [OnePage(path, number) for number in missing]


def add_files(
    collection: Collection, paths: Iterable[Path], bundle: Bundle, options: Options, jobs: int = 1
) -> Iterator[KeptPage | AlreadyKept | ImageError]:
    """Read and keep each page that is not kept yet. A file that cannot be read yields its error and stops no other."""
    skipped: list[AlreadyKept] = []

    def sources() -> Iterator[Any]:
        seen = set[str]()
        for path in paths:
            if parts := _unread_parts(collection, path, seen):
                yield from parts
            else:
                skipped.append(AlreadyKept(path))

    name, content = None, b""
    for result in stream_in_processes(bundle, sources(), "auto", options, jobs, images=True):
        if isinstance(result, ImageError):
            yield result
            continue
        page, picture = result
        if page.source != name:
            name, content = page.source, Path(page.source).read_bytes()
        yield collection.add(prepare_page(content, page, picture, name_of(bundle)))
    yield from skipped
