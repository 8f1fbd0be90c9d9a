"""What clients send. A page has the keys of ``--format json``, so that a reading can be edited and sent back."""

from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hastalipi.collection import Edit
from hastalipi.errors import HastalipiError
from hastalipi.export.formats import Digits, Format
from hastalipi.reading.results import Engine, Level, Table

_Side = Annotated[int, Field(ge=0, le=1_000_000)]


class RequestError(HastalipiError):
    """A request that cannot be served, with the status that says why."""

    def __init__(self, status: int, sentence: str) -> None:
        super().__init__(sentence)
        self.status = status

    def __reduce__(self) -> tuple[Any, ...]:
        return RequestError, (self.status, str(self))  # It comes back from a worker process.


def _has_area(box: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    if box[0] >= box[2] or box[1] >= box[3]:
        raise ValueError("a box is x0, y0, x1, y1, with x0 < x1 and y0 < y1")
    return box


_Box = Annotated[tuple[_Side, _Side, _Side, _Side], AfterValidator(_has_area)]
_Points = Annotated[tuple[tuple[_Side, _Side], ...], Field(max_length=2000)]
_Coordinate = Annotated[float, Field(ge=-1_000_000, le=1_000_000)]  # A reading's outline may pass the page's edge.
_Polyline = Annotated[tuple[tuple[_Coordinate, _Coordinate], ...], Field(max_length=2000)]


def _is_a_grid(table: Table) -> Table:
    if len({len(row) for row in table.rows}) != 1 or not table.rows[0]:
        raise ValueError("a table needs cells, and the same number of them in each row")
    covered: set[tuple[int, int]] = set()
    for top, row in enumerate(table.rows):
        for left, cell in enumerate(row):
            if not (0 < cell.row_span <= len(table.rows) - top and 0 < cell.column_span <= len(row) - left):
                raise ValueError("a cell's spans must be at least 1, and end within its table")
            places = set(product(range(top, top + cell.row_span), range(left, left + cell.column_span)))
            if len(places) > 1:
                if places & covered:
                    raise ValueError("two merged cells overlap")
                covered |= places
    return table


_Table = Annotated[Table, AfterValidator(_is_a_grid)]


class PageQuery(BaseModel):
    """How pages are to be read: the options of ``hastalipi read`` that name no file."""

    model_config = ConfigDict(extra="forbid")

    engine: Engine = "fused"
    level: Level = "auto"
    spell: bool = True
    single_column: bool = False
    rotate: bool = True


class ExportQuery(BaseModel):
    """How pages are to be written."""

    model_config = ConfigDict(extra="forbid")

    format: Format = "text"
    paragraphs: bool = Field(False, description="Join the lines of each paragraph, and its hyphenated words.")
    digits: Digits = Field("written", description="Give digits as they were written, or as 0 to 9.")


class ReadingQuery(PageQuery, ExportQuery):
    """How a file is to be read, and how its reading is to be written."""

    format: Format = "json"


class SentWord(BaseModel, frozen=True):
    """A word as it was read."""

    text: str = ""
    confidence: float = Field(1, ge=0, le=1)
    box: _Box


class SentLine(BaseModel, frozen=True):
    """A line with its right text. The boxes of its words, if given, outline it more closely than its own."""

    text: str = Field(max_length=2000)
    box: _Box
    words: list[SentWord] = Field([], max_length=500)
    block: int = 0
    baseline: _Polyline = ()
    outline: _Polyline = ()


class SentPage(BaseModel, frozen=True):
    """Some lines of one page of the file that is sent with it."""

    page: int = Field(1, ge=1)
    rotation: int = Field(0, gt=-720, lt=720)
    lines: list[SentLine] = Field(max_length=2000)
    tables: list[_Table] = Field([], max_length=100, description="Each cell takes its text from the `lines` it names.")


class SentEdits(BaseModel, frozen=True, extra="forbid"):
    """Changes to the lines of a kept page, which become one revision."""

    edits: list[Edit] = Field(min_length=1, max_length=2000)
    atomic: bool = Field(False, description="Save none of the edits if one is refused.")


class SentOutline(BaseModel, frozen=True, extra="forbid"):
    """A polygon in the pixels of a kept page."""

    outline: _Points = Field(min_length=3)
