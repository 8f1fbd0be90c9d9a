"""The entries of a user's word list, in the forms in which people keep one."""

import csv
import re
from collections import Counter
from pathlib import Path

from hastalipi.errors import DataError
from hastalipi.textfiles import read_text

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LETTER = re.compile("[\u0980-\u09e5]")
_COUNTER = re.compile(r"^\s*(?:\(?\d+\s*[.)।:]|[-*•])\s+")
_COUNT = re.compile(r"\s+[0-9]+(?:\.[0-9]+)?\s*$")
_NUMBER = re.compile(r"[\d.,/-]+")
_MOSTLY = 0.8


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(4) in _WORKBOOKS
    except OSError:
        return False  # Reading it says why.


def _cells(lines: list[str]) -> list[list[str]]:
    """Lines parted at a separator that most of them have. One in only a few lines is part of those entries."""
    filled = [line for line in lines if line.strip()]
    common = (each for each in "\t,;|" if sum(each in line for line in filled) >= _MOSTLY * len(filled))
    separator = next(common, "\t")
    try:
        return [
            [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
            for line in lines
        ]
    except csv.Error:
        return [[cell.strip() for cell in line.split(separator)] for line in lines]


def _without(pattern: re.Pattern[str], entries: list[str]) -> list[str]:
    """Entries less a part that nearly all of them have, such as a running number."""
    filled = [entry for entry in entries if entry]
    common = sum(bool(pattern.search(entry)) for entry in filled) >= max(_MOSTLY * len(filled), 2)
    return [pattern.sub("", entry) for entry in entries] if common else entries


def read_entries(path: Path) -> list[str]:
    """A file's entries, without headers, numbering, counts, codes or quotes. Of a list by lines, one for each line."""
    if _is_workbook(path):
        raise DataError(f"{path} is a workbook or another office file; save its column of words as CSV in UTF-8.")
    lines = ["" if line.startswith("```") else line for line in read_text(path).split("\n")]
    if all(_NUMBER.fullmatch(line.strip()) for line in lines if line.strip()):
        return lines
    rows = _cells(lines)
    counts = Counter(at for row in rows for at, cell in enumerate(row) if _LETTER.search(cell))
    if not counts:  # A list of numbers, or one that is about to be refused for its letters.
        cells = [cell for row in rows for cell in row if cell]
        return [cell for cell in cells if _NUMBER.fullmatch(cell)] or [row[0] if row else "" for row in rows]
    filled = [row for row in rows if any(row)]
    columns = [at for at, count in counts.items() if count > 0.5 * max(counts.values())]
    widths = {sum(map(bool, row)) for row in filled}
    if len(columns) > 1 and len(filled) > 2 and len(widths) == 1 and len(columns) < 4:
        first = next(row for row in filled if sum(bool(_LETTER.search(cell)) for cell in row) > 1)
        raise DataError(f"{path} has {len(columns)} columns of Bangla, as in {', '.join(first)!r}; keep only one.")
    if len(columns) > 1:
        entries = [cell for row in rows for cell in row if _LETTER.search(cell)]
    else:
        entries = [row[columns[0]] if columns[0] < len(row) else "" for row in rows]
        header = next(at for at, entry in enumerate(entries) if _LETTER.search(entry))
        entries[:header] = [entry if _NUMBER.fullmatch(entry) else "" for entry in entries[:header]]
    return _without(_COUNT, _without(_COUNTER, entries))
