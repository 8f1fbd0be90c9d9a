"""The files of one data set, and finding the image that a label file names."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from hastalipi.datasets.documents import file_format
from hastalipi.folders import IMAGE_SUFFIXES, find_files, has_image_suffix
from hastalipi.script import normalize

_LABEL_SUFFIXES = frozenset({".txt", ".json", ".jsonl", ".xml", ".csv", ".tsv", ".yaml", ".yml", ".parquet"})


def _key(name: str) -> str:
    return normalize(name).casefold()


def _upload_key(name: str) -> str:
    """Label Studio renames uploads with Django's ``get_valid_filename``, which also drops Bangla's vowel signs."""
    return re.sub(r"[^-\w.]", "", _key(name).replace(" ", "_"))


def names_image(name: str) -> bool:
    """Whether a name ends as an image's does."""
    return PurePosixPath(name.strip()).suffix.lower() in IMAGE_SUFFIXES


def _index(paths: Iterable[Path], key: Callable[[str], str]) -> dict[str, list[Path]]:
    index = defaultdict(list)
    for path in paths:
        for name in dict.fromkeys([path.name, path.stem]):
            index[key(name)].append(path)
    return index


def _shared(first: Iterable[str], second: Iterable[str]) -> int:
    """How many parts two paths have in common before the first that differs."""
    same = [a == b or _key(a) == _key(b) for a, b in zip(first, second, strict=False)]
    return [*same, False].index(False)


def _best(paths: list[Path], score: Callable[[Path], int]) -> list[Path]:
    scores = [score(path) for path in paths]
    best = max(scores, default=0)
    return [path for path, own in zip(paths, scores, strict=True) if own == best]


class Tree:
    """A folder's files, listed once. A set given as one file, such as a table, may name images beside it."""

    def __init__(self, path: Path, passed_over: dict[str, str] | None = None) -> None:
        self.is_folder = path.is_dir()
        self.root = path if self.is_folder else path.parent
        self.passed_over = {} if passed_over is None else passed_over
        """What is not used although nothing is wrong with it, and why."""
        self._named_images: set[Path] = set()
        self.files = [path]
        if self.is_folder:
            listing = find_files(path)
            self.files = listing.files
            for item in listing.passed_over:
                if item.failed or has_image_suffix(item.path) or item.path.is_dir():
                    self.passed_over[self.where(item.path)] = item.reason

    def ending(self, *endings: str) -> list[Path]:
        """The files whose names end in one of these ways, in any case."""
        return [path for path in self.files if path.name.lower().endswith(endings)]

    def where(self, path: Path, row: int | None = None) -> str:
        """How messages name a file, or a row in it."""
        return path.relative_to(self.root).as_posix() + ("" if row is None else f", row {row}")

    @cached_property
    def _formats(self) -> dict[Path, str | None]:
        """Files are known by their content, unless their names say what they are."""

        def format_of(path: Path) -> str | None:
            if has_image_suffix(path):
                return path.suffix[1:].upper()
            return None if path.suffix.lower() in _LABEL_SUFFIXES else file_format(path)

        return {path: format_of(path) for path in (self.files if self.is_folder else find_files(self.root).files)}

    @cached_property
    def images(self) -> list[Path]:
        """The image files."""
        return [path for path, format in self._formats.items() if format and format != "PDF"]

    @cached_property
    def pdfs(self) -> list[Path]:
        """The PDF files. They are kept apart from the images, because one may be a set's paper or a reader's output."""
        return [path for path, format in self._formats.items() if format == "PDF"]

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        return _index(self.pdfs, _key) | _index(self.images, _key)

    @cached_property
    def _by_upload_name(self) -> dict[str, list[Path]]:
        return _index(self.images, _upload_key)

    @cached_property
    def _files_by_name(self) -> dict[str, list[Path]]:
        return _index(self.files, str)

    def candidates(self, name: str, beside: Path) -> list[Path]:
        """The images or PDFs of this set that the label file `beside` may mean, as Windows or macOS would find them.

        Case, the kind of slash and a missing suffix do not matter. Of images with one name in several folders, the one
        whose path ends most like `name` is meant, and then the one that lies nearest to the label file.

        A URL is never opened. It stands for the image of its name, as that was before Label Studio changed it.
        """
        found = self._named(name, beside)
        if not found and re.match(r"\w+://|/data/|upload/", name):
            plain = unquote(re.sub(r"\?(?!d=).*", "", name)).replace("?d=", "")
            uploaded = re.sub(r"/[0-9a-f]{8}-([^/]*)$", r"/\1", plain)
            found = self._named(plain, beside) or self._uploaded(uploaded, beside)
        self._named_images.update(found)
        return found

    def image(self, name: str, beside: Path) -> Path | None:
        """The one image that a label file means, or None if it may mean none or several."""
        found = self.candidates(name, beside)
        return found[0] if len(found) == 1 else None

    def clash(self, name: str, beside: Path) -> str:
        """Why it is unclear which image a label file means, or "" if it may not mean several."""
        found = [self.where(path) for path in self.candidates(name, beside)]
        return f"it could belong to {' or '.join(found[:4])}; keep one, or rename the others" if found[1:] else ""

    def pass_over_unnamed_images(self) -> None:
        """Record the images of the folder that no label file has asked for."""
        for path in self.images if self.is_folder else ():
            if path not in self._named_images:
                self.passed_over.setdefault(self.where(path), "no label names this image")

    @staticmethod
    def _near(path: Path, beside: Path) -> int:
        return _shared(path.parent.parts, beside.parent.parts)

    def _uploaded(self, name: str, beside: Path) -> list[Path]:
        """কলম.jpg and কালাম.jpg are both uploaded as কলম.jpg, so an exact match does not settle which is meant."""
        renamed = self._by_upload_name.get(_upload_key(PurePosixPath(name).name), []) if "upload/" in name else []
        if all(_key(path.name) == _key(PurePosixPath(name).name) for path in renamed):
            return self._named(name, beside)
        return _best(renamed, lambda path: self._near(path, beside))

    def _named(self, name: str, beside: Path) -> list[Path]:
        wanted = beside.parent / PurePosixPath(normalize(name).replace("\\", "/"))
        namesakes = self._by_name.get(_key(wanted.name), [])
        if len(namesakes) > 1:
            namesakes = _best(namesakes, lambda path: _shared(path.parent.parts[::-1], wanted.parent.parts[::-1]))
            namesakes = _best(namesakes, lambda path: self._near(path, beside))
        elif namesakes and wanted.parent != beside.parent and os.path.isdir(wanted.parent):  # noqa: PTH112
            # The named folder is there and lacks the file: its namesake in another folder is another image.
            return [path for path in namesakes if path.parent.samefile(wanted.parent)]
        if len(namesakes) == 1 and wanted.parent == beside.parent != namesakes[0].parent:
            # Two documents may number their pages alike. If one lacks an image, it must not take the other's.
            image, own = namesakes[0], self._near(namesakes[0], beside)
            is_one_page = _key(beside.name).startswith(_key(image.stem) + ".")
            if is_one_page and any(self._near(image, other) > own for other in self._files_by_name[beside.name]):
                return []
        return namesakes
