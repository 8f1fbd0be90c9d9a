"""What the XML formats share. Everything goes through ElementTree, so that text stays text."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from hastalipi import __version__

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
SOFTWARE = f"hastalipi {__version__}"

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def xml_safe(text: str) -> str:
    """A text with U+FFFD for each character that XML cannot hold."""
    return _NOT_XML.sub("\ufffd", text)


def add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    """A new last child. An attribute whose name is a keyword of Python ends in an underscore, as in ``class_``."""
    element = SubElement(parent, tag, {name.rstrip("_"): str(value) for name, value in attributes.items()})
    element.text = text
    return element


def serialized(element: Element, short_empty_elements: bool = True) -> str:
    """An element as indented text that ends in a line break."""
    indent(element, " ")
    return xml_safe(tostring(element, "unicode", short_empty_elements=short_empty_elements)) + "\n"


def numbered(name: str, number: int) -> str:
    """The id of a page's first region is the bare name, and those of later ones have their number."""
    return f"{name}_{number}" if number > 1 else name
