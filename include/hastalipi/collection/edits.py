"""What a person can do to the lines of a page."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from hastalipi.collection.records import LINE_ID, KeptLine, KeptPage
from hastalipi.errors import DataError
from hastalipi.script import FOREIGN, encoding_fault, label_fault, normalize

_LineId = Annotated[str, Field(pattern=f"^{LINE_ID}$")]
_Side = Annotated[int, Field(ge=0, le=1_000_000)]
_Outline = Annotated[tuple[tuple[_Side, _Side], ...], Field(min_length=3, max_length=2000)]
_Baseline = Annotated[tuple[tuple[_Side, _Side], ...], Field(max_length=2000)]
_Text = Annotated[str, Field(max_length=2000)]


class _Request(BaseModel, frozen=True, extra="forbid"):
    pass


class LineEdit(_Request, frozen=True):
    """A change to a line that exists."""

    line: _LineId
    revision: int = Field(ge=0)
    """The revision of the page, or of the line, that the person was looking at."""


class Correct(LineEdit, frozen=True):
    """Set a line's text. If that is what the model read, the line counts as confirmed."""

    op: Literal["correct"] = "correct"
    text: _Text


class Confirm(LineEdit, frozen=True):
    """Say that a line's text is right."""

    op: Literal["confirm"] = "confirm"


class Withdraw(LineEdit, frozen=True):
    """Take back a correction, a confirmation or a deletion, which leaves the text that the model read."""

    op: Literal["withdraw"] = "withdraw"


class Delete(LineEdit, frozen=True):
    """Say that a line is not part of the page's text."""

    op: Literal["delete"] = "delete"


class Reshape(LineEdit, frozen=True):
    """Give a line another outline."""

    op: Literal["reshape"] = "reshape"
    outline: _Outline
    baseline: _Baseline = ()
    """Two or more points in reading order, if the line's direction is to change."""


class Split(LineEdit, frozen=True):
    """Make two lines of one. The first keeps the id and `at` words."""

    op: Literal["split"] = "split"
    at: int = Field(ge=1)
    new_line: _LineId | None = None


class Join(LineEdit, frozen=True):
    """Append the line `other` to a line. `other` becomes a deleted line."""

    op: Literal["join"] = "join"
    other: _LineId


class Restore(LineEdit, frozen=True):
    """Make a line what it was in the page's revision `to`. A line that did not exist then is deleted."""

    op: Literal["restore"] = "restore"
    to: int = Field(ge=1)


class Add(_Request, frozen=True):
    """Add a line that the model missed. Without `after`, its position on the page decides its place in the order."""

    op: Literal["add"] = "add"
    line: _LineId | None = None
    """The new line's id. A client that chooses it can safely send the request again."""
    outline: _Outline
    baseline: _Baseline = ()
    """Two or more points in reading order, if the line runs in another direction than the page."""
    text: _Text = ""
    checked: bool = True
    """False if the text is only a model's suggestion."""
    after: _LineId | None = None


class Move(_Request, frozen=True):
    """Put a line after another in the reading order, or first."""

    op: Literal["move"] = "move"
    line: _LineId
    after: _LineId | None = None


Edit = Annotated[
    Correct | Confirm | Withdraw | Delete | Reshape | Split | Join | Restore | Add | Move, Field(discriminator="op")
]


class Refusal(BaseModel, frozen=True):
    """Why one edit was not saved."""

    index: int
    """The edit's place in the list that was sent."""
    line: str | None
    conflict: bool
    """True if someone else changed the line meanwhile, and False if the edit itself is at fault."""
    message: str
    current: KeptLine | None = None


class Saved(BaseModel, frozen=True):
    """A page after some edits, and those of them that were refused."""

    page: KeptPage
    refused: tuple[Refusal, ...] = ()


def checked_text(text: str) -> str:
    """A typed line in normal form. What could not be learnt from is refused now, while its typist is there."""
    text = normalize(" ".join(text.split()))
    if FOREIGN in text:
        raise DataError("The line still has a word that was not read; type it, or delete the line.")
    # An encoding shows only in a whole line: `Govt.` alone looks like Bijoy, and `??` alone like lost letters.
    faults = [encoding_fault(text) if text.strip("? ") else None]
    faults += [label_fault(word) for word in text.split() if not encoding_fault(word)]
    if fault := next(filter(None, faults), None):
        raise DataError(f"{fault[0].upper()}{fault[1:]}.")
    return text
