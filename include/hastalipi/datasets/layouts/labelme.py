"""Pages with labelme files of word boxes, as in BanglaWriting."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample, split_of
from hastalipi.script import STRUCK_OUT
from hastalipi.textfiles import read_text

# BanglaWriting's marks for an illegible scrawl, an underline and a degree sign.
_MARKUP = {"&garb": STRUCK_OUT, "&under": "", "&deg": "°"}


def _without_markup(text: str) -> str:
    return re.sub("|".join(_MARKUP), lambda mark: _MARKUP[mark[0]], text)


def _text(shape: dict[str, object]) -> str:
    """Some type the word as the label. Others give all shapes a class such as "text", and type into the description."""
    label = str(shape["label"])
    return str(shape.get("description") or label) if label.isascii() else label


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if the files have this layout."""
    return "pages" if any('"shapes"' in read_text(path) for path in tree.ending(".json")[:20]) else None


def _page(tree: Tree, path: Path) -> Sample:
    try:
        record = json.loads(read_text(path))
        words = [_without_markup(_text(shape)) for shape in record["shapes"]]
        sides = [list(zip(*shape["points"], strict=True)) for shape in record["shapes"]]
        boxes = [[float(value) for value in (min(xs), min(ys), max(xs), max(ys))] for xs, ys in sides]
    except (ValueError, KeyError, TypeError, AttributeError):
        return Sample(tree.where(path), fault="the file is not labelme JSON with a label and points for each shape")
    transcript = path.with_suffix(".gt.txt")
    return Sample(
        where=tree.where(path),
        text=_without_markup(read_text(transcript)) if transcript.exists() else " ".join(words),
        content=tree.image(path.stem, path) or tree.image(str(record.get("imagePath")), path),
        writer=path.stem.partition("_")[0],  # BanglaWriting's names are writer_age_gender.
        split=split_of(path, tree.root),
        boxes=boxes,
        words=words,
    )


def read(tree: Tree) -> Iterator[Sample]:
    """The set's pages."""
    return (_page(tree, path) for path in tree.ending(".json"))
