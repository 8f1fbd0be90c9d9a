"""What is read from a filled copy of a form."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from PIL import Image


@dataclass(frozen=True)
class Value:
    """What one field says. An empty field has an empty text, and a tick has ``yes`` or ``no``."""

    text: str
    confidence: float
    doubtful: bool
    """Whether a person should look at it."""
    image: Image.Image | None = field(default=None, compare=False, repr=False)
    """The field as the picture shows it, made upright."""

    @classmethod
    def missing(cls) -> "Value":
        """The value of a field that no picture shows."""
        return cls("", 0.0, True)


@dataclass(frozen=True)
class Copy:
    """One filled copy of a form, which is one row of the spreadsheet."""

    source: str
    number: int
    """The page of its file on which it starts, counted from 1."""
    values: Mapping[str, Value]
    """By the names of the fields, in the form's order."""
    problems: tuple[str, ...] = ()
    """A sentence for each picture that could not be read or is not this form, and for each page that is missing."""

    @property
    def check(self) -> tuple[str, ...]:
        """The names of the doubtful fields."""
        return tuple(name for name, value in self.values.items() if value.doubtful)
