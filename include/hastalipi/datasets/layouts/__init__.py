"""One reader for each way in which data sets are laid out on disk, and telling which one a set needs.

A layout is a module with ``recognise(tree)``, which returns the kind of set or None, and ``read(tree)``. That of a
labelling tool has ``marked_pages(tree)`` instead, which yields nothing if the files are not the tool's.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from hastalipi.datasets.archives import unpack
from hastalipi.datasets.catalog import IMAGE_KINDS, Kind, SetEntry, names_bangla
from hastalipi.datasets.documents import is_document
from hastalipi.datasets.layouts import (
    alto,
    banglalekha,
    bn_htrd,
    cvat,
    doctr,
    kaggle,
    label_studio,
    label_table,
    labelme,
    lists,
    office_transcripts,
    page_xml,
    parquet,
    resources,
    transcripts,
    untranscribed,
    yolo,
)
from hastalipi.datasets.layouts.extent import extent_of
from hastalipi.datasets.layouts.regions import kind_of, samples_of
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.page_breaks import pages_of
from hastalipi.datasets.sample import Sample
from hastalipi.environment import home
from hastalipi.errors import DataError
from hastalipi.imaging.decode import extent

# The more particular come first: BN-HTRd holds tables and YOLO files, and labelme pages may have transcripts.
LAYOUTS = (kaggle, parquet, bn_htrd, labelme, yolo, label_table, transcripts, banglalekha)
# Transkribus exports PAGE and ALTO together, and its PAGE has the better outlines.
TOOLS = (page_xml, alto, cvat, label_studio, doctr, lists)

# Where there are transcripts, files that a reader wrote beside them are not the labels.
_IN_ORDER = (*LAYOUTS[:5], label_studio, label_table, transcripts, *TOOLS, banglalekha, office_transcripts)
# The other layouts go through all the images themselves, or keep them inside their tables.
_NAMING_IMAGES = (labelme, label_table, *TOOLS)
_LOOKED_AT = 20


@contextmanager
def _opened(path: Path, passed_over: dict[str, str]) -> Iterator[Tree]:
    tree = Tree(path, passed_over)
    archives = tree.ending(".zip")
    if not archives or (path.is_dir() and (tree.images or tree.ending(".parquet"))):
        for archive in archives:
            passed_over[tree.where(archive)] = "a zip file beside loose images is not opened; list it as its own set"
        yield tree
        return
    (home() / "scratch").mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=home() / "scratch") as folder:
        for file in tree.files:
            target = Path(folder, tree.where(file))
            if file in archives:
                unpack(file, target.with_suffix("") if path.is_dir() else target.parent)
            else:
                target.parent.mkdir(parents=True, exist_ok=True)
                try:
                    target.symlink_to(file.absolute())
                except OSError:  # Windows lets only administrators make links.
                    shutil.copyfile(file, target)
        yield Tree(Path(folder), passed_over)


def _of_a_tool(tree: Tree, entry: SetEntry, tool: ModuleType) -> tuple[Kind, Iterator[Sample]] | None:
    if not (kind := kind_of(tool.marked_pages(tree))):
        return None
    if kind == "words" and not entry.kind:
        kind = extent_of(islice(samples_of(tool.marked_pages(tree), kind), _LOOKED_AT))
    return entry.kind or kind, samples_of(tool.marked_pages(tree), entry.kind or kind, tree.passed_over)


def _of_a_layout(tree: Tree, entry: SetEntry, layout: ModuleType) -> tuple[Kind, Iterator[Sample]] | None:
    if not (kind := layout.recognise(tree)):
        return None
    if layout is bn_htrd and entry.kind == "pages":
        return "pages", bn_htrd.read_pages(tree)
    if kind == "words" and not entry.kind:
        kind = extent_of(islice(layout.read(tree), _LOOKED_AT))
    # Pages stay pages whatever the entry says: their words are cut out of them for training.
    return "pages" if kind == "pages" else entry.kind or kind, layout.read(tree)


def _page_by_page(tree: Tree, entry: SetEntry, kind: Kind, samples: Iterator[Sample]) -> Iterator[Sample]:
    """The rows, with one for each page where a label belongs to a PDF or to a TIFF of several pages."""
    language = "bn" if names_bangla(entry.language) else entry.language
    for sample in samples:
        if sample.fault or not isinstance(path := sample.content, Path) or not is_document(path):
            yield sample
        elif kind == "pages" and not sample.boxes:
            yield from pages_of(sample, path, language, tree.passed_over)
        elif (count := extent(path)[0]) > 1:
            yield replace(sample, fault=f"{tree.where(path)} has {count} pages, and the label is for one image")
        else:
            yield sample


def _then_unnamed(tree: Tree, samples: Iterator[Sample]) -> Iterator[Sample]:
    yield from samples
    tree.pass_over_unnamed_images()


def _reader(tree: Tree, entry: SetEntry) -> tuple[Kind, Iterator[Sample]]:
    if entry.kind == "untranscribed":
        return entry.kind, untranscribed.read(tree)
    if entry.kind and entry.kind not in IMAGE_KINDS:
        return entry.kind, resources.read_fonts(tree) if entry.kind == "fonts" else resources.read_lines(tree)
    for module in _IN_ORDER:
        if found := (_of_a_tool if module in TOOLS else _of_a_layout)(tree, entry, module):
            kind, samples = found
            samples = _then_unnamed(tree, samples) if module in _NAMING_IMAGES else samples
            return kind, _page_by_page(tree, entry, kind, samples)
    advice = " To learn from pages that have no text, list them in a datasets.yaml with `kind: untranscribed`."
    raise DataError(
        f"Found no labelled handwriting in {entry.path}: it needs a transcript beside each image, a table with the "
        "columns file_name and text, or one of the other layouts in docs/data.md."
        + (advice if {*tree.images, *tree.pdfs} & {*tree.files} else "")
    )


@contextmanager
def open_set(entry: SetEntry, passed_over: dict[str, str] | None = None) -> Iterator[tuple[Kind, Iterator[Sample]]]:
    """A set's kind and its rows, which can be read while the context lasts.

    As they are read, `passed_over` is given each file, page or annotation that is left out without being at fault.
    """
    with _opened(entry.path, {} if passed_over is None else passed_over) as tree:
        yield _reader(tree, entry)


def set_files(entry: SetEntry) -> list[Path]:
    """The files that a set's rows can come from."""
    tree = Tree(entry.path)
    is_labels = entry.path.is_file() and entry.path.suffix.lower() not in (".zip", ".parquet", ".gz")
    names_images = is_labels and entry.kind in (None, *IMAGE_KINDS) and entry.kind != "untranscribed"
    return tree.files + (tree.images + tree.pdfs if names_images else [])
