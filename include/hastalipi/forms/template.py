"""form.yaml: a blank form and its fields."""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import yaml

from hastalipi.errors import DataError, HastalipiError, ImageError, SettingsError
from hastalipi.imaging.boxes import Box
from hastalipi.imaging.decode import pictures
from hastalipi.imaging.picture import Picture
from hastalipi.reading.language.word_lists import WordList, read_entries
from hastalipi.script import label_fault, normalize
from hastalipi.textfiles import read_text

log = logging.getLogger(__name__)

FORMAT = 1
Kind = Literal["text", "digits", "date", "amount", "list", "tick"]
FILE, CHECK = OWN_COLUMNS = ("file", "check")

_KEYS = ("format", "blank", "fields")
_FIELD_KEYS = ("box", "kind", "length", "entries", "page")
_LONGEST = 40
_SMALLEST = 4
_MOST_FAULTS = 0.2  # A list with a larger share of faulty entries is refused.


@dataclass(frozen=True)
class Field:
    """One place on a form that is filled in."""

    name: str
    box: Box
    """In the pixels of its page of the blank."""
    kind: Kind = "text"
    length: int | None = None
    """How many digits a field of the kind `digits` has, if that is fixed."""
    entries: WordList | None = None
    """What a field of the kind `list` may hold."""
    page: int = 1


@dataclass(frozen=True)
class Template:
    """The pages of a blank form, and its fields in the order of the spreadsheet's columns."""

    pages: tuple[Picture, ...]
    fields: tuple[Field, ...]


class _Loader(yaml.BaseLoader):
    """Keeps every value as text, so that a field named `no` or `01` keeps its name, and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and (name := normalize(key.value)):
                if name in seen:
                    raise yaml.MarkedYAMLError(problem=f"{name} is given twice", problem_mark=key.start_mark)
                seen.add(name)
        return super().construct_mapping(node, deep)


def _parsed(path: Path) -> Any:
    # Text that was pasted from a web page or a chat has no-break spaces, and may have a code fence around it.
    text = re.sub(r"(?m)^```.*$", "", read_text(path).replace("\u00a0", " "))
    if (tab := re.search(r"(?m)^ *\t\s*\S", text)) and re.search(r"(?m)^ +\S", text):
        line = text.count("\n", 0, tab.start()) + 1
        raise SettingsError(f"{path}, line {line} is indented with a tab and others with spaces; use spaces only.")
    text = text.expandtabs(2)
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        lines = text.split("\n")[: mark.line + 1] if mark else []
        names = [found[1] for line in lines if (found := re.match(r"\s+([^\s:#]+):", line))]
        field = next((f" (field {name})" for name in reversed(names) if name not in _FIELD_KEYS), "")
        line = (error.problem_mark or mark).line + 1 if mark else 1
        raise SettingsError(f"{path}, line {line}{field}: {error.problem}.") from error
    except yaml.YAMLError as error:
        raise SettingsError(f"{path} is not a YAML file; `hastalipi form new` writes one for a blank form.") from error


def _hint(given: str, allowed: tuple[str, ...]) -> str:
    close = difflib.get_close_matches(given.lower(), allowed, 1)
    return f"write {close[0]}" if close else f"choose from {', '.join(allowed)}"


def _check_keys(given: Mapping[str, Any], allowed: tuple[str, ...]) -> None:
    for key in given:
        if key not in allowed:
            raise SettingsError(f"there is no setting {key!r}; {_hint(key, allowed)}.")


def _count(given: Mapping[str, Any], key: str, most: int) -> int | None:
    if key not in given:
        return None
    if not (isinstance(value := given[key], str) and value.isdecimal() and 1 <= int(value) <= most):
        raise SettingsError(f"{key} must be a whole number from 1 to {most}, and is {value!r}.")
    return int(value)


def _box(given: Any, size: tuple[int, int]) -> Box:
    try:
        x0, y0, x1, y1 = (round(float(value)) for value in (given if isinstance(given, list) else ()))
    except (TypeError, ValueError, OverflowError) as error:
        raise SettingsError("box must be four numbers, as in [left, top, right, bottom].") from error
    if min(x1 - x0, y1 - y0) < _SMALLEST:
        raise SettingsError(f"the box {[x0, y0, x1, y1]} is empty; its numbers are left, top, right and bottom.")
    if min(x0, y0) < 0 or x1 > size[0] or y1 > size[1]:
        raise SettingsError(f"the box {[x0, y0, x1, y1]} leaves the blank, which has {size[0]} × {size[1]} pixels.")
    return x0, y0, x1, y1


def _beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def _entries(given: Any, folder: Path) -> WordList:
    """A field's list. A few misspelt entries are left out with a warning, since no ink can be read as one of them."""
    if isinstance(given, list) and all(isinstance(entry, str) for entry in given):
        entries, source = given, "the list of entries"
    elif given and isinstance(given, str):
        entries, source = read_entries(path := _beside(folder, given)), str(path)
    else:
        raise SettingsError("a list needs entries, which is a file with an entry on each line.")
    filled = {row: text for row, entry in enumerate(entries, start=1) if (text := normalize(entry))}
    faults = {row: fault for row, text in filled.items() if (fault := label_fault(text))}
    if len(faults) <= _MOST_FAULTS * len(filled):
        for row, fault in faults.items():
            log.warning("Warning: %s, row %d is left out: %s.", source, row, fault)
            entries[row - 1] = ""
    return WordList(entries, source)


