"""Telling whether a layout's images are words, lines or pages, where its files do not say."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from hastalipi.datasets.catalog import Kind
from hastalipi.datasets.sample import Sample
from hastalipi.errors import ImageError
from hastalipi.imaging.decode import extent, first_picture

_LEAST_ON_LINE = 3  # In words. A name or a place may have two.
_NARROWEST_WORD = 0.25  # In heights of its line's image.


def _extent(text: str, content: bytes | Path) -> Kind:
    words = len(text.split())
    if len(text.strip().splitlines()) > 1 or (isinstance(content, Path) and extent(content)[0] > 1):
        return "pages"
    if words < _LEAST_ON_LINE:
        return "words"
    try:
        width, height = first_picture(content if isinstance(content, bytes) else content.read_bytes()).image.size
    except (ImageError, OSError):
        return "lines"
    return "lines" if width > _NARROWEST_WORD * words * height else "pages"


def extent_of(samples: Iterable[Sample]) -> Kind:
    """What most of some samples show. A text that is too long for one line of its image is a page's."""
    counts = Counter(_extent(sample.text, sample.content) for sample in samples if sample.content and sample.text)
    return counts.most_common(1)[0][0] if counts else "words"
