"""The files of one data set."""

import os
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from hastalipi.imaging.decode import IMAGE_SUFFIXES, visible_files
from hastalipi.script import normalize


def _key(name: str) -> str:
    return normalize(name).casefold()


def names_image(name: str) -> bool:
    """Whether a name ends as an image's does."""
    return PurePosixPath(name.strip()).suffix.lower() in IMAGE_SUFFIXES


class Tree:
    """A folder's files, listed once. A set given as one file, such as a table, may name images beside it."""

    def __init__(self, path: Path) -> None:
        self.root = path if path.is_dir() else path.parent
        self.files = visible_files(path) if path.is_dir() else [path]
        self._whole = path.is_dir()

    def ending(self, *endings: str) -> list[Path]:
        """The files whose names end in one of these ways, in any case."""
        return [path for path in self.files if path.name.lower().endswith(endings)]

    @cached_property
    def images(self) -> list[Path]:
        """The image files."""
        files = self.files if self._whole else visible_files(self.root)
        return [path for path in files if path.suffix.lower() in IMAGE_SUFFIXES]

    def where(self, path: Path, row: int | None = None) -> str:
        """How messages name a file, or a row in it."""
        return path.relative_to(self.root).as_posix() + ("" if row is None else f", row {row}")

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        index = defaultdict(list)
        for path in self.images:
            index[_key(path.name)].append(path)
            index[_key(path.stem)].append(path)
        return index

    def image(self, name: str, beside: Path) -> Path | None:
        """The image of this set that a label file means, as Windows or macOS would find it.

        Case, the kind of slash and a missing suffix do not matter. Of images with one name in several folders, the one
        whose path ends most like `name` is meant; if that leaves more than one, none is.

        A URL is never opened. It stands for the image of its name, less the eight digits that Label Studio adds.
        """
        if (found := self._named(name, beside)) or not re.match(r"\w+://|/data/", name):
            return found
        plain = unquote(re.sub(r"\?(?!d=).*", "", name)).replace("?d=", "")
        return self._named(plain, beside) or self._named(re.sub(r"/[0-9a-f]{8}-([^/]*)$", r"/\1", plain), beside)

    def _named(self, name: str, beside: Path) -> Path | None:
        wanted = beside.parent / PurePosixPath(normalize(name).replace("\\", "/"))
        namesakes = self._by_name.get(_key(wanted.name), [])
        if len(namesakes) > 1:
            likeness = [_shared_ending(path.parent, wanted.parent) for path in namesakes]
            namesakes = [path for path, shared in zip(namesakes, likeness, strict=True) if shared == max(likeness)]
        elif namesakes and wanted.parent != beside.parent and os.path.isdir(wanted.parent):  # noqa: PTH112
            # The named folder is there and lacks the file: its namesake in another folder is another image.
            namesakes = [path for path in namesakes if path.parent.samefile(wanted.parent)]
        return namesakes[0] if len(namesakes) == 1 else None


def _shared_ending(first: Path, second: Path) -> int:
    pairs = zip(reversed(first.parts), reversed(second.parts), strict=False)
    return next((depth for depth, (a, b) in enumerate(pairs) if _key(a) != _key(b)), len(first.parts))
