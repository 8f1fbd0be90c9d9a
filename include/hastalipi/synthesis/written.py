"""Real lines, and the runs of words that can be cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.ink import Ink, ink_box, middle_and_spread, resized
from hastalipi.script.punctuation import join_tokens
from hastalipi.synthesis.sampling import Draw, Random

_SPREAD = 9.0  # Of the rows in which strokes are crossed, in pixels. No reader sees a larger line.


@dataclass(frozen=True, slots=True)
class WrittenLine:
    """A straight line's ink, in pieces between which it can safely be cut."""

    ink: Ink
    pieces: Sequence[str]
    """The tight text of each piece."""
    edges: Sequence[int]
    """The columns before, between and after the pieces."""
    writer: str = ""
    source: str = ""
    """The name of the set that it comes from."""

    @classmethod
    def of(cls, ink: Ink, pieces: Sequence[str], cuts: Sequence[float], writer: str) -> "WrittenLine":
        """A strip without the paper above and below it, and no larger than training needs."""
        _, top, _, bottom = ink_box(ink) or (0, 0, 0, len(ink))
        ink = ink[top:bottom]
        scale = min(_SPREAD / max(middle_and_spread(ink)[1], 1), 1)
        small = resized(ink, round(ink.shape[1] * scale), round(len(ink) * scale))
        return cls(small, pieces, [0, *(round(cut * scale) for cut in cuts), small.shape[1]], writer)

    def run(self, start: int = 0, stop: int | None = None) -> Specimen:
        """Some neighbouring pieces, or the whole line."""
        stop = min(stop or len(self.pieces), len(self.pieces))
        left = min(self.edges[start], self.ink.shape[1] - 1)
        ink = self.ink[:, left : max(self.edges[stop], left + 1)]
        return Specimen(ink, join_tokens(self.pieces[start:stop]), writer=self.writer)


def run_length(rng: Random) -> int:
    """How many words a training line has. Short runs teach as much as whole lines, and no text is learnt by heart."""
    return int(rng.integers(2, 6) if rng.random() < 0.93 else rng.integers(6, 13))


def runs_of(lines: Sequence[WrittenLine]) -> Draw | None:
    """Draws runs in which every piece is as likely as any other, or None if there are no lines."""
    if not lines:
        return None
    cumulative = np.cumsum([len(line.pieces) + 1 for line in lines])

    def draw(rng: Random) -> Specimen:
        line, length = lines[int(cumulative.searchsorted(rng.integers(cumulative[-1]), "right"))], run_length(rng)
        start = int(rng.integers(1 - length, len(line.pieces)))
        return line.run(max(start, 0), start + length)

    return draw
