"""Tables as CSV and as Excel workbooks.

Every value is written as text. A phone number is not a quantity, and nothing that was read from a page may run as a
formula when the file is opened.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from io import BytesIO
from itertools import count
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hastalipi.reading.results import Page, Table

BYTE_ORDER_MARK = codecs.BOM_UTF8
"""Excel takes a CSV file for UTF-8 only if it starts with this."""

TEXT_STYLE = {"num_format": "@", "font_name": "Nirmala UI", "valign": "vcenter"}
"""The XlsxWriter style of a cell. The format "@" keeps the value as text even after someone edits it."""

DOUBTFUL_STYLE = TEXT_STYLE | {"bg_color": "#FFE699"}

WORKBOOK_OPTIONS = {"strings_to_formulas": False, "strings_to_urls": False}

_FORMULA = re.compile(r"\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^0[0-9]')
_NOT_IN_A_SHEET_NAME = re.compile(r"[\[\]:*?/\\'<>\x00-\x1f\ud800-\U0010ffff]")
_LONGEST_SHEET_NAME = 31
_DOUBTFUL = 0.5
_NARROWEST, _WIDEST = 8, 60  # Column widths, in characters.


def _csv_field(text: str) -> str:
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def csv_row(values: Iterable[str]) -> bytes:
    """One row of a CSV file. A value that a spreadsheet would run as a formula gets an apostrophe before it."""
    return ((",".join(map(_csv_field, values)) or '""') + "\r\n").encode(errors="replace")


def tables_as_csv(pages: Iterable[Page]) -> Iterator[bytes]:
    """One CSV file with a row for each row of the pages' tables, piece by piece."""
    yield BYTE_ORDER_MARK
    for page in pages:
        yield b"".join(csv_row(cell.text for cell in row) for table in page.tables for row in table.rows)


def column_width(texts: Iterable[str]) -> int:
    """A width, in characters, at which a column shows its texts."""
    return min(max([_NARROWEST, *(len(text) + 3 for text in texts)]), _WIDEST)


def _sheet_name(page: Page, taken: set[str]) -> str:
    """A name after the page's source that Excel allows and that no other worksheet has, whatever its case."""
    stem = _NOT_IN_A_SHEET_NAME.sub("", PurePath(page.source).stem).strip() or "Table"
    number = f" page {page.number}" if page.number > 1 else ""
    endings = (number + (f" ({copy})" if copy > 1 else "") for copy in count(1))
    names = (stem[: _LONGEST_SHEET_NAME - len(ending)] + ending for ending in endings)
    name = next(name for name in names if name.lower() not in taken)
    taken.add(name.lower())
    return name


def _write_table(sheet: Any, table: Table, plain: Any, doubtful: Any, least: float) -> None:
    for top, row in enumerate(table.rows):
        for left, cell in enumerate(row):
            style = doubtful if cell.text and cell.confidence < least else plain
            if cell.row_span * cell.column_span > 1:
                sheet.merge_range(top, left, top + cell.row_span - 1, left + cell.column_span - 1, "", style)
            if cell.text:
                sheet.write_string(top, left, cell.text, style)
    for left, column in enumerate(zip(*table.rows, strict=True)):
        sheet.set_column(left, left, column_width(cell.text for cell in column if cell.column_span == 1), plain)


def tables_as_xlsx(pages: Iterable[Page], least: float | None = None) -> Iterator[bytes]:
    """One workbook with a worksheet for each table. Cells with less confidence than `least` are coloured."""
    import xlsxwriter

    file, taken = BytesIO(), {"history"}  # Excel keeps that name for itself.
    with xlsxwriter.Workbook(file, WORKBOOK_OPTIONS | {"in_memory": True}) as workbook:
        plain, doubtful = workbook.add_format(TEXT_STYLE), workbook.add_format(DOUBTFUL_STYLE)
        for page in pages:
            for table in page.tables:
                sheet = workbook.add_worksheet(_sheet_name(page, taken))
                sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
                _write_table(sheet, table, plain, doubtful, _DOUBTFUL if least is None else least)
    yield file.getvalue()
