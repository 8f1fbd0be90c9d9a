"""Text files with an image and its label on each line, as PaddleOCR and the IIIT sets have them."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.layouts.regions import MarkedPage, Region
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import split_named, split_of
from hastalipi.imaging.decode import IMAGE_SUFFIXES
from hastalipi.textfiles import read_text

_SUFFIX = "|".join(map(re.escape, sorted(IMAGE_SUFFIXES)))
# PaddleOCR may list several augmented copies of an image, as JSON; the first stands for them.
_ROW = re.compile(rf'\s*(?:\["(.+?)".*?\]|(.+?(?:{_SUFFIX})))(?:,?[ \t]+|,|$)(.*)', re.IGNORECASE)
_REGIONS = '"transcription"'
_ILLEGIBLE = ("###", "*", "TEMPORARY")
_NO_LABELS = "filestate.txt"  # PPOCRLabel's list of the images that were looked at.


def _lists(tree: Tree) -> list[tuple[Path, list[str]]]:
    """PPOCRLabel writes both its regions and their crops, which are then the same words twice."""
    texts = ((path, read_text(path)) for path in tree.ending(".txt", ".list") if path.name.lower() != _NO_LABELS)
    found = [(path, text) for path, text in texts if (row := _ROW.match(text.lstrip().partition("\n")[0])) and row[3]]
    return [(path, text.split("\n")) for path, text in [each for each in found if _REGIONS in each[1]] or found]


def _vocabulary(tree: Tree, beside: Path) -> dict[str, str]:
    """IIIT-INDIC-HW-WORDS gives each word as a line of vocab.txt, counted from 0."""
    files = [path for path in tree.ending("vocab.txt") if beside.is_relative_to(path.parent)]
    words = read_text(max(files, key=lambda path: len(path.parts))).split("\n") if files else []
    return {str(number): word for number, word in enumerate(words)}


def _with_regions(page: MarkedPage) -> MarkedPage:
    try:
        regions = [
            Region(str(each["transcription"]), [(float(x), float(y)) for x, y in each["points"]])
            for each in json.loads(page.text)
        ]
    except (ValueError, KeyError, TypeError):
        return page._replace(fault="the row is not JSON with a transcription and points for each region")
    return page._replace(text="", regions=[each for each in regions if each.text not in _ILLEGIBLE and each.outline])


def marked_pages(tree: Tree) -> Iterator[MarkedPage]:
    """The rows of all the set's lists, if the files have this layout."""
    for path, lines in _lists(tree):
        rows = [(number, _ROW.match(line)) for number, line in enumerate(lines, start=1) if line.strip()]
        numbered = all(row[3].strip().isascii() and row[3].strip().isdecimal() for _, row in rows if row)
        words = _vocabulary(tree, path) if numbered else {}
        for number, row in rows:
            if not row or not (label := row[3].strip()):
                yield MarkedPage(tree.where(path, number), fault="the row is not an image's name and then its label")
                continue
            image = tree.image(row[1] or row[2], path)
            split = split_named(path.stem) or split_of(image or path, tree.root)
            page = MarkedPage(
                tree.where(path, number), image, split=split, text=words.get(label, "") if words else label
            )
            if "\t" in label:
                page = page._replace(fault="the row has more columns than an image's name and its label")
            elif not page.text:
                page = page._replace(fault=f"vocab.txt has no word {label}")
            yield _with_regions(page) if label.startswith("[{") or label == "[]" else page
