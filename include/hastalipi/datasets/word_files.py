"""The text of a Word document."""

import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import ElementTree

from hastalipi.errors import DataError

_MOST_BYTES = 200 * 2**20
_CHARACTERS = {"tab": " ", "cr": "\n", "noBreakHyphen": "-"}
# Tracked deletions, the old place of moved text, and the second copy that Word keeps of each text box.
_LEFT_OUT = ("del", "moveFrom", "Fallback")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _pieces(element: Element) -> Iterator[str]:
    tag, attributes = _local(element.tag), {_local(name): value for name, value in element.attrib.items()}
    if tag in _LEFT_OUT or tag == "tabs":
        return
    if tag == "t":
        yield element.text or ""
    elif tag == "br":
        yield "\f" if attributes.get("type") == "page" else "\n"
    elif tag == "pageBreakBefore" and attributes.get("val") not in ("0", "false", "off"):
        yield "\f"
    yield _CHARACTERS.get(tag, "")
    for child in element:
        yield from _pieces(child)
    if tag == "p":
        yield "\n"


def docx_text(path: Path) -> str:
    """The body of a .docx file: a line for each paragraph, those of tables too, and a form feed for each page break."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("word/document.xml") as body:
            return "".join(_pieces(ElementTree.fromstring(body.read(_MOST_BYTES))))
    except (zipfile.BadZipFile, zlib.error, KeyError, ParseError, ValueError, OSError, RuntimeError, EOFError) as error:
        raise DataError("the file is not a readable Word document; it may be damaged or have a password") from error
