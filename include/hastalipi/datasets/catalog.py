"""``datasets.yaml``: which sets there are, and what each is for."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Literal, Self

from pydantic import Field, model_validator

from hastalipi.errors import DataError
from hastalipi.folders import find_files
from hastalipi.settings.training import Section
from hastalipi.settings.yaml_files import read_yaml, validated
from hastalipi.textfiles import read_text

Kind = Literal[
    "words", "graphemes", "characters", "lines", "pages", "untranscribed", "lexicon", "corpus", "fonts", "attributes"
]
Role = Literal["training", "evaluation", "study"]

IMAGE_KINDS = ("words", "graphemes", "characters", "lines", "pages", "untranscribed")
PAGE_KINDS: tuple[Kind, ...] = ("pages", "untranscribed")
ISOLATED_KINDS: tuple[Kind, ...] = ("graphemes", "characters")

# In any case, and with the suffix that Notepad adds and Windows hides.
_CATALOG = re.compile(r"datasets\.ya?ml(\.txt)?", re.IGNORECASE)
_MAYBE_CATALOG = re.compile(r".*\.ya?ml(\.\w+)?|data.?sets?\b.*", re.IGNORECASE)
_MOST_CATALOG_BYTES = 2**20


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


def _lists_sets(path: Path) -> bool:
    if not _MAYBE_CATALOG.fullmatch(path.name) or path.stat().st_size > _MOST_CATALOG_BYTES:
        return False
    text = read_text(path)
    return bool(re.search(r"^datasets\s*:", text, re.MULTILINE | re.IGNORECASE) and re.search(r"\bpath\s*:", text))


def _refuse_overlooked_catalog(data: Path) -> None:
    """Taking a folder as one set would train on the evaluation sets of a catalogue that lies somewhere in it."""
    for path in find_files(data).files if data.is_dir() else [data]:
        if _CATALOG.fullmatch(path.name) or _lists_sets(path):
            advice = "rename it to datasets.yaml" if path.parent == data else "give that file or its folder as the data"
            raise DataError(f"{path} lists data sets and would be ignored; {advice}.")
        if path.suffix.lower() == ".zip":
            with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as archive:
                for name in archive.namelist():
                    if _CATALOG.fullmatch(PurePosixPath(name.replace("\\", "/")).name):
                        raise DataError(f"{path} holds {name}, which is not read inside a zip file; unpack it first.")


def find_catalog(data: Path) -> Path | None:
    """The catalogue that a path is, or that it holds at its top."""
    if data.is_file():
        return data if data.suffix.lower() in (".yaml", ".yml") or _lists_sets(data) else None
    found = sorted(path for path in data.glob("*") if _CATALOG.fullmatch(path.name) and path.is_file())
    if exact := [path for path in found if path.name in ("datasets.yaml", "datasets.yml")]:
        return exact[0]
    if len(found) > 1:
        raise DataError(f"{data} has both {found[0].name} and {found[1].name}; rename the right one to datasets.yaml.")
    return found[0] if found else None


def read_catalog(data: Path) -> dict[str, SetEntry]:
    """The sets that a ``datasets.yaml``, or the folder that holds it, lists. Any other path is one set."""
    data = data.expanduser().absolute()
    if not data.exists():
        raise DataError(f"There is no data at {data}.")
    if (file := find_catalog(data)) is None:
        _refuse_overlooked_catalog(data)
        return {data.resolve().stem: SetEntry(path=data)}
    sets = {}
    for name, entry in validated(_Catalog, read_yaml(file), file).datasets.items():
        path = file.parent / Path(str(entry.path).replace("\\", "/")).expanduser()
        if not path.exists():
            raise DataError(f"{file} lists the set {name!r} at {path}, where there is nothing.")
        sets[name] = entry.model_copy(update={"path": path})
    return sets
