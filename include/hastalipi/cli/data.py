"""``hastalipi data``."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from hastalipi.cli.common import NO_CORRECTIONS, AsJson, Config, print_json, print_table, require_training
from hastalipi.errors import DataError

app = typer.Typer(no_args_is_help=True, help="Work with data sets.")

_SHOWN = 50


@app.command()
def check(
    path: Annotated[
        Path, typer.Argument(help="A folder with a datasets.yaml, or one set: a folder, a table or a zip.")
    ],
    as_json: AsJson = False,
    config: Config = None,
) -> None:
    """Validate data as ingestion would, and store nothing. The exit code is 1 if ingestion would fail."""
    require_training("data check")
    from hastalipi.datasets.catalog import read_catalog
    from hastalipi.datasets.rows import write_rows
    from hastalipi.datasets.sample import SPLITS
    from hastalipi.settings.workflow import load_settings

    most_rejected, entries = load_settings("cpu", config).most_rejected, read_catalog(path)
    with TemporaryDirectory() as folder:
        files = {name: Path(folder, str(number)) for number, name in enumerate(entries)}
        kinds = {name: write_rows(name, entry, files[name]) for name, entry in entries.items()}
        from hastalipi.datasets.validation import ReadSet, validate

        verdict, _ = validate(
            {name: ReadSet(files[name], kinds[name], entries[name].role) for name in entries}, most_rejected
        )
    if as_json:
        print_json(verdict.model_dump())
    else:
        print_table(
            ["set", "kind", "role", *SPLITS, "writers", "set aside"],
            [
                [
                    name,
                    each.kind,
                    each.role,
                    *(each.splits.get(split, 0) for split in SPLITS),
                    each.writers,
                    each.rejected,
                ]
                for name, each in verdict.sets.items()
            ],
        )
        for row in verdict.rejected[:_SHOWN]:
            print(f"{row.set}: {row.where}: {row.reason}")
        for row in verdict.passed_over[:_SHOWN]:
            print(f"{row.set}: {row.where}: passed over: {row.reason}")
        passed_over = f", {len(verdict.passed_over):,} passed over" if verdict.passed_over else ""
        hidden = len(verdict.rejected[_SHOWN:]) + len(verdict.passed_over[_SHOWN:])
        more = f"; --json lists the other {hidden:,}" if hidden else ""
        print(f"{verdict.accepted:,} rows accepted, {len(verdict.rejected):,} set aside{passed_over}{more}.")
    for failure in verdict.failures[:_SHOWN]:
        print(failure, file=sys.stderr)
    raise typer.Exit(int(bool(verdict.failures)))


@app.command()
def export(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Write the corrections in the store as images with PAGE XML."""
    from hastalipi.corrections.shelf import Corrections
    from hastalipi.store import open_store

    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise DataError(f"{folder} is not an empty folder; export into a new one.")
    corrections = Corrections(open_store(patience=5))
    if not (pages := corrections.pages()):
        raise DataError(NO_CORRECTIONS)
    corrections.export(pages, folder)
    print(f"{sum(len(page.lines) for page in pages):,} lines of {len(pages):,} pages are in {folder}.")
