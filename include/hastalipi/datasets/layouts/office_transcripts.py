"""Transcripts of which none is a text file beside an image: they are Word files, or they belong to PDFs.

This layout is tried last. Other sets often come with such a pair, as their README or as Transkribus's own export.
"""

from collections.abc import Iterator

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.layouts import transcripts
from hastalipi.datasets.layouts.tree import Tree
from hastalipi.datasets.sample import Sample


def recognise(tree: Tree) -> Kind | None:
    """The kind of set, if the files have this layout."""
    return transcripts.kind_of(tree)


def read(tree: Tree) -> Iterator[Sample]:
    """The set's images and PDFs."""
    return transcripts.read(tree)
