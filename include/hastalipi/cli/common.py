"""What several commands share."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import typer

from hastalipi.errors import SettingsError
from hastalipi.export.formats import Digits
from hastalipi.folders import PassedOver, find_images

NO_CORRECTIONS = "The store has no corrections; make some on the review page of `hastalipi serve`."

Model = Annotated[
    str | None,
    typer.Option(
        metavar="REF",
        help="name@alias, name@7, a pulled folder or starter.  [default: bangla@champion, or else starter]",
    ),
]
EngineName = Annotated[Literal["fused", "hybrid", "sequence", "student"], typer.Option(help="How to read words.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many processes read.  [default: one for each core]")
]
Paragraphs = Annotated[
    bool, typer.Option("--paragraphs", help="Join the lines of each paragraph, and its hyphenated words.")
]
HintsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Favour the names in this list, one a line, without forcing them.")
]
DigitsOption = Annotated[Digits, typer.Option(help="Give digits as they were written, or as 0 to 9.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Data = Annotated[
    Path | None, typer.Option(metavar="DIR", help="A folder with a datasets.yaml, or one set of words, lines or pages.")
]
Profile = Annotated[
    str | None, typer.Option(metavar="NAME", help="quick, cpu or paper.  [default: cpu with data, else quick]")
]
Config = Annotated[Path | None, typer.Option(metavar="FILE", help="A YAML file of changes to the profile.")]


def warn(message: str) -> None:
    """Print a warning, which leaves the exit code alone."""
    print(f"Warning: {message}", file=sys.stderr)


class Inputs:
    """The files that a command was given, and whether any has failed."""

    def __init__(self) -> None:
        self.failed = False

    def complain(self, message: object) -> None:
        """Print an error. The command goes on with the other files, and should then exit with 1."""
        print(message, file=sys.stderr)
        self.failed = True

    def files(self, paths: Iterable[Path], without: Sequence[Path] = ()) -> Iterator[Path]:
        """Each path, or for a folder its images and PDFs. What a folder holds besides is named on standard error."""
        for path in paths:
            if str(path) == "-" or not os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises if a name is too long.
                yield path
                continue
            found = find_images(path, without=without)
            outputs = [each for each in without if each.is_dir() and path.resolve() in each.resolve().parents]
            for item in [*found.passed_over, *(PassedOver(each, "the output goes there") for each in outputs)]:
                print(item, file=sys.stderr)
            self.failed |= found.failed
            if not found.files and not found.failed:
                self.complain(f"There are no images or PDFs in {path}.")
            yield from found.files


def require_training(command: str) -> None:
    """Stop unless the ``train`` extra is installed."""
    if not all(map(find_spec, ("airflow", "torch", "great_expectations", "pyarrow"))):
        raise SettingsError(
            f'`hastalipi {command}` needs the training extra: install again with [train], as in pip install ".[train]".'
        )


def check_choices(data: Path | None, profile: str | None, config: Path | None) -> None:
    """Report a mistake in the options now, and not after Airflow has started."""
    from hastalipi.datasets.catalog import read_catalog
    from hastalipi.settings.workflow import load_settings
    from hastalipi.store import open_store

    load_settings(profile or "cpu", config)
    if data:
        read_catalog(data)
    open_store(patience=5).entries("snapshots/")


def print_json(value: object) -> None:
    """Print a result for programs."""
    print(json.dumps(value, ensure_ascii=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a result for people. No cell is cut short or taken for markup."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*header, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console(width=10_000).print(table)
