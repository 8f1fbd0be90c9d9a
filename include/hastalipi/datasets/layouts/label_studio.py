"""Label Studio's exports: JSON, JSON-MIN, and CSV with regions. A CSV of whole images is a label table."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hastalipi.datasets.layouts.regions import MarkedPage, Region, turned_box
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import split_named, split_of
from hastalipi.datasets.tables import read_table
from hastalipi.errors import DataError
from hastalipi.textfiles import read_text

SUPERSEDED = "another annotation of the same task is used"

_COLUMNS = {"image": ["ocr", "image"], "regions": ["bbox", "poly"]} | {
    name: [name] for name in ("transcription", "bbox", "poly", "label", "id", "annotation_id", "updated_at")
}
_AMBIGUOUS = "it has both rectangles and polygons, and this export does not say which text is whose; export as JSON"

Task = dict[str, Any]


class _AmbiguousError(ValueError):
    """The order of a task's regions cannot be told."""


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
    # For a region whose text was deleted, JSON-MIN has its shape in the place of the text.
    text = text.get("text") if isinstance(text, dict) else text
    return " ".join(text) if isinstance(text, list) else "" if text is None else str(text)


def _is_shape(value: Any) -> bool:
    return isinstance(value, dict) and ("x" in value or "points" in value)


def _shapes(record: Task) -> list[Task]:
    """The regions of a JSON-MIN or CSV record, in the order of its texts.

    Each control of the labelling form has a list of its own, so rectangles and polygons come apart. Only the list of
    the regions' labels, if the form has them, has both in order.
    """
    if any(record.get(name) and not isinstance(record[name], list) for name in ("bbox", "poly")):
        raise ValueError("the regions are not a list")
    lists = [
        value
        for name, value in record.items()
        if name != "transcription" and isinstance(value, list) and value and all(map(_is_shape, value))
    ]

    def places(shapes: list[Task]) -> set[str]:
        return {str([shape.get(key) for key in ("x", "y", "width", "height", "points")]) for shape in shapes}

    longest = max(lists, key=len, default=[])
    if any(places(shapes) - places(longest) for shapes in lists):
        raise _AmbiguousError
    return longest


def superseded(records: Sequence[Task], text: str = "transcription") -> set[int]:
    """JSON-MIN and CSV have a record for each annotation. These are the indices of all but each task's latest."""
    ranked: dict[str, list[tuple[bool, str, str, int]]] = {}
    for at, record in enumerate(records):
        if record.get("id") not in (None, "") and "annotation_id" in record:
            changed, number = str(record.get("updated_at") or ""), str(record["annotation_id"]).zfill(20)
            task = repr([record.get(key) for key in ("id", "ocr", "image")])
            ranked.setdefault(task, []).append((bool(record.get(text)), changed, number, at))
    return {rank[-1] for ranks in ranked.values() for rank in sorted(ranks)[:-1]}


def _labelled(task: Task) -> list[tuple[str, Task]]:
    """Each text with its shape, which is empty if it is of the whole image. Predictions are no labels."""
    if "annotations" not in task:
        texts, regions = task.get("transcription") or [], _shapes(task)
        texts = texts if isinstance(texts, list) else [texts]
        return list(zip(map(_joined, texts), regions, strict=True)) if regions and texts else [(_joined(texts), {})]
    done = [each for each in task["annotations"] if not each.get("was_cancelled")]
    chosen: Task = max(
        done[::-1], key=lambda each: (bool(each.get("ground_truth")), each.get("updated_at") or ""), default={}
    )
    results = [each | each["value"] for each in chosen.get("result", []) if "value" in each]
    shapes = {each.get("id"): each for each in results if _is_shape(each)}
    # A TextArea's text is a list. A string is a span that was marked in some text of the task's.
    typed = [each for each in results if isinstance(each.get("text"), list) or each.get("type") == "textarea"]
    without_text = shapes.keys() - {each.get("id") for each in typed}
    labelled = [(_joined(each.get("text")), shapes.get(each.get("id"), {})) for each in typed]
    return labelled + [("", shape) for name, shape in shapes.items() if name in without_text]


def _page(tree: Tree, path: Path, where: str, task: Task) -> MarkedPage:
    data = task["data"] if isinstance(task.get("data"), dict) else task
    names = [value for value in data.values() if isinstance(value, str) and "." in value]
    name = next((name for name in names if tree.candidates(name, path)), "")
    try:
        labelled = _labelled(task)
        regions = [_region(text, shape) for text, shape in labelled if shape]
        size = next((_size(shape) for _, shape in labelled if shape), (0, 0))
        others = sum(not each.get("was_cancelled") for each in task.get("annotations", ())) - 1
    except _AmbiguousError:
        return MarkedPage(where, fault=_AMBIGUOUS)
    except (KeyError, TypeError, ValueError, AttributeError):
        return MarkedPage(where, fault="the task does not have one text and one shape for each region")
    if others > 0:
        tree.passed_over[f"{where}, {others} of its annotations"] = SUPERSEDED
    return MarkedPage(
        where=where,
        image=tree.image(name, path),
        regions=regions,
        size=size,
        split=split_named(path.stem) or split_of(path, tree.root),
        text="\n".join(text for text, shape in labelled if not shape),
        fault=tree.clash(name, path),
    )


def _cell(text: str) -> Any:
    try:
        return json.loads(text.strip()) if text.lstrip().startswith(("[", "{")) else text
    except ValueError:
        return text


def _tasks(path: Path) -> list[Task]:
    if path.suffix.lower() != ".json":
        rows = read_table(path, _COLUMNS, ["image", "transcription", "regions"]) or []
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
        earlier = superseded(tasks := _tasks(path))
        for at, task in enumerate(tasks):
            where = f"{tree.where(path)} (task {task.get('id') or at + 1})"
            if at in earlier:
                tree.passed_over[f"{where}, annotation {task['annotation_id']}"] = SUPERSEDED
            else:
                yield _page(tree, path, where, task)
