"""A user's word list: reading the forms in which people keep one, and decoding with it as a closed vocabulary."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from hastalipi.errors import DataError
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.script import Alphabet, bare, label_fault, normalize, to_drawn
from hastalipi.textfiles import read_text

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LETTER = re.compile("[\u0980-\u09e5]")
_COUNTER = re.compile(r"^\s*(?:\(?\d+\s*[.)।:]|[-*•])\s+")
_COUNT = re.compile(r"\s+[0-9]+(?:\.[0-9]+)?\s*$")
_NUMBER = re.compile(r"[\d.,/-]+")
_MOSTLY = 0.8  # A separator or a numbering belongs to the file's layout if this share of its lines has it.
_FULL_COLUMN = 0.5  # A column is one of entries if it has this share of the Bangla cells of the fullest column.
_MAX_TABLE_COLUMNS = 3  # Up to so many equally full columns are a table, and more are entries between commas.
_NEAREST_ENTRIES = 24  # So many entries are proposed by their edit distance from the greedy reading.
_BEAM_WIDTH = 25.0  # In nats. It is wide, because one of the entries has to be chosen however badly it fits.


def _is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(4) in _WORKBOOKS
    except OSError:
        return False  # Reading it says why.


def _cells(lines: list[str]) -> list[list[str]]:
    """Split the lines at a separator that most of them have. A rare one is a part of its entries."""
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
    """The entries without a part that nearly all of them have, such as a running number."""
    filled = [entry for entry in entries if entry]
    common = sum(bool(pattern.search(entry)) for entry in filled) >= max(_MOSTLY * len(filled), 2)
    return [pattern.sub("", entry) for entry in entries] if common else entries


def read_entries(path: Path) -> list[str]:
    """A file's entries, without headers, numbering, counts, codes or quotes."""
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
    columns = [at for at, count in counts.items() if count > _FULL_COLUMN * max(counts.values())]
    widths = {sum(map(bool, row)) for row in filled}
    if len(columns) > 1 and len(filled) > 2 and len(widths) == 1 and len(columns) <= _MAX_TABLE_COLUMNS:
        first = next(row for row in filled if sum(bool(_LETTER.search(cell)) for cell in row) > 1)
        raise DataError(f"{path} has {len(columns)} columns of Bangla, as in {', '.join(first)!r}; keep only one.")
    if len(columns) > 1:
        entries = [cell for row in rows for cell in row if _LETTER.search(cell)]
    else:
        entries = [row[columns[0]] if columns[0] < len(row) else "" for row in rows]
        header = next(at for at, entry in enumerate(entries) if _LETTER.search(entry))
        entries[:header] = [entry if _NUMBER.fullmatch(entry) else "" for entry in entries[:header]]
    return _without(_COUNT, _without(_COUNTER, entries))


class WordList:
    """A user's own list, to which reading is restricted. An entry may be of several words."""

    def __init__(self, entries: Sequence[str], source: str = "The lexicon") -> None:
        self._source = source
        self._entries: dict[str, str] = {}
        for number, line in enumerate(entries, start=1):
            if entry := normalize(line):
                if fault := label_fault(entry):
                    raise DataError(f"{source}, row {number}: {fault}.")
                self._entries[entry.replace(" ", "")] = entry
        if not self._entries:
            raise DataError(f"{source} has no words in it.")
        self._written = list(self._entries)
        self._lexicon = Lexicon.of(dict.fromkeys(self._written, 1.0))

    @classmethod
    def from_file(cls, path: Path) -> "WordList":
        """A list or a table in a text file, with an entry on each line or with commas between them."""
        return cls(read_entries(path), str(path))

    def check_against(self, alphabet: Alphabet) -> None:
        """Refuse a list of which a model can write no entry, such as one in Latin letters."""
        if not any(all(token in alphabet.classes for token in to_drawn(entry)) for entry in self._written):
            raise DataError(
                f"{self._source} has no entry that this model can write; the first is {self._written[0]!r}."
            )

    def _nearest(self, raw: str) -> list[str]:
        matches = process.extract(
            bare(raw), self._written, scorer=Levenshtein.normalized_similarity, limit=_NEAREST_ENTRIES
        )
        return [match[0] for match in matches]

    def candidates(self, lattices: Sequence[Lattice], raws: Sequence[str]) -> list[list[str]]:
        """The entries worth scoring against each lattice, without their spaces. There is always at least one."""
        return [
            list(dict.fromkeys([*(word for word in found if word in self._entries), *self._nearest(raw)]))
            for found, raw in zip(self._lexicon.search(lattices, 0, width=_BEAM_WIDTH), raws, strict=True)
        ]

    def entry(self, candidate: str) -> str:
        """The entry as the user wrote it."""
        return self._entries[candidate]
