"""``hastalipi read``."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hastalipi.cli.common import EngineName, Jobs, Model
from hastalipi.environment import thread_count
from hastalipi.errors import ImageError, SettingsError
from hastalipi.export.formats import SUFFIXES, WITH_GRAPHEMES, Format, formatted

if TYPE_CHECKING:
    from hastalipi.imaging.decode import Picture
    from hastalipi.reading.results import Page


class _Batch:
    """The files of one call, and whether any has failed."""

    def __init__(self) -> None:
        self.failed = False
        self._said: set[str] = set()

    def complain(self, message: object) -> None:
        print(message, file=sys.stderr)
        self.failed = True

    def files(self, paths: Iterable[Path]) -> Iterator[Path | bytes]:
        from hastalipi.imaging.decode import IMAGE_SUFFIXES, visible_files

        for path in paths:
            if not path.is_dir():
                yield sys.stdin.buffer.read() if str(path) == "-" else path
            elif found := [file for file in visible_files(path) if file.suffix.lower() in {*IMAGE_SUFFIXES, ".pdf"}]:
                yield from found
            else:
                self.complain(f"There are no images or PDFs in {path}.")

    def pages(self, results: Iterable[tuple[Page, Picture] | ImageError]) -> Iterator[tuple[Page, Picture]]:
        for result in results:
            if isinstance(result, ImageError):
                self.complain(result)
            else:
                self._warn(result[0])
                yield result

    def _warn(self, page: Page) -> None:
        from hastalipi.export.jsonl import printable
        from hastalipi.reading.text.doubts import NEEDS_ENGLISH

        where = printable(page.source) + (f", page {page.number}" if page.number > 1 else "")
        for warning in page.warnings:
            if warning not in self._said:
                print(f"Warning: {where}: {warning}", file=sys.stderr)
            self._said |= {warning} & {NEEDS_ENGLISH}


def _free_path(folder: Path, page: Page, suffix: str) -> Path:
    """A name after the page's source that no file has yet, so that nothing is ever overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = Path(page.source).stem.strip("<>") + (f"-page{page.number}" if page.number > 1 else "")
    return next(path for n in count(1) if not (path := folder / f"{stem}{f'-{n}' if n > 1 else ''}{suffix}").exists())


def _with_overlays(
    pages: Iterable[tuple[Page, Picture]], folder: Path, least: float | None
) -> Iterator[tuple[Page, Picture]]:
    from hastalipi.export.overlay import overlay

    for page, picture in pages:
        overlay(page, picture.image, 0.5 if least is None else least).save(_free_path(folder, page, ".png"))
        yield page, picture


def _write_files(pages: Iterable[tuple[Page, Picture]], folder: Path, format: Format, least: float | None) -> None:
    """A file for each page. A PDF that gets text stays one document."""
    documents: Iterable[Iterator[tuple[Page, Picture]]] = (iter([page]) for page in pages)
    if format == "pdf":
        from hastalipi.export.pdf import by_document

        documents = by_document(pages)
    for document in documents:
        first = next(document)
        content = b"".join(formatted(chain([first], document), format, least))
        (path := _free_path(folder, first[0], SUFFIXES[format])).write_bytes(content)
        print(path)


def read(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Images, PDFs, folders of them, or - for standard input.")
    ],
    model: Model = None,
    engine: EngineName = "fused",
    level: Annotated[
        Literal["auto", "character", "word", "line", "page"], typer.Option(help="What each image shows.")
    ] = "auto",
    no_spell: Annotated[bool, typer.Option("--no-spell", help="Read without the speller.")] = False,
    lexicon: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read only the entries of this list, one a line.")
    ] = None,
    format: Annotated[Format, typer.Option(help="What to write.")] = "text",
    overlay: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw each page's reading into this folder.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a file for each page here, and print its name.")
    ] = None,
    single_column: Annotated[
        bool, typer.Option("--single-column", help="Read straight across, and look for no columns or notes.")
    ] = False,
    no_rotate: Annotated[bool, typer.Option("--no-rotate", help="Read each page the way up that it is.")] = False,
    min_confidence: Annotated[
        float | None, typer.Option(metavar="X", min=0, max=1, help="Mark the words with less confidence, as [word?].")
    ] = None,
    jobs: Jobs = None,
) -> None:
    """Read handwriting. A file that cannot be read is named, the others are read, and the exit code is 1."""
    from hastalipi.progress import tracked
    from hastalipi.reading.pool import stream_in_processes
    from hastalipi.reading.spelling.speller import WordList
    from hastalipi.reading.text.words import Options
    from hastalipi.registry.references import fetch

    if format == "pdf" and not output and sys.stdout.isatty():
        raise SettingsError("A PDF cannot be shown in a terminal; add > out.pdf, or --output DIR.")
    boxed = format in WITH_GRAPHEMES or overlay is not None
    options = Options(
        engine,
        not no_spell,
        WordList.from_file(lexicon) if lexicon else None,
        graphemes=boxed,
        single_column=single_column,
        rotate=not no_rotate,
    )
    batch = _Batch()
    images, jobs = format == "pdf" or overlay is not None, jobs or thread_count()
    results = stream_in_processes(fetch(model), batch.files(files), level, options, jobs, images)
    pages = batch.pages(tracked(results, "pages read"))
    gc.freeze()  # Spares the collector from walking all that was imported, again and again.
    if overlay:
        pages = _with_overlays(pages, overlay, min_confidence)
    if output:
        _write_files(pages, output, format, min_confidence)
    else:
        for piece in formatted(pages, format, min_confidence):
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    raise typer.Exit(int(batch.failed))
