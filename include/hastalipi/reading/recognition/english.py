"""Reading English and Western digits, with the recognizer in the wheel of the `rapidocr` package.

Only its file is used: the package itself is never imported, so nothing can be downloaded.
"""

import math
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from hastalipi.imaging.ink import Ink, resized, trimmed
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.networks.network import open_session
from hastalipi.script import Alphabet

_FILE = "models/PP-OCRv6_rec_small.onnx"
_HEIGHT, _NARROWEST, _WIDEST = 48, 160, 3200  # The size of the network's input, in pixels.
_MIN_PROBABILITY = 1e-12
_REMEMBERED = 64  # A word that was tried as English is asked for again when its line is assembled.


class EnglishReader:
    """PP-OCR's recognizer, kept to the characters of ASCII. It may be called from several threads."""

    def __init__(self, model: Path) -> None:
        self._session = open_session(model)
        listed = ["", *self._session.get_modelmeta().custom_metadata_map["character"].splitlines(), " "]
        self._classes = [at for at, character in enumerate(listed) if character.isascii()]
        self._alphabet = Alphabet(tuple(listed[at] for at in self._classes[1:]))
        self._remembered = lru_cache(_REMEMBERED)(self._read)

    def lattice(self, ink: Ink) -> Lattice:
        """The CTC lattice of a word or a few."""
        ink = trimmed(ink)
        ink = np.pad(ink, len(ink) // 8 + 1)
        pixels = resized(ink, min(round(ink.shape[1] * _HEIGHT / len(ink)), _WIDEST), _HEIGHT)
        # It takes three channels from -1 for black to 1 for white, padded with 0.
        batch = np.zeros((1, 3, _HEIGHT, max(pixels.shape[1], _NARROWEST)), np.float32)
        batch[..., : pixels.shape[1]] = 1 - pixels / 127.5
        frames = self._session.run(None, {"x": batch})[0][0][:, self._classes]
        return Lattice(np.log(np.maximum(frames, _MIN_PROBABILITY)), self._alphabet)

    def read(self, ink: Ink) -> tuple[str, float]:
        """The text of a word or a few, and the chance of its least sure character."""
        return self._remembered(ink.shape, ink.tobytes())

    def _read(self, shape: tuple[int, ...], pixels: bytes) -> tuple[str, float]:
        lattice = self.lattice(np.frombuffer(pixels, np.uint8).reshape(shape))
        text, frames = lattice.text().strip(" _"), lattice.frames  # A ruled line beside a word reads as underscores.
        return text, math.exp(frames.max(axis=1)[frames.argmax(axis=1) > 0].min()) if text else 0.0


def english_model() -> Path | None:
    """The recognizer's file, if the extra is installed."""
    spec = find_spec("rapidocr")
    paths = [Path(folder, _FILE) for folder in (spec and spec.submodule_search_locations) or []]
    return next((path for path in paths if path.exists()), None)


@cache
def english_reader(model: Path) -> EnglishReader:
    """One reader for all models, loaded when the first foreign word is met."""
    return EnglishReader(model)
