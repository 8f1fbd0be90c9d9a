"""XML files of labels, read without their namespaces and without expanding any entity."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from hastalipi.datasets.layouts.regions import MarkedPage
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.imaging.outlines import Outline
from hastalipi.textfiles import read_text


def points(text: str) -> Outline:
    """An outline whose numbers are parted by commas, semicolons or spaces."""
    numbers = [float(each) for each in re.split(r"[\s,;]+", text.strip()) if each]
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def xml_pages(
    tree: Tree, root: str, pages: Callable[[Tree, Path, Element], Iterable[MarkedPage]]
) -> Iterator[MarkedPage]:
    """The pages in all files with a certain root element. A file that makes no sense is one page with a fault."""
    for path in tree.ending(".xml"):
        # The text is decoded already, and editors leave the declared encoding as it was when they save in another.
        text = re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path), flags=re.DOTALL)
        if not re.search(rf"<(\w+:)?{root}[\s>]", text[:100_000]):
            continue
        try:
            document = ElementTree.fromstring(text)
            for element in document.iter():
                element.tag = element.tag.rpartition("}")[2]
            yield from list(pages(tree, path, document)) if document.tag == root else ()
        except DefusedXmlException:
            yield MarkedPage(tree.where(path), fault="the file declares XML entities, which are not expanded")
        except ParseError as error:
            yield MarkedPage(tree.where(path), fault=f"the file is not well-formed XML ({error})")
        except (ValueError, KeyError):
            yield MarkedPage(tree.where(path), fault="the file has an outline or a size that is missing or no number")
