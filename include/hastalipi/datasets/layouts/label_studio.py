"""Label Studio's exports: JSON, JSON-MIN, and CSV with regions. A CSV of whole images is a label table."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hastalipi.datasets.layouts.regions import MarkedPage, Region, turned_box
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import split_named, split_of
from hastalipi.datasets.tables import read_table
from hastalipi.errors import DataError
from hastalipi.textfiles import read_text

_COLUMNS = {"image": ["ocr", "image"], "transcription": ["transcription"], "bbox": ["bbox", "poly"]}

Task = dict[str, Any]


def _size(shape: Task) -> tuple[float, float]:
    return float(shape.get("original_width") or 100), float(shape.get("original_height") or 100)


def _region(text: str, shape: Task) -> Region:
    """Places are in hundredths of the image's sides, and a box turns about its first corner."""
    across, down = (side / 100 for side in _size(shape))
    if "points" in shape:
        return Region(text, [(float(x) * across, float(y) * down) for x, y in shape["points"]])
    left, top = float(shape["x"]) * across, float(shape["y"]) * down
    right, bottom = left + float(shape["width"]) * across, top + float(shape["height"]) * down
    return Region(text, turned_box(left, top, right, bottom, float(shape.get("rotation") or 0), (left, top)))


def _joined(text: Any) -> str:
    text = text["text"] if isinstance(text, dict) else text
    return " ".join(text) if isinstance(text, list) else str(text)


def _labelled(task: Task) -> list[tuple[str, Task]]:
    """Each text with its shape, which is empty if it is of the whole image. Predictions are no labels."""
    if "annotations" not in task:
        texts, shapes = task.get("transcription") or [], task.get("bbox") or task.get("poly") or []
        texts = texts if isinstance(texts, list) else [texts]
        return list(zip(map(_joined, texts), shapes, strict=True)) if shapes else [(_joined(texts), {})]
    done = [each for each in task["annotations"] if not each.get("was_cancelled")]
    chosen: Task = max(
        done[::-1], key=lambda each: (bool(each.get("ground_truth")), each.get("updated_at", "")), default={}
    )
    results = [each | each["value"] for each in chosen.get("result", []) if "value" in each]
    shapes = {each.get("id"): each for each in results if "x" in each or "points" in each}
    # A TextArea's text is a list. A string is a span that was marked in some text of the task's.
    typed = [each for each in results if isinstance(each.get("text"), list) or each.get("type") == "textarea"]
    return [(_joined(each["text"]), shapes.get(each.get("id"), {})) for each in typed]


def _page(tree: Tree, path: Path, where: str, task: Task) -> MarkedPage:
    try:
        labelled = _labelled(task)
        regions = [_region(text, shape) for text, shape in labelled if shape]
        names = [value for value in task.get("data", task).values() if isinstance(value, str) and "." in value]
    except (KeyError, TypeError, ValueError, AttributeError):
        return MarkedPage(where, fault="the task does not have one text and one shape for each region")
    return MarkedPage(
        where=where,
        image=next(filter(None, (tree.image(name, path) for name in names)), None),
        regions=regions,
        size=next((_size(shape) for _, shape in labelled if shape), (0, 0)),
        split=split_named(path.stem) or split_of(path, tree.root),
        text="\n".join(text for text, shape in labelled if not shape),
    )


def _cell(text: str) -> Any:
    try:
        return json.loads(text) if text.startswith(("[", "{")) else text
    except ValueError:
        return text


def _tasks(path: Path) -> list[Task]:
    if path.suffix.lower() != ".json":
        rows = read_table(path, _COLUMNS, _COLUMNS) or []
        return [{name: _cell(cell) for name, cell in row.cells.items()} for row in rows]
    if '"annotations"' not in (text := read_text(path)) and '"annotation_id"' not in text:
        return []
    try:
        content = json.loads(text)
    except ValueError as error:
        raise DataError(f"{path} is not whole JSON: {error}.") from error
    tasks = [each for each in (content if isinstance(content, list) else [content]) if isinstance(each, dict)]
    return [each for each in tasks if "annotation_id" in each or {"data", "annotations"} <= each.keys()]


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The set's pages, if the files have this layout."""
    for path in tree.ending(".json", ".csv", ".tsv"):
        for number, task in enumerate(_tasks(path), start=1):
            yield _page(tree, path, f"{tree.where(path)} (task {task.get('id', number)})", task)
