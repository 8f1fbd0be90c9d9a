"""``datasets.yaml``: which sets there are, and what each is for."""

import re
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from hastalipi.errors import DataError
from hastalipi.settings.files import read_yaml, validated
from hastalipi.settings.training import Section

Kind = Literal[
    "words", "graphemes", "characters", "lines", "pages", "untranscribed", "lexicon", "corpus", "fonts", "attributes"
]
Role = Literal["training", "evaluation", "study"]

IMAGE_KINDS = ("words", "graphemes", "characters", "lines", "pages", "untranscribed")
PAGE_KINDS: tuple[Kind, ...] = ("pages", "untranscribed")
ISOLATED_KINDS: tuple[Kind, ...] = ("graphemes", "characters")


def names_bangla(language: str) -> bool:
    """Whether a set's `language` is Bangla: bn, with or without a region, or the language's name."""
    return re.split("[-_]", language.strip().lower())[0] in ("bn", "ben", "bangla", "bengali", "বাংলা")


class SetEntry(Section):
    """One data set."""

    path: Path
    kind: Kind | None = None
    """Without it, the set's layout decides; most layouts hold words."""
    role: Role = "training"
    language: str = "bn"
    """A set in any other language only teaches what is not Bangla."""
    writer_prefix: str = ""
    """Put before each writer's name, to keep apart the writers of two sets that both count from 1."""
    credit: str = ""
    licence: str = ""

    @model_validator(mode="after")
    def _untranscribed_only_trains(self) -> Self:
        if self.kind == "untranscribed" and self.role != "training":
            raise ValueError(f"untranscribed pages have no text to measure by, so their role cannot be {self.role}")
        return self


class _Catalog(Section, coerce_numbers_to_str=True):
    datasets: dict[str, SetEntry] = Field(min_length=1)


def read_catalog(data: Path) -> dict[str, SetEntry]:
    """The sets that a ``datasets.yaml``, or the folder that holds it, lists. Any other path is one set."""
    data = data.expanduser().absolute()
    if not data.exists():
        raise DataError(f"There is no data at {data}.")
    candidates = [data] if data.suffix in (".yaml", ".yml") else [data / "datasets.yaml", data / "datasets.yml"]
    file = next((path for path in candidates if path.is_file()), None)
    if file is None:
        return {data.resolve().stem: SetEntry(path=data)}
    sets = {}
    for name, entry in validated(_Catalog, read_yaml(file), file).datasets.items():
        path = file.parent / Path(str(entry.path).replace("\\", "/")).expanduser()
        if not path.exists():
            raise DataError(f"{file} lists the set {name!r} at {path}, where there is nothing.")
        sets[name] = entry.model_copy(update={"path": path})
    return sets
