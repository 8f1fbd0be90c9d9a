"""Images or PDFs with a transcript beside each: ``.gt.txt`` as Tesseract and kraken take it, ``.txt`` or ``.docx``."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample, split_of
from hastalipi.datasets.word_files import docx_text
from hastalipi.errors import DataError
from hastalipi.textfiles import read_text

_MARKED = (".gt.txt", ".gt.txt.txt")  # Windows hides the suffix that Notepad adds.
_UNREADABLE = (".rtf", ".doc", ".odt")
_LOOKED_AT = 20
_FORMS = ("", ".nrm", ".bin", ".raw")  # tesstrain and OCRopus keep a line normalized, binarized or as it was.


def _names(path: Path, suffix: str) -> list[str]:
    """The names that the image of a transcript may have."""
    return [path.name[: -len(suffix)] + form for form in _FORMS]


def _transcripts(tree: Tree) -> dict[Path, list[str]]:
    """Each transcript, with the names of its image. An image that has several takes the first kind in the list.

    A file without ``.gt`` counts only if it has an image's name, since it may as well be a README. Beside marked
    transcripts, a plain text file is more likely what a reader wrote.
    """
    found = {path: _names(path, suffix) for suffix in _MARKED for path in tree.ending(suffix)}
    taken = {image for path, names in found.items() for name in names for image in tree.candidates(name, path)}
    for suffix in (*[".txt"] * (not found), ".gt.docx", ".docx", *_UNREADABLE):
        for path in tree.ending(suffix):
            images = {image for name in _names(path, suffix) for image in tree.candidates(name, path)}
            if images - taken:
                found[path] = _names(path, suffix)
                taken |= images
    return {path: found[path] for path in tree.files if path in found}


def _text(path: Path) -> str:
    if (suffix := path.suffix.lower()) in _UNREADABLE:
        raise DataError(f"{suffix[1:].upper()} files are not read; save it as .docx, or as plain text in UTF-8")
    return docx_text(path) if suffix == ".docx" else read_text(path)


def _sample(tree: Tree, path: Path, names: list[str]) -> Sample:
    where, name = tree.where(path), next((name for name in names if tree.candidates(name, path)), names[0])
    try:
        text = _text(path)
    except DataError as error:
        return Sample(where, fault=str(error))
    return Sample(where, text, tree.image(name, path), split=split_of(path, tree.root), fault=tree.clash(name, path))


def kind_of(tree: Tree) -> Kind | None:
    """The kind of set, if it has transcripts of any sort. Those of several lines belong to pages."""
    texts = [_sample(tree, *each).text.strip() for each in islice(_transcripts(tree).items(), _LOOKED_AT)]
    if not texts:
        return None
    return "pages" if sum(len(text.splitlines()) > 1 for text in texts) > len(texts) / 2 else "words"


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if it has marked transcripts, or a text file with the name of an image."""
    named = (tree.candidates(name, path) for path in tree.ending(".txt") for name in _names(path, ".txt"))
    pdfs = set(tree.pdfs)
    return kind_of(tree) if tree.ending(*_MARKED) or any(set(found) - pdfs for found in named) else None


def read(tree: Tree) -> Iterator[Sample]:
    """The set's images, those without a transcript too, so that they are reported."""
    transcripts, unlabelled = _transcripts(tree), dict.fromkeys([*tree.images, *tree.pdfs])
    for path, names in transcripts.items():
        for image in (image for name in names for image in tree.candidates(name, path)):
            unlabelled.pop(image, None)
        yield _sample(tree, path, names)
    suffix, pdfs = ".gt.txt" if tree.ending(*_MARKED) else ".txt", set(tree.pdfs)
    for image in unlabelled:
        if image in pdfs:
            tree.passed_over[tree.where(image)] = "no transcript belongs to this PDF"
        else:
            yield Sample(tree.where(image), fault=f"there is no {image.stem}{suffix} beside the image")
