"""CVAT for images 1.1: boxes, polygons or tags, with the text in an attribute."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from hastalipi.datasets.layouts.regions import MarkedPage, Region, turned_box
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.layouts.xml_files import points, xml_pages
from hastalipi.datasets.sample import split_named, split_of

_NAMES = ("text", "transcription", "transcript", "content", "value", "word")
_BANGLA = re.compile("[\u0980-\u09ff]")


def _text(shape: Element) -> str:
    """A task names its attributes as it likes, so Bangla in any of them will do, or else in the label."""
    values = {each.get("name", "").lower(): each.text or "" for each in shape.findall("attribute")}
    named = (values[name] for name in _NAMES if name in values)
    return next(named, None) or next(filter(_BANGLA.search, [*values.values(), shape.get("label", "")]), "")


def _region(shape: Element) -> Region:
    if shape.tag == "polygon":
        return Region(_text(shape), points(shape.attrib["points"]))
    left, top, right, bottom = (float(shape.attrib[name]) for name in ("xtl", "ytl", "xbr", "ybr"))
    middle = (left + right) / 2, (top + bottom) / 2
    return Region(_text(shape), turned_box(left, top, right, bottom, float(shape.get("rotation", 0)), middle))


def _pages(tree: Tree, path: Path, document: Element) -> Iterator[MarkedPage]:
    for image in document.findall("image"):
        yield MarkedPage(
            where=f"{tree.where(path)} ({image.get('name')})",
            image=tree.image(image.get("name", ""), path),
            regions=[_region(shape) for shape in image if shape.tag in ("box", "polygon")],
            size=(float(image.get("width", 0)), float(image.get("height", 0))),
            split=split_named(image.get("subset", "")) or split_of(path, tree.root),
            text=next(filter(None, map(_text, image.findall("tag"))), ""),
        )


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The set's pages, if the files have this layout."""
    return xml_pages(tree, "annotations", _pages)
