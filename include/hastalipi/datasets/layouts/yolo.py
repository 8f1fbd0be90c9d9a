"""YOLO and Roboflow exports of words with a box around each grapheme.

A word's text comes from a label table or a ``.gt.txt`` file if there is one, and else from its boxes' class names, left
to right. Boxes without any text still train the detector.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts import label_table
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample, split_of
from hastalipi.script import is_bangla, normalize
from hastalipi.settings.yaml_files import read_yaml
from hastalipi.textfiles import read_text


def _label_file(image: Path) -> Path:
    parts = list(image.with_suffix(".txt").parts)
    if "images" in parts[:-1]:
        parts[len(parts) - 1 - parts[::-1].index("images")] = "labels"
    return Path(*parts) if Path(*parts).exists() else image.with_suffix(".txt")


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if the files have this layout."""
    files = [path for path in map(_label_file, tree.images[:50]) if path.exists()]
    return "words" if any(re.match(r"\s*\d+(\s+[-\d.e]+){4}", read_text(path)) for path in files) else None


def _class_names(tree: Tree) -> dict[int, str]:
    for path in tree.ending(".yaml", ".yml"):
        if names := read_yaml(path).get("names"):
            return {
                int(key): str(name) for key, name in (names.items() if isinstance(names, dict) else enumerate(names))
            }
    lists = tree.ending("classes.txt", ".names", ".labels")
    return dict(enumerate(read_text(lists[0]).strip().split("\n"))) if lists else {}


def _box(line: str) -> tuple[list[float], int]:
    number, *fields = line.split()
    values = [float(field) for field in fields]
    if len(values) in (4, 5):
        x, y, width, height = values[:4]
        return [x - width / 2, y - height / 2, x + width / 2, y + height / 2], int(number)
    if len(values) < 6 or len(values) % 2:
        raise ValueError(line)
    return [min(values[::2]), min(values[1::2]), max(values[::2]), max(values[1::2])], int(number)


def _word(tree: Tree, image: Path, names: dict[int, str], labelled: Sample | None) -> Sample:
    path, found = _label_file(image), []
    if not path.exists():
        return Sample(tree.where(image), fault="the image has no file of boxes")
    for row, line in enumerate(read_text(path).split("\n"), start=1):
        try:
            found += [_box(line)] if line.strip() else []
        except ValueError:
            return Sample(tree.where(path, row), fault="the line is not 'class x y width height'")
        if names and found and found[-1][1] not in names:
            return Sample(tree.where(path, row), fault=f"class {found[-1][1]} is not one of the {len(names)} named")
    found.sort(key=lambda item: item[0][0] + item[0][2])
    spelled = normalize("".join(names.get(number, "?") for _, number in found))
    transcript = image.with_suffix(".gt.txt")
    text = labelled.text if labelled else read_text(transcript) if transcript.exists() else ""
    # Roboflow saves each augmented copy as name_jpg.rf.hash.jpg; as one "writer" the copies stay in one split.
    original = image.name.partition(".rf.")[0] if ".rf." in image.name else ""
    return Sample(
        where=tree.where(path),
        text=text or (spelled if is_bangla(spelled) else ""),
        content=image,
        writer=labelled.writer if labelled and labelled.writer else original,
        split=split_of(image, tree.root),
        boxes=[box for box, _ in found],
        relative_boxes=True,
    )


def read(tree: Tree) -> Iterator[Sample]:
    """The set's words."""
    names = _class_names(tree)
    labels = {sample.content: sample for sample in label_table.read(tree)}
    return (_word(tree, image, names, labels.get(image)) for image in tree.images)
