"""Images with a ``.gt.txt`` file beside each, as Tesseract and kraken take them, or with a plain ``.txt`` file."""

from collections.abc import Iterator
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample, split_of
from hastalipi.textfiles import read_text

_SUFFIX = ".gt.txt"
_FORMS = ("", ".nrm", ".bin", ".raw")  # tesstrain and OCRopus keep a line normalized, binarized or as it was.


def _images(tree: Tree, path: Path, suffix: str) -> list[Path]:
    return list(filter(None, (tree.image(path.name[: -len(suffix)] + form, path) for form in _FORMS)))


def _transcripts(tree: Tree) -> tuple[str, list[Path]]:
    """A plain text file counts only if it has an image's name, since it may as well be a README."""
    if marked := tree.ending(_SUFFIX):
        return _SUFFIX, marked
    return ".txt", [path for path in tree.ending(".txt") if _images(tree, path, ".txt")]


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if the files have this layout. Transcripts of several lines belong to pages."""
    texts = [read_text(path).strip() for path in _transcripts(tree)[1][:20]]
    if not texts:
        return None
    return "pages" if sum("\n" in text for text in texts) > len(texts) / 2 else "words"


def read(tree: Tree) -> Iterator[Sample]:
    """The set's images, those without a transcript too, so that they are reported."""
    unlabelled, (suffix, transcripts) = dict.fromkeys(tree.images), _transcripts(tree)
    for path in transcripts:
        for image in (images := _images(tree, path, suffix)):
            unlabelled.pop(image, None)
        yield Sample(tree.where(path), read_text(path), next(iter(images), None), split=split_of(path, tree.root))
    for image in unlabelled:
        yield Sample(tree.where(image), fault=f"there is no {image.stem}{suffix} beside the image")
