"""Words of the vocabulary, stitched from pieces of real ones.

They have both a running hand, which composed words lack, and a true spelling, which splices lack.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.shaping import Patch
from hastalipi.script import split_graphemes
from hastalipi.synthesis.pieces import CutWord, joined
from hastalipi.synthesis.sampling import Random
from hastalipi.synthesis.synthesizer import Synthesizer

_ATTEMPTS = 12  # A few words of one hand hold the graphemes of only some texts.
_LONGEST_RUN = 3
_TRIED = 5  # Other writers' pieces, of which the one with the likest pen is taken.
_HALF_BODY = 13  # From the headline, where isolated graphemes hang, to the middle of the letters' body.


class Stitcher:
    """Draws a synthesizer's texts, each as far as can be in one writer's pieces."""

    def __init__(self, words: Sequence[CutWord], synthesizer: Synthesizer) -> None:
        self._words, self._synthesizer = words, synthesizer
        # Where each run of graphemes can be found: by its writer, and under None by anybody.
        self._places: dict[tuple[str | None, str], list[tuple[CutWord, int]]] = defaultdict(list)
        for each in words:
            for start in range(len(each.pieces)):
                for stop in range(start + 1, min(start + _LONGEST_RUN, len(each.pieces)) + 1):
                    for writer in (each.word.writer, None):
                        self._places[writer, "".join(each.graphemes[start:stop])].append((each, start))

    def _run(self, graphemes: list[str], model: CutWord, rng: Random) -> list[Patch]:
        """Pieces for the first of some graphemes, and for as many more as were written with it."""
        for writer in (model.word.writer, None):
            for length in range(min(len(graphemes), _LONGEST_RUN), 0, -1):
                places = self._places.get((writer, "".join(graphemes[:length])), [])
                # What few have written is often passed over, or those few pieces would be learnt by heart.
                if places and (writer is not None or rng.random() < len(places) / (len(places) + 4)):
                    tried = rng.integers(len(places), size=1 if writer is not None else _TRIED)
                    source, start = min((places[at] for at in tried), key=lambda place: abs(place[0].pen - model.pen))
                    return source.pieces[start : start + length]
        isolated = self._synthesizer.composer.grapheme(graphemes[0], rng)
        return [Patch(isolated.ink, 0, isolated.y - _HALF_BODY)] if isolated else []

    def _stitched(self, text: str, model: CutWord, rng: Random) -> Specimen | None:
        left, runs = split_graphemes(text), []
        while left:
            if not (run := self._run(left, model, rng)):
                return None
            runs.append(run)
            left = left[len(run) :]
        return Specimen(joined(runs, rng), text)

    def hand(self, rng: Random) -> Callable[[str, Random], Specimen | None]:
        """Writes any text after one writer, or declines if nobody wrote one of its graphemes."""
        model = self._words[int(rng.integers(len(self._words)))]
        return lambda text, rng: self._stitched(text, model, rng)

    def __call__(self, rng: Random) -> Specimen:
        write = self.hand(rng)
        attempts = (write(self._synthesizer.text(rng), rng) for _ in range(_ATTEMPTS))
        return next(filter(None, attempts), None) or self._synthesizer.composed(rng)


def stitcher(words: Sequence[CutWord], synthesizer: Synthesizer) -> Stitcher | None:
    """A stitcher, or None if there are no words to cut pieces from."""
    return Stitcher(words, synthesizer) if words else None
