"""What clients send. A page has the keys of ``--format json``, so that a reading can be edited and sent back."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from hastalipi.errors import HastalipiError
from hastalipi.export.formats import Format
from hastalipi.reading.results import Engine, Level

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


class ReadingQuery(BaseModel):
    """The options of ``hastalipi read`` that name no file."""

    model_config = ConfigDict(extra="forbid")

    engine: Engine = "fused"
    level: Level = "auto"
    spell: bool = True
    format: Format = "json"
    single_column: bool = False
    rotate: bool = True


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


class SentPage(BaseModel, frozen=True):
    """Some lines of one page of the file that is sent with it."""

    page: int = Field(1, ge=1)
    rotation: int = Field(0, gt=-720, lt=720)
    lines: list[SentLine] = Field(max_length=2000)
