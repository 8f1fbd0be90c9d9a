"""Handwriting in other scripts, which a reader is to know for what it is and not to read."""

import re
from collections.abc import Sequence

from hastalipi.datasets.specimen import Specimen
from hastalipi.script import FOREIGN
from hastalipi.synthesis.marks import foreign
from hastalipi.synthesis.numbers import Typecase
from hastalipi.synthesis.rendered import Renderer
from hastalipi.synthesis.sampling import Draw, Random, drawn_from, mixed

_BANGLA = re.compile("[\u0980-\u09ff]")


def _strung(case: Typecase, characters: Sequence[str]) -> Draw | None:
    """Draws runs of three letters or more, since a lone o or S is also a Bangla ০ or ১."""

    def draw(rng: Random) -> Specimen:
        text = "".join(rng.choice(characters, rng.integers(3, 9)))
        written = case.write(text, rng, rng.uniform(2, 3))
        assert written, "the case has these characters"
        return Specimen(written.ink, FOREIGN)

    return draw if characters else None


def foreign_writing(words: Sequence[Specimen], characters: Sequence[Specimen], renderer: Renderer) -> Draw:
    """Draws real words, runs of real letters, and words in fonts or drawings, all labelled as foreign.

    Assamese and Manipuri share Bangla's letters, so what is written in those is passed over.
    """
    real = [Specimen(word.ink, FOREIGN) for word in words if len(word.text) > 1 and not _BANGLA.search(word.text)]
    case = Typecase(each for each in characters if len(each.text) == 1 and not _BANGLA.search(each.text))
    return mixed(
        (0.5, drawn_from(real)),
        (0.15, _strung(case, [each for each in case.characters if each.isalpha()])),
        (0.2, lambda rng: foreign(renderer, rng)),
    )
