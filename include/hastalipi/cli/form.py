"""``hastalipi form``."""

from __future__ import annotations

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from hastalipi.cli.common import DigitsOption, Inputs, Model, warn
from hastalipi.errors import SettingsError

if TYPE_CHECKING:
    from hastalipi.forms.results import Copy

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Read filled forms into a spreadsheet.")

_LEADING_ZERO = re.compile("0[0-9]+")


def _require_extra() -> None:
    if not find_spec("cv2"):
        raise SettingsError(
            '`hastalipi form` needs the forms extra: install again with [forms], as in pip install ".[forms]".'
        )


@app.command()
def new(
    blank: Annotated[Path, typer.Argument(metavar="BLANK", help="An image or a PDF of the form, not filled in.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The form.yaml to write.")] = Path("form.yaml"),
    model: Model = None,
) -> None:
    """Find the fields of a blank form. Writes a form.yaml for you to check, and a picture of what was found."""
    _require_extra()
    from hastalipi.forms.drafting import draft_form
    from hastalipi.reading.reader import Reader

    fields, pictures = draft_form(blank, output, Reader.load(model))
    print(output, *pictures, sep="\n")
    print(f"Fields found: {len(fields)}. Check their names and kinds in {output}.", file=sys.stderr)


def _reported(copies: Iterable[Copy], paths: Sequence[Path], inputs: Inputs) -> Iterator[Copy]:
    """The copies with their problems printed, each under its file's name, or its path if the name is not unique."""
    counts = Counter(path.name for path in set(paths))
    for copy in copies:
        for problem in copy.problems:
            inputs.complain(problem)
        yield replace(copy, source=name) if counts[name := Path(copy.source).name] == 1 else copy


def _with_western_digits(copy: Copy) -> Copy:
    from hastalipi.export.digits import western

    return replace(copy, values={name: replace(each, text=western(each.text)) for name, each in copy.values.items()})


def _minding_zeros(copies: Iterable[Copy]) -> Iterator[Copy]:
    """Warn once of a value that a spreadsheet would shorten, since CSV has no way of marking it as text."""
    warned = False
    for copy in copies:
        if not warned and (warned := any(_LEADING_ZERO.fullmatch(each.text) for each in copy.values.values())):
            warn("Excel drops the leading zero of a number when it opens a CSV file; --format xlsx keeps it.")
        yield copy


@app.command()
def read(
    form: Annotated[Path, typer.Argument(metavar="FORM", help="The form.yaml.")],
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Photos, scans or PDFs of filled copies, or folders of them."),
    ],
    format: Annotated[Literal["csv", "xlsx", "json"], typer.Option(help="What to write.")] = "csv",
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, and not to standard output.")] = None,
    digits: DigitsOption = "written",
    min_confidence: Annotated[
        float | None,
        typer.Option(
            metavar="X", min=0, max=1, help="Name the fields with less confidence in `check`.  [default: 0.85]"
        ),
    ] = None,
    model: Model = None,
) -> None:
    """Write a row for each filled copy. A picture that is not this form is named, and the exit code is 1."""
    _require_extra()
    from hastalipi.files import replacing
    from hastalipi.forms import Form
    from hastalipi.forms.form import DOUBTFUL
    from hastalipi.forms.writers import WRITERS
    from hastalipi.progress import tracked
    from hastalipi.reading.reader import Reader

    if format == "xlsx" and not output and sys.stdout.isatty():
        raise SettingsError("A workbook cannot be shown in a terminal; add --output forms.xlsx.")
    if output and output.exists():
        raise SettingsError(f"{output} exists already and may hold your edits; delete it or choose another --output.")
    loaded = Form.load(form, Reader.load(model), DOUBTFUL if min_confidence is None else min_confidence)
    inputs = Inputs()
    paths = list(inputs.files(files))
    sources = (sys.stdin.buffer.read() if str(path) == "-" else path for path in paths)
    copies = _reported(tracked(loaded.read(sources), "copies read"), paths, inputs)
    if digits == "western":
        copies = map(_with_western_digits, copies)
    pieces = WRITERS[format](loaded.names, _minding_zeros(copies) if format == "csv" else copies)
    if output:
        with replacing(output) as partial, partial.open("wb") as file:
            file.writelines(pieces)
    else:
        for piece in pieces:
            sys.stdout.buffer.write(piece)
            sys.stdout.buffer.flush()
    raise typer.Exit(int(inputs.failed))
