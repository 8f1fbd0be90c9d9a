"""New words made of the beginnings and ends of real ones.

Real words are few and repeat, so a reader learns their spellings by heart. A splice has a writer's running hand and a
spelling that nobody can have learnt.
"""

from collections import defaultdict
from collections.abc import Sequence

from hastalipi.datasets.specimen import Specimen
from hastalipi.synthesis.pieces import CutWord, joined
from hastalipi.synthesis.sampling import Draw, Random, drawn_from


def splicer(words: Sequence[CutWord]) -> Draw | None:
    """Draws splices of two or three words by one writer, or None if there are no words."""
    first_word = drawn_from([each.word for each in words], 0.5)
    if first_word is None:
        return None
    cut = {id(each.word): each for each in words}
    by_writer = defaultdict(list)
    for each in words:
        by_writer[each.word.writer].append(each.word)
    by_the_same = {writer: drawn_from(own, 1.0) or first_word for writer, own in by_writer.items()}

    def draw(rng: Random) -> Specimen:
        first = cut[id(first_word(rng))]
        parts: list[tuple[CutWord, slice]] = [(first, slice(int(rng.integers(1, len(first.pieces)))))]
        for is_last in (False, True) if rng.random() < 0.3 else (True,):
            other = cut[id(by_the_same[first.word.writer](rng))]
            start = int(rng.integers(1, len(other.pieces)))
            parts.append((other, slice(start, None if is_last else start + 1)))
        text = "".join(grapheme for each, part in parts for grapheme in each.graphemes[part])
        return Specimen(joined([each.pieces[part] for each, part in parts], rng), text)

    return draw
