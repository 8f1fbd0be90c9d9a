"""Opening a snapshot's sets in the forms that the steps train on."""

import json

from hastalipi.datasets.catalog import ISOLATED_KINDS, Kind
from hastalipi.datasets.snapshot import Snapshot, StoredSet
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.word import Word
from hastalipi_tasks.context import ROWS, steps

WORDS: tuple[Kind, ...] = ("words", "pages")
VOCABULARY = "vocabulary.json"


def stored(reference: str) -> StoredSet:
    """One set of a snapshot."""
    return StoredSet(steps().file(reference, ROWS))


class Materials:
    """The training sets of one snapshot. Evaluation and study sets are out of its reach."""

    def __init__(self, snapshot: str) -> None:
        self.snapshot = Snapshot.model_validate(steps().summary(snapshot)["snapshot"])
        self._words: dict[str, list[Word]] = {}

    def references(self, *kinds: Kind) -> list[str]:
        """The references of the sets of some kinds, which a step that uses them lists as its inputs."""
        return self.snapshot.references(*kinds)

    def sets(self, *kinds: Kind) -> list[StoredSet]:
        """The sets of some kinds."""
        return [stored(reference) for reference in self.references(*kinds)]

    def texts(self, *kinds: Kind) -> list[str]:
        """The text of every training row of some kinds."""
        return [text for found in self.sets(*kinds) for text in found.column("train", "text")]

    def images(self, split: str, *kinds: Kind) -> list[Word]:
        """The images of one split of some kinds."""
        return [image for found in self.sets(*kinds) for image in found.images(split)]

    def words(self, split: str) -> list[Word]:
        """The words that have a text. Those on pages are cut out, unless their writer's words are there already."""
        if split not in self._words:
            words = [word for word in self.images(split, "words") if word.text]
            writers = {word.writer for word in words} - {""}
            on_pages = (word for pages in self.sets("pages") for word in pages.words_on_pages(split))
            self._words[split] = words + [word for word in on_pages if word.writer not in writers]
        return list(self._words[split])

    def synthesizer(self, vocabulary: str) -> Synthesizer:
        """A source of synthetic words in these sets' fonts and graphemes."""
        fonts = [font for found in self.sets("fonts") for font in found.column("train", "content")]
        return Synthesizer(frequencies(vocabulary), fonts or installed_fonts(), self.images("train", *ISOLATED_KINDS))


def frequencies(vocabulary: str) -> dict[str, float]:
    """The output of the vocabulary step."""
    return dict(json.loads(steps().file(vocabulary, VOCABULARY).read_bytes()))
