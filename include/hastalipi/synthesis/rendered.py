"""Words set in fonts."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import accumulate

from hastalipi.datasets.specimen import Specimen, word_of
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.shaping import Patch, Typeface, default_font, package_fonts, pasted
from hastalipi.script import split_graphemes
from hastalipi.synthesis.sampling import Random

_SIZE = 48


def installed_fonts() -> list[bytes]:
    """The Bangla fonts that come with the training dependencies, for data that brings none."""
    paths = package_fonts("fontpkg_hind_siliguri", "*Light.ttf") + package_fonts(
        "justmytype_intl_south_asia", "*Bengali*.ttf"
    )
    return [default_font(), *(path.read_bytes() for path in paths)]


class Renderer:
    """Sets a word in one of some fonts."""

    def __init__(self, fonts: Sequence[bytes]) -> None:
        self._typefaces = [Typeface(font, _SIZE) for font in fonts]

    def render(self, text: str, rng: Random) -> Specimen | None:
        """The word in a random font that has its characters, or None if no font has."""
        return self._render(text, rng.permutation(len(self._typefaces)).tolist(), rng)

    def hand(self, rng: Random) -> Callable[[str, Random], Specimen | None]:
        """Like `render`, but keeps to one font as far as that has the characters."""
        order = rng.permutation(len(self._typefaces)).tolist()
        return lambda text, rng: self._render(text, order, rng)

    def line(self, text: str, rng: Random) -> Ink | None:
        """A line of print in a random font that has all its characters, or None if no font has."""
        for index in rng.permutation(len(self._typefaces)).tolist():
            if self._typefaces[index].covers(text) and (drawn := self._typefaces[index].draw(text)):
                return drawn.ink
        return None

    def _render(self, text: str, order: list[int], rng: Random) -> Specimen | None:
        for index in order:
            typeface = self._typefaces[index]
            if typeface.covers(text) and (graphemes := self._graphemes(typeface, text)):
                spacing = rng.uniform(-1, 3) if rng.random() < 0.6 else 0
                return word_of([Patch(ink, x + round(n * spacing), y) for n, (ink, x, y) in enumerate(graphemes)], text)
        return None

    @staticmethod
    def _graphemes(typeface: Typeface, text: str) -> list[Patch] | None:
        ends = list(accumulate(map(len, split_graphemes(text))))
        owned: list[list[Patch]] = [[] for _ in ends]
        for cluster, glyph in typeface.glyphs(text):
            owned[bisect_right(ends, cluster)].append(glyph)
        # A font that joins two graphemes into one glyph cannot give a box for each.
        return [pasted(glyphs) for glyphs in owned] if all(owned) else None