def _field(name: str, given: Any, pages: tuple[Picture, ...], folder: Path) -> Field:
    if name in OWN_COLUMNS:
        raise SettingsError("the spreadsheet has a column of that name itself; choose another.")
    if len(name.split()) != 1:
        raise SettingsError("a name must be one word, because `check` lists names between spaces; join it with _.")
    if not isinstance(given, dict):
        raise SettingsError("it needs a box and a kind, as in {box: [left, top, right, bottom], kind: text}.")
    _check_keys(given, _FIELD_KEYS)
    if not (kind := given.get("kind")):
        raise SettingsError(f"it needs a kind; choose from {', '.join(get_args(Kind))}.")
    if kind not in get_args(Kind):
        raise SettingsError(f"there is no kind {kind!r}; {_hint(str(kind), get_args(Kind))}.")
    for key, owner in (("length", "digits"), ("entries", "list")):
        if key in given and kind != owner:
            raise SettingsError(f"only the kind {owner} has {key}, and its kind is {kind}.")
    page = _count(given, "page", len(pages)) or 1
    entries = _entries(given.get("entries"), folder) if kind == "list" else None
    return Field(
        name, _box(given.get("box"), pages[page - 1].size), kind, _count(given, "length", _LONGEST), entries, page
    )


def blank_pages(path: Path) -> tuple[Picture, ...]:
    """The pages of a blank form."""
    try:
        return tuple(page.whole() for page in pictures(path))
    except ImageError as error:
        raise DataError(f"Cannot read the blank form {path}: {error}.") from error


def load_template(path: str | os.PathLike[str]) -> Template:
    """Read a form.yaml with its blank and its lists. A mistake raises an error that names the field."""
    path = Path(path)
    given = _parsed(path)
    try:
        if not isinstance(given, dict):
            raise SettingsError("it must have format, blank and fields; `hastalipi form new` writes such a file.")
        if (version := given.get("format", str(FORMAT))) != str(FORMAT):
            raise SettingsError(f"its format is {version!r}, and this version of Hastalipi reads format {FORMAT}.")
        _check_keys(given, _KEYS)
        if not given.get("blank") or not isinstance(given["blank"], str):
            raise SettingsError("blank must name the image or the PDF of the blank form.")
        if not given.get("fields") or not isinstance(given["fields"], dict):
            raise SettingsError("fields must have at least one field, as in name: {box: [...], kind: text}.")
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error
    pages, fields = blank_pages(_beside(path.parent, given["blank"])), []
    for name, settings in given["fields"].items():
        try:
            fields.append(_field(normalize(name), settings, pages, path.parent))
        except HastalipiError as error:
            raise SettingsError(f"{path}, field {name}: {error}") from error
    return Template(pages, tuple(fields))
