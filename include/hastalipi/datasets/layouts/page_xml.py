"""PAGE XML of any version, as Transkribus, eScriptorium and `hastalipi data export` write it."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from hastalipi.datasets.layouts.regions import MarkedPage, Region
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.layouts.xml_files import points, xml_pages
from hastalipi.datasets.sample import split_of


def _text(element: Element) -> str:
    """Of several readings, the one with the lowest index is the main one."""
    readings = sorted(element.findall("TextEquiv"), key=lambda each: int(each.get("index", 0)))
    own = readings[0].findtext("Unicode") or readings[0].findtext("PlainText") if readings else ""
    return own or " ".join(map(_text, element.findall("Word"))).strip()


def _region(line: Element) -> Region:
    given = [each.get("points", "") for each in line.findall("Coords")]
    given += [f"{each.attrib['x']},{each.attrib['y']}" for each in line.findall("Coords/Point")]  # Before 2013.
    outline = points(" ".join(given)) or [point for word in line.findall("Word") for point in _region(word).outline]
    if not outline and _text(line):
        raise ValueError("a line has no outline")
    return Region(_text(line), outline)


def _pages(tree: Tree, path: Path, document: Element) -> Iterator[MarkedPage]:
    for page in document.iter("Page"):
        order = {each.get("regionRef"): int(each.get("index", 0)) for each in page.iter("RegionRefIndexed")}
        blocks = sorted(page, key=lambda block: order.get(block.get("id"), len(order)))
        lines = [_region(line) for block in blocks for line in block.iter("TextLine")]
        name, own = page.get("imageFilename", ""), path.name.partition(".")[0]
        image = tree.image(name, path) or tree.image(own, path)
        yield MarkedPage(
            where=tree.where(path),
            image=image,
            regions=lines,
            size=(float(page.get("imageWidth", 0)), float(page.get("imageHeight", 0))),
            split=split_of(path, tree.root),
            text="\n".join(_text(each) for block in blocks for each in block.iter("TextRegion")).strip(),
            rotation=float(page.get("orientation", 0)),
            ordered=True,
            fault="" if image else tree.clash(name, path) or tree.clash(own, path),
        )


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The set's pages, if the files have this layout."""
    return xml_pages(tree, "PcGts", _pages)
