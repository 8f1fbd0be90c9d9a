"""What a transcription is asked to do, and the note that it keeps on each input."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from pydantic import BaseModel

from hastalipi.errors import DataError
from hastalipi.export.formats import SUFFIXES, Digits, Format
from hastalipi.files import fingerprint, fitting_name

SUMMARY = "summary.json"
NOTE_FORMAT = 2
"""Notes of format 1 have no number, and no record of the content that was read."""


class Job(BaseModel, frozen=True):
    """What all the workers of one run agree on."""

    source: str
    target: str
    model: str
    format: Format
    run: str
    batches: list[str] = []
    paragraphs: bool = False
    digits: Digits = "written"
    hints: list[str] = []

    @property
    def options(self) -> str:
        """A hash of the options that change an output, which is empty if they have their defaults."""
        chosen = self.model_dump(include={"paragraphs", "digits", "hints"}, exclude_defaults=True)
        return fingerprint(chosen) if chosen else ""

    def output(self, name: str, page: int = 1) -> str:
        """The key of an input's output. It keeps the input's suffix, since a.jpg and a.png may stand side by side."""
        folder, slash, own = name.rpartition("/")
        key = folder + slash + fitting_name(own, f"-page{page}" * (page > 1) + SUFFIXES[self.format])
        return f"{name}~{SUFFIXES[self.format]}" if key == SUMMARY else key

    def note(self, name: str) -> str:
        """The key of the note on an input."""
        return f".hastalipi/{self.output(name)}"


@dataclass(frozen=True)
class Note:
    """What became of one input. It lies in the target, so that later runs and other workers know it too."""

    error: str | None = None
    """Why the input has no output of its present content."""
    run: str = ""
    tries: int = 0
    """How many times that `run` has started on the input and not come back."""
    checksum: str | None = None
    """The SHA-256 of the content that was read."""
    stamp: str | None = None
    """The size and time that an S3 server gave for that content, which spare a download."""
    options: str = ""
    model: str = ""
    pages: list[dict[str, Any]] = field(default_factory=list)
    """The number, confidence and warnings of each page."""
    warnings: list[str] = field(default_factory=list)
    """What the output's format left out."""

    def encoded(self) -> bytes:
        """The note as it is stored."""
        return json.dumps(
            {"format": NOTE_FORMAT} | {key: value for key, value in asdict(self).items() if value}
        ).encode()

    @classmethod
    def decoded(cls, content: bytes | None) -> "Note":
        """A stored note. A missing one is empty, and a damaged one has an error, so that its input is read again."""
        try:
            stored = json.loads(content or "{}")
            if stored.get("format", 1) > NOTE_FORMAT:
                raise DataError("The target was written by a newer Hastalipi; upgrade, or choose another target.")
            return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})
        except (ValueError, TypeError, AttributeError):
            return cls(error="Its note in the target is damaged.")
