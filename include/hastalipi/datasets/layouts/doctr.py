"""docTR's ``labels.json``: the text of each image, or its ``typed_words``."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hastalipi.datasets.layouts.regions import MarkedPage, Region
from hastalipi.datasets.layouts.tree import Tree, names_image
from hastalipi.datasets.sample import split_named, split_of
from hastalipi.errors import DataError
from hastalipi.imaging.outlines import corners
from hastalipi.textfiles import read_text


def _labels(path: Path) -> dict[str, Any]:
    first = (text := read_text(path)).lstrip().removeprefix("{").lstrip().removeprefix('"').partition('"')[0]
    try:
        return dict(json.loads(text)) if names_image(first) else {}
    except ValueError as error:
        raise DataError(f"{path} is not whole JSON: {error}.") from error


def _page(page: MarkedPage, label: Any) -> MarkedPage:
    if isinstance(label, str):
        return page._replace(text=label, fault="" if label else "the label is empty")
    try:
        regions = [
            Region(str(word["value"]), corners([float(side) for side in word["geometry"][:4]]))
            for word in label["typed_words"]
        ]
    except (KeyError, TypeError, ValueError):
        return page._replace(fault="the image has neither a text nor typed_words with a value and a geometry")
    relative = all(max(point) <= 1 for region in regions for point in region.outline)
    return page._replace(regions=regions, size=(relative, relative))


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The set's images, if the files have this layout."""
    for path in tree.ending(".json"):
        split = split_named(path.stem) or split_of(path, tree.root)
        for name, label in _labels(path).items():
            image = tree.image(f"images/{name}", path) or tree.image(name, path)
            yield _page(MarkedPage(f"{tree.where(path)} ({name})", image, split=split), label)
