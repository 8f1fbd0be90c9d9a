"""Hastalipi reads Bangla handwriting.

>>> from hastalipi import Reader
>>> Reader.load().read("letter.jpg").text
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hastalipi.compat.finder import OldNames
from hastalipi.errors import HastalipiError, ImageError

if TYPE_CHECKING:
    from hastalipi.reading.reader import Reader
    from hastalipi.reading.results import Document, Grapheme, Line, Page, Word

__version__ = "0.1.0"
__all__ = ["Document", "Grapheme", "HastalipiError", "ImageError", "Line", "Page", "Reader", "Word"]

sys.meta_path.insert(0, OldNames())


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `hastalipi --help` and Airflow's DAG parser load neither numpy nor ONNX Runtime.
    if name not in __all__:
        raise AttributeError(f"module 'hastalipi' has no attribute {name!r}")
    return getattr(import_module("hastalipi.reading.reader" if name == "Reader" else "hastalipi.reading.results"), name)
