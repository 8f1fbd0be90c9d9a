"""The ``hastalipi`` command. Each command imports what it needs when it runs, so that ``--help`` is instant."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from hastalipi import __version__
from hastalipi.cli import (
    benchmark,
    collection,
    data,
    evaluate,
    form,
    read,
    registry,
    search,
    serve,
    study,
    train,
    transcribe,
    up,
)
from hastalipi.errors import HastalipiError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    read.read,
    transcribe.transcribe,
    search.search,
    serve.serve,
    train.train,
    evaluate.evaluate,
    up.up,
    study.study,
    benchmark.benchmark,
):
    app.command()(command)
app.add_typer(collection.app, name="collection")
app.add_typer(data.app, name="data")
app.add_typer(form.app, name="form")
app.add_typer(registry.app, name="registry")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hastalipi {__version__}")
        raise typer.Exit


@app.callback()
def _hastalipi(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Read Bangla handwriting, and keep the reader trained."""


def main() -> None:
    """Run the command line. Results go to standard output; progress and mistakes to standard error."""
    # numpy's own threads only get in the way of the small matrices here, and cost time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    logger = logging.getLogger("hastalipi")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    try:
        app()
    except HastalipiError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"Cannot use {error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
