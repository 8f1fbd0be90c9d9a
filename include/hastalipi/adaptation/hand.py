"""The little writing that a model is adapted to, and its parts for cross-validation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hastalipi.datasets.specimen import Specimen
from hastalipi.datasets.vocabulary import counted
from hastalipi.evaluation.examples import Example, example_of
from hastalipi.reading.results import Level
from hastalipi.synthesis.written import WrittenLine


@dataclass(frozen=True)
class Hand:
    """Lines, and words that came without any line. Each has its writer, or else its page, as `writer`."""

    lines: Sequence[WrittenLine] = ()
    words: Sequence[Specimen] = ()

    def __len__(self) -> int:
        return len(self.lines) + len(self.words)

    @property
    def wholes(self) -> list[Specimen]:
        """The whole lines, and then the words."""
        return [line.run() for line in self.lines] + list(self.words)

    @property
    def word_count(self) -> int:
        """Of running words."""
        return sum(len(each.text.split()) for each in self.wholes)

    @property
    def level(self) -> Level:
        """The level at which `examples` are read."""
        return "line" if self.lines else "word"

    def examples(self) -> list[Example]:
        """`wholes` as images to read."""
        return [example_of(each) for each in self.wholes]

    def vocabulary(self) -> dict[str, float]:
        """How often each word was written."""
        return counted(each.text for each in self.wholes)

    def only(self, chosen: Sequence[bool]) -> "Hand":
        """Some of `wholes`."""
        return Hand(
            [line for line, kept in zip(self.lines, chosen, strict=False) if kept],
            [word for word, kept in zip(self.words, chosen[len(self.lines) :], strict=True) if kept],
        )

    def folds(self, count: int) -> list[int]:
        """A fold for each of `wholes`.

        A page repeats its own words, so pages stay whole where that gives even folds. Otherwise the folds are runs.
        """
        pages = [each.writer for each in self.wholes]
        sizes, fold_of = [0] * count, {}
        for page, size in Counter(pages).most_common():
            fold_of[page] = sizes.index(min(sizes))
            sizes[fold_of[page]] += size
        if 2 * min(sizes) >= max(sizes):
            return [fold_of[page] for page in pages]
        return [at * count // len(pages) for at in range(len(pages))]
