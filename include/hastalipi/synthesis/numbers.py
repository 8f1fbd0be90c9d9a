"""Dates, prices and phone numbers, and runs of separately written characters."""

from collections import defaultdict
from collections.abc import Iterable

import cv2
import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import Ink, stroke_width
from hastalipi.imaging.shaping import Patch, pasted
from hastalipi.script.letters import DIGITS
from hastalipi.synthesis.noise import with_pen
from hastalipi.synthesis.sampling import Random
from hastalipi.synthesis.strokes import BODY, DRAWN, drawn_mark

# In a pattern, # is any digit. Each has its share.
_PATTERNS = {
    "#": 2, "##": 4, "###": 3, "####": 2, "১৯##": 2, "২০##": 2, "#####": 1, "######": 1, "########": 1,
    "০১#########": 4, "###########": 2, "০১###-######": 1, "#############": 0.5,
    "##/##/####": 1.5, "##/##/##": 1, "##-##-####": 1, "##.##.####": 1, "#/#/##": 0.5, "##:##": 1, "#:##": 0.5,
    "###/-": 1, "####/-": 0.5, "#,###": 1, "##,###": 0.5, "#,##,###": 0.5, "#,###.##": 0.5, "##.#": 1, "#.##": 1,
    "৳##": 1, "৳###": 1, "৳#,###": 0.5, "##৳": 0.5, "##%": 1.5, "#.#%": 0.5, "####-##": 0.5,
    "##,###/-": 0.7, "#,###/-": 0.5, "###/=": 0.3, "(##%)": 0.4, "+৮৮০##########": 0.3, "##.##.####.###": 0.3,
}  # fmt: skip
WESTERN_DIGITS = "0123456789"
TO_WESTERN = str.maketrans(DIGITS, WESTERN_DIGITS)

_CUMULATIVE = np.cumsum(list(_PATTERNS.values()))


def number_text(rng: Random) -> str:
    """A number of one of the usual kinds. Runs of one digit are common in them, and the hardest thing for CTC."""
    pattern = list(_PATTERNS)[int(_CUMULATIVE.searchsorted(rng.random() * _CUMULATIVE[-1]))]
    text = ""
    for sign in pattern:
        repeated = text[-1:] if text[-1:] in DIGITS and rng.random() < 0.15 else ""
        text += sign if sign != "#" else repeated or DIGITS[rng.integers(10)]
    return text


def _thinned(ink: Ink, pen: float) -> Ink:
    """A character whose strokes are at most a little wider than a pen."""
    excess = stroke_width(ink) - pen
    return with_pen(np.asarray(cv2.add(ink, ink // 2)), -0.7 * excess) if excess > 1 else ink


class Typecase:
    """Isolated characters, which it sets side by side: in one writer's hand, as far as that writer wrote them."""

    def __init__(self, characters: Iterable[Specimen]) -> None:
        self._inks: dict[tuple[str | None, str], list[Ink]] = defaultdict(list)
        for each in characters:
            for writer in (each.writer, None):
                self._inks[writer, each.text].append(each.ink)
        self._writers = sorted({writer for writer, _ in self._inks if writer is not None})
        self.characters = sorted({text for _, text in self._inks})

    def _character(self, text: str, writer: str | None, by_height: float, rng: Random) -> Ink | None:
        if not (inks := self._inks.get((writer, text)) or self._inks.get((None, text))):
            return None
        ink = inks[rng.integers(len(inks))]
        side = by_height * max(len(ink), ink.shape[1] / 1.6) + (1 - by_height) * max(ink.shape)
        scale = 1.1 * BODY / side * np.exp(rng.normal(0, 0.07, 2)) * (rng.uniform(0.65, 1) if text == "০" else 1)
        size = np.maximum(scale * ink.shape[::-1], 2).round().astype(int).tolist()
        return np.asarray(cv2.resize(ink, size, interpolation=cv2.INTER_AREA if scale[0] < 1 else cv2.INTER_LINEAR))

    def _writer(self, rng: Random) -> str | None:
        return self._writers[rng.integers(len(self._writers))] if rng.random() < 0.7 else None

    def apart(self, text: str, rng: Random, pen: float) -> list[Ink] | None:
        """Each character of a text by itself, or None if nobody wrote one of them."""
        if not set(text) <= set(self.characters):
            return None
        writer = self._writer(rng)
        return [_thinned(ink, pen) for each in text if (ink := self._character(each, writer, 0, rng)) is not None]

    def write(self, text: str, rng: Random, pen: float | None = None) -> Patch | None:
        """The text against the middle of a line, or None if nobody wrote one of its characters.

        With a `pen`, thicker strokes are thinned to about its width.
        """
        if not self._writers:
            return None
        writer = self._writer(rng)
        gap, by_height = rng.uniform(-1.5, 6) if rng.random() < 0.85 else rng.uniform(6, 18), float(rng.integers(2))
        patches, x = [], 0
        for character in text:
            if character in DRAWN:
                ink, _, y = drawn_mark(character, pen or rng.uniform(2, 3.2), rng)
            elif (found := self._character(character, writer, by_height, rng)) is None:
                return None
            else:
                ink = _thinned(found, pen) if pen else found
                y = round(rng.normal(-len(ink) / 2, 1.3))
            patches.append(Patch(ink, x, y))
            x += max(ink.shape[1] + round(gap + rng.normal(0, 1.2)), 2)
        return pasted(patches)
