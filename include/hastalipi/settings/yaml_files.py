"""Reading YAML files of settings, and saying what is wrong with them."""

import difflib
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from hastalipi.errors import SettingsError
from hastalipi.textfiles import read_text

M = TypeVar("M", bound=BaseModel)


def _key_lines(node: yaml.Node | None, path: Path, above: tuple[str, ...] = ()) -> dict[tuple[str, ...], int]:
    lines: dict[tuple[str, ...], int] = {}
    for key, value in node.value if isinstance(node, yaml.MappingNode) and len(above) < 8 else []:
        keys, line = (*above, str(key.value)), key.start_mark.line + 1
        if keys in lines:
            raise SettingsError(f"{path}, line {line}: {key.value!r} is already set on line {lines[keys]}.")
        lines |= {keys: line} | _key_lines(value, path, keys)
    return lines


def _parsed(path: Path) -> tuple[object, dict[tuple[str, ...], int]]:
    text = read_text(path).replace("\u00a0", " ")
    try:
        return yaml.safe_load(text), _key_lines(yaml.compose(text, yaml.SafeLoader), path)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise SettingsError(f"{where}: this is not YAML ({getattr(error, 'problem', 'it is not text')}).") from error


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a YAML file."""
    content, _ = _parsed(path)
    if not isinstance(content, dict | None):
        raise SettingsError(f"{path} must hold lines of the form 'key: value'.")
    return content or {}


def _known_keys(model: type[BaseModel]) -> set[str]:
    schema = model.model_json_schema()
    return {key for part in [schema, *schema.get("$defs", {}).values()] for key in part.get("properties", {})}


def validated(model: type[M], content: dict[str, Any], source: Path | str) -> M:
    """`content` as a model, or a `SettingsError` that names the file, the line and the key of its first fault."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        keys = tuple(str(key) for key in fault["loc"])
        lines = _parsed(source)[1] if isinstance(source, Path) else {}
        line = next((lines[keys[:depth]] for depth in range(len(keys), 0, -1) if keys[:depth] in lines), None)
        if fault["type"] == "extra_forbidden":
            close = difflib.get_close_matches(keys[-1].lower(), _known_keys(model) - {keys[-1]}, n=1)
            cause = f"there is no setting {'.'.join(keys)!r}" + (f"; did you mean {close[0]!r}?" if close else ".")
        else:
            cause = f"{'.'.join(keys) or 'the settings'}: {fault['msg'].removeprefix('Value error, ')}."
        raise SettingsError(f"{source}{f', line {line}' if line else ''}: {cause}") from error
