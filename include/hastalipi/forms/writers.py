"""Copies of a form as CSV, as JSON lines and as an Excel workbook. All three are written in constant memory."""

import json
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PIL import Image

from hastalipi.export.jsonl import printable
from hastalipi.export.spreadsheets import (
    BYTE_ORDER_MARK,
    DOUBTFUL_STYLE,
    TEXT_STYLE,
    WORKBOOK_OPTIONS,
    column_width,
    csv_row,
)
from hastalipi.forms.results import Copy
from hastalipi.forms.template import CHECK, FILE

_IMAGE_SIZE = (260, 44)  # The room for a field's image, in pixels on the screen.
_TEXT_HEIGHT = 24  # The image stands in its value's cell, so far below the top.
_IMAGE_COLUMN = 37  # The width of a column with images, in characters.
_SHARPER = 2  # An image has so many times the pixels that it is shown with, for zooming in.


def file_of(copy: Copy) -> str:
    """What the column `file` says. A copy that does not start its file has its page too."""
    return printable(copy.source) + (f", page {copy.number}" if copy.number > 1 else "")


def _row(copy: Copy) -> list[str]:
    return [file_of(copy), *(value.text for value in copy.values.values()), " ".join(copy.check)]


def copies_as_csv(names: Sequence[str], copies: Iterable[Copy]) -> Iterator[bytes]:
    """A header, and a row for each copy."""
    yield BYTE_ORDER_MARK + csv_row([FILE, *names, CHECK])
    for copy in copies:
        yield csv_row(_row(copy))


def copies_as_json(names: Sequence[str], copies: Iterable[Copy]) -> Iterator[bytes]:
    """A line for each copy."""
    for copy in copies:
        fields = {
            name: {"text": copy.values[name].text, "confidence": round(copy.values[name].confidence, 4)}
            for name in names
        }
        record = {FILE: printable(copy.source), "page": copy.number, "fields": fields, CHECK: copy.check}
        yield (
            json.dumps(record | {"problems": list(map(printable, copy.problems))}, ensure_ascii=False) + "\n"
        ).encode()


def _insert_image(sheet: Any, row: int, column: int, image: Image.Image, path: Path) -> None:
    image = image.copy()
    image.thumbnail((_SHARPER * _IMAGE_SIZE[0], _SHARPER * _IMAGE_SIZE[1]))
    image.save(path, quality=85)
    scale = min(_IMAGE_SIZE[0] / image.width, _IMAGE_SIZE[1] / image.height)
    place = {"x_offset": 2, "y_offset": _TEXT_HEIGHT, "object_position": 1}
    sheet.insert_image(row, column, path, {"x_scale": scale, "y_scale": scale} | place)


def _write_sheet(workbook: Any, names: Sequence[str], copies: Iterable[Copy], folder: Path) -> None:
    sheet, header = workbook.add_worksheet("Copies"), [FILE, *names, CHECK]
    styles = TEXT_STYLE, DOUBTFUL_STYLE, TEXT_STYLE | {"bold": True}
    plain, doubtful, bold = (workbook.add_format(style | {"valign": "top"}) for style in styles)
    widths = [column_width([each]) for each in header]
    sheet.write_row(0, 0, header, bold)
    sheet.freeze_panes(1, 1)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
    for row, copy in enumerate(copies, start=1):
        images = {name: value.image for name, value in copy.values.items() if value.doubtful and value.image}
        if images:
            sheet.set_row_pixels(row, _TEXT_HEIGHT + _IMAGE_SIZE[1] + 2)
        for column, (name, text) in enumerate(zip(header, _row(copy), strict=True)):
            sheet.write(row, column, text, doubtful if name in copy.check else plain)
            widths[column] = max(widths[column], column_width([text]), _IMAGE_COLUMN if name in images else 0)
            if name in images:
                _insert_image(sheet, row, column, images[name], folder / f"{row}-{column}.jpg")
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width, plain)


def copies_as_xlsx(names: Sequence[str], copies: Iterable[Copy]) -> Iterator[bytes]:
    """The rows of the CSV file. A doubtful value is coloured, and has the image of its field right under it."""
    import xlsxwriter

    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "copies.xlsx")
        with xlsxwriter.Workbook(path, WORKBOOK_OPTIONS | {"constant_memory": True, "tmpdir": name}) as workbook:
            _write_sheet(workbook, names, copies, path.parent)
        with path.open("rb") as file:
            yield from iter(partial(file.read, 1 << 20), b"")


WRITERS: dict[str, Callable[[Sequence[str], Iterable[Copy]], Iterator[bytes]]] = {
    "csv": copies_as_csv,
    "json": copies_as_json,
    "xlsx": copies_as_xlsx,
}
