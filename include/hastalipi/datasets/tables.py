"""Label tables in CSV, TSV, JSON Lines and xlsx. Every cell stays text: NA is not missing, and 007 is not 7."""

import csv
import json
import re
import zipfile
from collections.abc import Collection, Iterator, Mapping
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hastalipi.errors import DataError
from hastalipi.imaging.decode import IMAGE_SUFFIXES
from hastalipi.script import normalize
from hastalipi.textfiles import read_text

TABLE_SUFFIXES = (".csv", ".tsv", ".jsonl", ".ndjson", ".xlsx")

_HEADER_WITHIN = 30
_EASYOCR = ["filename", "words"]  # Its trainer parts a row at the first comma alone.
Cells = tuple[int, list[str]]
Columns = Mapping[str, Collection[str]]
"""For each column wanted, the names that it goes by, best first."""


class Row(NamedTuple):
    """One row of a table, numbered as an editor or a spreadsheet shows it."""

    number: int
    cells: dict[str, str]
    fault: str = ""


def _plain(name: str) -> str:
    return re.sub(r"[\s_\-.\"']", "", normalize(name).lower())


def _positions(header: list[str], columns: Columns) -> dict[str, int]:
    names = [_plain(cell) for cell in header]
    found = {
        column: [names.index(_plain(alias)) for alias in aliases if _plain(alias) in names]
        for column, aliases in columns.items()
    }
    return {column: positions[0] for column, positions in found.items() if positions}


def _line_cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)


def _delimited(text: str, delimiter: str) -> list[Cells]:
    reader = csv.reader(StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        rows = []
    # A label that is one unescaped quotation mark swallows the rows after it; then each line is taken by itself.
    swallowed = any(
        delimiter in cell.partition("\n")[2] and cell.startswith(("\n", delimiter))
        for _, cells in rows
        for cell in cells
    )
    if rows and not swallowed:
        return rows
    return [(number, _line_cells(line, delimiter)) for number, line in enumerate(text.split("\n"), start=1)]


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else str(cell.value)


def _sheets(path: Path) -> Iterator[list[Cells]]:
    import openpyxl

    try:
        with path.open("rb") as file:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                yield [(number, [_cell_text(cell) for cell in row]) for number, row in enumerate(sheet.iter_rows(), 1)]
    except (zipfile.BadZipFile, KeyError, OSError, ValueError, SyntaxError) as error:
        raise DataError(f"{path} is not a readable xlsx workbook.") from error


def _json_rows(path: Path, columns: Columns) -> Iterator[Row]:
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        try:
            record = json.loads(line, parse_int=str, parse_float=str) if line.strip() else {}
            values = [
                "" if value is None else value if isinstance(value, str) else json.dumps(value)
                for value in record.values()
            ]
        except (ValueError, AttributeError):
            yield Row(number, {}, "the line is not a JSON object")
            continue
        if record:
            yield Row(number, {column: values[at] for column, at in _positions(list(record), columns).items()})


def _body(rows: list[Cells], positions: dict[str, int], header: list[str]) -> list[Row]:
    body = []
    for number, cells in rows:
        if any(normalize(cell) for cell in cells) and cells != header:
            if header == _EASYOCR:
                cells[1:] = [",".join(cells[1:])]
            picked = {column: cells[at] if at < len(cells) else "" for column, at in positions.items()}
            overflows = header and any(cell.strip() for cell in cells[len(header) :])
            fault = (
                "the row has more cells than the header; quote a label that holds the separator" if overflows else ""
            )
            body.append(Row(number, picked, fault))
    return body


def read_table(path: Path, columns: Columns, required: Collection[str]) -> list[Row] | None:
    """The rows under the first header that has the required columns, or None if there is no such header.

    A table whose rows are just an image's name and a label needs no header.
    """
    suffix = path.suffix.lower()
    if suffix in (".jsonl", ".ndjson"):
        records = list(_json_rows(path, columns))
        return records if any(set(required) <= set(row.cells) for row in records) else None
    text = "" if suffix == ".xlsx" else read_text(path)
    readings = _sheets(path) if suffix == ".xlsx" else (_delimited(text, delimiter) for delimiter in ",\t;|")
    headless = None
    for rows in readings:
        for index, (_, header) in enumerate(islice(rows, _HEADER_WITHIN)):
            if set(required) <= set(positions := _positions(header, columns)):
                return _body(rows[index + 1 :], positions, header)
        first = next((cells for _, cells in rows if any(cells)), [])
        is_enough = "image" in required and set(required) <= {"image", "text"}
        if is_enough and len(first) == 2 and Path(first[0].strip()).suffix.lower() in IMAGE_SUFFIXES:
            headless = headless or _body(rows, {"image": 0, "text": 1}, [])
    return headless
