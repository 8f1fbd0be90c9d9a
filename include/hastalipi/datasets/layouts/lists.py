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
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_CSV_ROW = re.compile(rf'"?([^"\t]+(?:{_SUFFIX}))"?,{_QUOTED.pattern}', re.IGNORECASE)
_REGIONS = '"transcription"'
_ILLEGIBLE = ("###", "*", "TEMPORARY")
_NO_LABELS = "filestate.txt"  # PPOCRLabel's list of the images that were looked at.


def _unquoted(line: str) -> str:
    """A row without the quotes that a spreadsheet put around its fields. After a tab, a label's may be its own."""
    if row := _CSV_ROW.fullmatch(line.rstrip()):
        return row[1] + "\t" + row[2].replace('""', '"')
    fields = line.rstrip().split("\t")
    if len(fields) < 2 or not (_QUOTED.fullmatch(fields[0]) or '""' in fields[1][1:-1]):
        return line
    return "\t".join(own[1].replace('""', '"') if (own := _QUOTED.fullmatch(each)) else each for each in fields)


def _lists(tree: Tree) -> list[tuple[Path, list[str]]]:
    """PPOCRLabel writes both its regions and their crops, which are then the same words twice."""
    found = []
    for path in tree.ending(".txt", ".list"):
        text = "" if path.name.lower() == _NO_LABELS else read_text(path)
        if (row := _ROW.match(_unquoted(text.lstrip().partition("\n")[0]))) and row[3]:
            found.append((path, [_unquoted(line) for line in text.split("\n")]))
    return [(path, lines) for path, lines in found if any(_REGIONS in line for line in lines)] or found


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
