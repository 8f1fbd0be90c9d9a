"""``hastalipi read``."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count, groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hastalipi.cli.common import DigitsOption, EngineName, HintsFile, Inputs, Jobs, Model, Paragraphs, warn
from hastalipi.environment import thread_count
from hastalipi.errors import ImageError, SettingsError
from hastalipi.export.formats import BINARY, SUFFIXES, WITH_GRAPHEMES, Format, format_of_name, formatted
from hastalipi.files import fitting_name, replacing

if TYPE_CHECKING:
    from hastalipi.export.pdf import Pictured
    from hastalipi.reading.results import Page

    Writer = Callable[[Iterable[Pictured]], Iterator[bytes]]


def _reported(results: Iterable[Pictured | ImageError], inputs: Inputs) -> Iterator[Pictured]:
    """The pages that were read. Errors and warnings go to standard error, and the advice to install an extra once."""
    from hastalipi.export.jsonl import page_name
    from hastalipi.reading.assembly.page_warnings import NEEDS_ENGLISH

    said: set[str] = set()
    for result in results:
        if isinstance(result, ImageError):
            inputs.complain(result)
            continue
        for warning in result[0].warnings:
            if warning not in said:
                warn(f"{page_name(result[0])}: {warning}")
            said |= {warning} & {NEEDS_ENGLISH}
        yield result


def _free_path(folder: Path, page: Page, suffix: str) -> Path:
    """A name after the page's source that no file has yet, so that nothing is ever overwritten."""
    folder.mkdir(parents=True, exist_ok=True)
    stem, number = Path(page.source).stem.strip("<>"), f"-page{page.number}" if page.number > 1 else ""
    names = (fitting_name(stem, f"{number}{f'-{copy}' if copy > 1 else ''}{suffix}") for copy in count(1))
    return next(path for name in names if not (path := folder / name).exists())


def _with_overlays(pages: Iterable[Pictured], folder: Path, least: float | None) -> Iterator[Pictured]:
    from hastalipi.export.overlay import overlay

    for page, picture in pages:
        overlay(page, picture.image, 0.5 if least is None else least).save(_free_path(folder, page, ".png"))
        yield page, picture


def _documents(pages: Iterable[Pictured], format: Format) -> Iterator[Iterator[Pictured]]:
    """The pages of each output file: those of one input for an office file or a PDF, and otherwise one page."""
    if format == "pdf":
        from hastalipi.export.pdf import by_document

        return by_document(pages)
    if format in ("docx", "csv", "xlsx"):
        return (group for _, group in groupby(pages, lambda pictured: pictured[0].source))
    return (iter([page]) for page in pages)


def _write_file(pieces: Iterable[bytes], path: Path) -> None:
    with replacing(path) as partial_file, partial_file.open("wb") as file:
        file.writelines(pieces)


def _write_files(pages: Iterable[Pictured], folder: Path, format: Format, write: Writer, inputs: Inputs) -> None:
    """Standard output gets only the names of the files, for scripts. Standard error says where each came from."""
    from hastalipi.export.jsonl import page_name

    for document in _documents(pages, format):
        first = next(document)
        path = _free_path(folder, first[0], SUFFIXES[format])
        try:
            _write_file(write(chain([first], document)), path)
        except ImageError as error:
            inputs.complain(error)
        else:
            print(f"{page_name(first[0])} -> {path}", file=sys.stderr)
            print(path, flush=True)


def _check_destination(format: Format, output: Path | None, output_file: Path | None) -> None:
    if output and output_file:
        raise SettingsError("Give either --output or --output-file, and not both.")
    if output and output.exists() and not output.is_dir():
        raise SettingsError(f"--output takes a folder, and {output} is a file.")
    if output_file and output_file.exists():
        raise SettingsError(f"{output_file} exists already; remove it, or give another name.")
    if format in BINARY and not (output or output_file) and sys.stdout.isatty():
        raise SettingsError(
            f"A {format.upper()} file cannot be shown in a terminal; add --output DIR or --output-file."
        )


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
    format: Annotated[
        Format | None, typer.Option(help="What to write.  [default: by the suffix of --output-file, or else text]")
    ] = None,
    overlay: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also draw each page's reading into this folder.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a file for each page or document here, and print its name."),
    ] = None,
    single_column: Annotated[
        bool, typer.Option("--single-column", help="Read straight across: no columns, tables or notes.")
    ] = False,
    no_rotate: Annotated[bool, typer.Option("--no-rotate", help="Read each page the way up that it is.")] = False,
    min_confidence: Annotated[
        float | None, typer.Option(metavar="X", min=0, max=1, help="Mark the words with less confidence, as [word?].")
    ] = None,
    jobs: Jobs = None,
    output_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write everything to this one new file, and print its name.")
    ] = None,
    paragraphs: Paragraphs = False,
    hints: HintsFile = None,
    digits: DigitsOption = "written",
) -> None:
    """Read handwriting. A file that cannot be read is named, the others are read, and the exit code is 1."""
    gc.set_threshold(50_000)  # Reading makes many small objects and few cycles, so collections can be rare.
    from hastalipi.progress import tracked
    from hastalipi.reading.language.hints import Hints
    from hastalipi.reading.language.word_lists import WordList
    from hastalipi.reading.options import Options
    from hastalipi.reading.pool import stream_in_processes
    from hastalipi.registry.references import fetch

    format = format or (format_of_name(output_file) if output_file else None) or "text"
    _check_destination(format, output, output_file)
    if hints and (lexicon or no_spell):
        raise SettingsError("--hints works through the speller, so it cannot be used with --lexicon or --no-spell.")
    options = Options(
        engine,
        not no_spell,
        WordList.from_file(lexicon) if lexicon else None,
        graphemes=format in WITH_GRAPHEMES or overlay is not None,
        single_column=single_column,
        rotate=not no_rotate,
        hints=Hints.from_file(hints) if hints else None,
    )
    inputs = Inputs()
    sources = (
        sys.stdin.buffer.read() if str(path) == "-" else path
        for path in inputs.files(files, without=[folder for folder in (output, overlay) if folder])
    )
    images = format == "pdf" or overlay is not None
    results = stream_in_processes(fetch(model), sources, level, options, jobs or thread_count(), images)
    pages = _reported(tracked(results, "pages read"), inputs)
    gc.freeze()  # This spares the garbage collector from walking all that was imported, again and again.
    if overlay:
        pages = _with_overlays(pages, overlay, min_confidence)
    write = partial(formatted, format=format, least=min_confidence, paragraphs=paragraphs, digits=digits, warn=warn)
    if output:
        _write_files(pages, output, format, write, inputs)
    elif output_file:
        if first := next(pages, None):  # Where nothing could be read, no empty file is left.
            _write_file(write(chain([first], pages)), output_file)
            print(output_file)
    else:
        for piece in write(pages):
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    raise typer.Exit(int(inputs.failed))
