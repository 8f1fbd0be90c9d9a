"""ALTO of any version. eScriptorium puts a whole line into one String, and Transkribus guesses its words' boxes."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from hastalipi.datasets.layouts.regions import MarkedPage, Region
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.layouts.xml_files import points, xml_pages
from hastalipi.datasets.sample import split_of
from hastalipi.imaging.outlines import Outline, corners, hull


def _outline(element: Element) -> Outline:
    if (polygon := element.find("Shape/Polygon")) is not None:
        return points(polygon.attrib["POINTS"])
    if "HPOS" not in element.attrib and element.find("String") is not None:
        return hull([point for word in element.findall("String") for point in _outline(word)])
    left, top, width, height = (float(element.attrib[name]) for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT"))
    return corners((left, top, left + width, top + height))


def _region(line: Element) -> Region:
    text = " ".join(word.get("CONTENT", "") for word in line.findall("String"))
    text += "".join(hyphen.get("CONTENT", "-") for hyphen in line.findall("HYP"))
    return Region(text, _outline(line) if text.strip() else [])


def _pages(tree: Tree, path: Path, document: Element) -> Iterator[MarkedPage]:
    name = document.findtext(".//sourceImageInformation/fileName", "")
    own = path.name.partition(".")[0]
    image = tree.image(name, path) or tree.image(own, path)
    clash = "" if image else tree.clash(name, path) or tree.clash(own, path)
    for number, page in enumerate(document.iter("Page"), start=1):
        yield MarkedPage(
            where=tree.where(path),
            image=image if number == 1 else None,
            regions=[_region(line) for line in page.iter("TextLine")],
            size=(float(page.get("WIDTH", 0)), float(page.get("HEIGHT", 0))),  # The unit may be mm10 or inch1200.
            split=split_of(path, tree.root),
            ordered=True,
            fault=clash if number == 1 else f"ALTO names one image, so its page {number} has none",
        )


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The set's pages, if the files have this layout."""
    return xml_pages(tree, "alto", _pages)
