"""One row of a data set, as a layout's reader finds it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SPLITS = ("train", "validation", "test")

_SPLIT_NAMES = {
    "train": "train",
    "training": "train",
    "val": "validation",
    "valid": "validation",
    "validation": "validation",
    "dev": "validation",
    "test": "test",
    "testing": "test",
}


@dataclass(frozen=True, slots=True)
class Sample:
    """An image and its label, a line of text, or a font. Nothing in it is checked or normalized yet."""

    where: str
    """The file, and the row in it."""
    text: str = ""
    content: bytes | Path | None = None
    """The image or the font, or the file that should hold it."""
    writer: str = ""
    split: str = ""
    boxes: Sequence[Sequence[float]] = ()
    """Around the graphemes of a word or the words of a page, in pixels."""
    relative_boxes: bool = False
    """Whether `boxes` are in shares of the image's sides instead."""
    words: Sequence[str] = ()
    """The label of each box of a page."""
    class_ids: tuple[int, int, int] | None = None
    """Bengali.AI's numbers for the root, the vowel sign and the consonant sign."""
    word_index: int | None = None
    """A word's place in the reading order of its writer's page."""
    page_box: Sequence[float] = ()
    """A word's box on that page."""
    fold: int | None = None
    fault: str = ""
    """Why the reader could not make sense of the row."""
    page_thumbnail: bytes | None = None
    """Of the page that a line was cut from."""


def split_named(name: str) -> str:
    """The split that a name such as ``valid`` or ``train-00000-of-00002`` stands for, or ""."""
    return next((_SPLIT_NAMES[word] for word in re.split(r"[^a-z]+", name.lower()) if word in _SPLIT_NAMES), "")


def split_of(path: Path, root: Path) -> str:
    """The split that the nearest folder between `root` and a file is named for, or ""."""
    return next(filter(None, map(split_named, reversed(path.relative_to(root).parts[:-1]))), "")
