"""``hastalipi collection``."""

from __future__ import annotations

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from hastalipi.cli.common import (
    AsJson,
    DigitsOption,
    HintsFile,
    Inputs,
    Jobs,
    Model,
    Paragraphs,
    print_json,
    print_table,
    warn,
)
from hastalipi.environment import thread_count
from hastalipi.errors import DataError, ImageError
from hastalipi.export.formats import Format

if TYPE_CHECKING:
    from hastalipi.collection import Collection

app = typer.Typer(
    no_args_is_help=True, help="Keep pages in the store, to search them, correct them and learn from them."
)

EMPTY = "The collection is empty; add pages with `hastalipi collection add`, or on the page of `hastalipi serve`."


def open_collection() -> Collection:
    """The collection of the store that the environment names."""
    from hastalipi.collection import Collection
    from hastalipi.store import open_store

    return Collection(open_store(patience=5))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@app.command()
def add(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Images, PDFs, or folders of them.")],
    model: Model = None,
    hints: HintsFile = None,
    jobs: Jobs = None,
) -> None:
    """Read pages and keep them. Pages that are kept already are skipped, so a run can be repeated after a stop.

    Each new page's id is printed. A file that cannot be read is named, the others are kept, and the exit code is 1.
    """
    from hastalipi.collection.adding import AlreadyKept, add_files
    from hastalipi.progress import tracked
    from hastalipi.reading.language.hints import Hints
    from hastalipi.reading.options import Options
    from hastalipi.registry.references import fetch

    collection, inputs, added, skipped = open_collection(), Inputs(), 0, 0
    options = Options(hints=Hints.from_file(hints) if hints else None)
    files = inputs.files(paths, without=list(filter(None, [collection.store.local_path("")])))
    for result in tracked(add_files(collection, files, fetch(model), options, jobs or thread_count()), "pages added"):
        if isinstance(result, ImageError):
            inputs.complain(result)
        elif isinstance(result, AlreadyKept):
            skipped += 1
        else:
            added += 1
            print(f"{result.id}  {result.name}", flush=True)
            for warning in result.warnings:
                warn(f"{result.source}, page {result.number}: {warning}")
    already = f", and skipped {_counted(skipped, 'file')} that the collection has already" if skipped else ""
    total = collection.totals().pages  # This also indexes the new pages now, and not at the first search.
    print(f"Added {_counted(added, 'page')}{already}. It has {_counted(total, 'page')} in all.", file=sys.stderr)
    raise typer.Exit(int(inputs.failed))


@app.command("list")
def list_pages(as_json: AsJson = False) -> None:
    """List the pages, with the model that read each and how many of its lines people have checked."""
    collection = open_collection()
    pages = collection.pages(limit=None)
    for problem in collection.problems():
        warn(problem)
    if as_json:
        print_json([page.model_dump(mode="json") for page in pages])
    elif not pages:
        print(EMPTY, file=sys.stderr)
    else:
        print_table(
            ["id", "source", "page", "lines", "checked", "confidence", "model"],
            [
                [
                    page.id,
                    page.source,
                    page.number,
                    page.lines,
                    page.checked,
                    f"{page.confidence:.0%}",
                    page.model or "-",
                ]
                for page in pages
            ],
        )


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    format: Annotated[Format, typer.Option(help="What to write.")] = "text",
    paragraphs: Paragraphs = False,
    digits: DigitsOption = "written",
) -> None:
    """Write a file for each document, with all corrections, and print its name."""
    from hastalipi.collection import exporting

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise DataError(f"{folder} is not an empty folder; export into a new one.")
    collection, inputs = open_collection(), Inputs()
    for problem in collection.problems():
        inputs.complain(problem)
    if not collection.totals().pages:
        raise DataError(EMPTY)
    for result in exporting.export(collection, folder, format, paragraphs=paragraphs, digits=digits, warn=warn):
        if isinstance(result, DataError):
            inputs.complain(result)
        else:
            print(result, flush=True)
    raise typer.Exit(int(inputs.failed))


@app.command()
def remove(
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The ids of pages or of documents.")],
) -> None:
    """Remove pages for good, with their images, their corrections and their history."""
    collection, inputs, removed = open_collection(), Inputs(), 0
    for id in dict.fromkeys(ids):
        if not (count := int(collection.remove(id)) or collection.remove_document(id)):
            inputs.complain(f"The collection has no page or document {id}; `hastalipi collection list` shows the ids.")
        removed += count
    print(f"Removed {_counted(removed, 'page')}.")
    raise typer.Exit(int(inputs.failed))


@app.command()
def reread(model: Model = None, hints: HintsFile = None) -> None:
    """Read the pages again with the champion. No line that a person touched is changed.

    Pages that were read by a model of another name are left alone, unless --model is given.
    """
    from hastalipi.collection import rereading
    from hastalipi.progress import tracked
    from hastalipi.reading.reader import Reader

    collection, reader = open_collection(), Reader.load(model)
    ids = rereading.outdated_pages(collection, reader.name, any_name=model is not None)
    result = rereading.reread(collection, reader, tracked(ids, "pages read"), hints)
    print(f"{reader.name} has read {_counted(result.pages, 'page')} again.")
    raise typer.Exit(int(bool(result.failed)))


@app.command()
def benchmark(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Page images, each with a .gt.txt beside it.")],
    model: Model = None,
    pages: Annotated[
        list[int] | None, typer.Option(metavar="N", min=1, help="Also time it at this size. It can be given again.")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Measure the search on transcribed pages, in a temporary collection. The store is not changed."""
    from hastalipi.collection import Collection, KeptPage
    from hastalipi.collection.adding import add_files
    from hastalipi.collection.benchmark import accuracy, copies, speed
    from hastalipi.folders import find_images
    from hastalipi.progress import tracked
    from hastalipi.reading.options import Options
    from hastalipi.registry.references import fetch
    from hastalipi.store import FolderStore
    from hastalipi.textfiles import read_text

    inputs, files = (
        Inputs(),
        [file for path in paths for file in (find_images(path).files if path.is_dir() else [path])],
    )
    transcripts = {path: read_text(text) for path in files if (text := path.with_suffix(".gt.txt")).exists()}
    with TemporaryDirectory() as folder:
        collection, kept = Collection(FolderStore(Path(folder, "store")), index_folder=Path(folder)), []
        for result in add_files(collection, transcripts, fetch(model), Options(), jobs or thread_count()):
            if isinstance(result, KeptPage):
                kept.append(result)
            elif isinstance(result, ImageError):
                inputs.complain(result)
        if not kept:
            raise DataError("There is no page with a transcript; put page.gt.txt beside page.jpg.")
        found = accuracy(collection, {page.id: transcripts[Path(page.source)] for page in kept})
        print(
            f"{found.queries:,} queries on {len(kept):,} pages:"
            f" recall {found.recall:.1%}, precision {found.precision:.1%}."
        )
        rows = []
        for size in sorted(pages or []):
            for new in tracked(copies(kept, range(collection.totals().pages, size)), "pages copied"):
                collection.add(new)
            count, *figures = speed(collection, kept)
            rows.append([f"{count:,}", *(f"{figure:.1f}" for figure in figures)])
    if rows:
        print_table(
            ["pages", "median query, ms", "slowest word, ms", "slowest pair, ms", "lists, ms", "lists, MB"], rows
        )
    raise typer.Exit(int(inputs.failed))
