"""Opening a snapshot's sets in the forms that the steps train on."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

from hastalipi.adaptation.hand import Hand
from hastalipi.alignment.stored import read_lines
from hastalipi.datasets.catalog import ISOLATED_KINDS, Kind
from hastalipi.datasets.snapshot import Snapshot, StoredSet
from hastalipi.datasets.specimen import Specimen
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.synthesis.written import WrittenLine
from hastalipi.training.line_supply import LineSources
from hastalipi.training.word_supply import with_latin_as_foreign
from hastalipi_tasks.context import ROWS, steps

WORDS: tuple[Kind, ...] = ("words", "pages")
VOCABULARY = "vocabulary.json"
WRITTEN, PASTED, ALIGNED = "written.parquet", "pasted.parquet", "aligned.parquet"
SELF_LABELLED = "self-labelled.parquet"


def stored(reference: str) -> StoredSet:
    """One set of a snapshot."""
    return StoredSet(steps().file(reference, ROWS))


class Materials:
    """The training sets of one snapshot. Evaluation and study sets are out of its reach."""

    def __init__(self, snapshot: str, alignment: str | None = None, held_back: Sequence[str] = ()) -> None:
        """`alignment` adds what was aligned, and the images with a digest in `held_back` are left out."""
        self.snapshot = Snapshot.model_validate(steps().summary(snapshot)["snapshot"])
        self._alignment, self.held_back = alignment, held_back
        self._words: dict[str, list[Specimen]] = {}

    def references(self, *kinds: Kind) -> list[str]:
        """The references of the sets of some kinds, which a step that uses them lists as its inputs."""
        return self.snapshot.references(*kinds) + ([self._alignment] if self._alignment and "pages" in kinds else [])

    def open(self, reference: str) -> StoredSet:
        """One set, less what is held back for the gate."""
        return StoredSet(steps().file(reference, ROWS), self.held_back)

    def sets(self, *kinds: Kind) -> list[StoredSet]:
        """The sets of some kinds. Among those of pages is one with the model-labelled boxes of aligned words."""
        return self._given(*kinds) + (self._aligned(ALIGNED) if "pages" in kinds else [])

    def _given(self, *kinds: Kind) -> list[StoredSet]:
        held = self.snapshot.references("pages", "lines")
        return [self.open(each) if each in held else stored(each) for each in self.snapshot.references(*kinds)]

    def _aligned(self, name: str) -> list[StoredSet]:
        found = self._alignment and name in steps().record(self._alignment).checksums
        return [StoredSet(steps().file(self._alignment, name))] if self._alignment and found else []

    def lines(self, split: str, name: str) -> list[WrittenLine]:
        """The real lines of a split: `WRITTEN`, `PASTED` or `SELF_LABELLED` ones. No other method gives the last."""
        return [line for found in self._aligned(name) for line in read_lines(found, split)]

    def transcripts(self, split: str = "train") -> list[str]:
        """The texts of a split's pages and lines that have no boxes."""
        given = (self.open(each) for each in self.snapshot.references("pages", "lines"))
        rows = (row for found in given for row in found.table(split, "text", "words").to_pylist())
        return [row["text"] for row in rows if not row["words"]]

    def running_texts(self) -> list[str]:
        """What the training writers wrote, in its order and each passage once.

        Aligned words are left to their transcripts, since they lack the marks and the doubtful words that stood between
        them. For the same reason, a selection from a writer's passage is left to the set that has the whole.
        """
        runs = [
            (writer, [row["text"] for row in own if row["text"]])
            for found in self.sets("words")
            for writer, own in groupby(found.table("train", "text", "writer").to_pylist(), itemgetter("writer"))
        ]
        pages = (row for found in self._given("pages") for row in found.table("train", "words", "writer").to_pylist())
        runs += [(row["writer"], row["words"]) for row in pages if row["words"]]
        passages, known = [], defaultdict[str, Counter[str]](Counter)
        for writer, words in sorted(runs, key=lambda run: -len(run[1])):
            if not writer or not Counter(words) <= known[writer]:
                known[writer].update(words)
                passages.append(" ".join(words))
        return passages + [" ".join(text.split()) for text in self.transcripts()]

    def line_sources(self) -> LineSources:
        """What training lines are drawn from."""
        foreign: dict[str, list[Specimen]] = {"words": [], "characters": []}
        for info in self.snapshot.foreign().values():
            foreign[info.kind] += stored(info.reference).images("train")
        return LineSources(
            written=self.lines("train", WRITTEN),
            pasted=self.lines("train", PASTED),
            self_labelled=self.lines("train", SELF_LABELLED),
            corpus=self.texts("corpus"),
            characters=self.images("train", "characters"),
            foreign_words=foreign["words"],
            foreign_characters=foreign["characters"],
        )

    def texts(self, *kinds: Kind) -> list[str]:
        """The text of every training row of some kinds."""
        return [text for found in self.sets(*kinds) for text in found.column("train", "text")]

    def images(self, split: str, *kinds: Kind) -> list[Specimen]:
        """The images of one split of some kinds."""
        return [image for found in self.sets(*kinds) for image in found.images(split)]

    def words(self, split: str) -> list[Specimen]:
        """The given words, and then the aligned ones."""
        return self.given_words(split) + [
            word for pages in self._aligned(ALIGNED) for word in pages.words_on_pages(split)
        ]

    def given_words(self, split: str) -> list[Specimen]:
        """The words that have a text. Those on pages are cut out, unless their writer's words are there already."""
        if split not in self._words:
            words = [word for word in self.images(split, "words") if word.text]
            writers = {word.writer for word in words} - {""}
            on_pages = (word for pages in self._given("pages") for word in pages.words_on_pages(split))
            self._words[split] = words + [word for word in on_pages if word.writer not in writers]
        return list(self._words[split])

    def hand(self) -> Hand:
        """All the training and validation writing as lines, and as words where it came without any."""
        splits = ("train", "validation")
        lines = [line for split in splits for line in self.lines(split, WRITTEN)]
        on_pages = {line.writer for line in lines}
        words = [word for split in splits for word in self.images(split, "words") if word.writer not in on_pages]
        return Hand(lines, [word for word in with_latin_as_foreign(words) if word.text])

    def word_count(self, split: str) -> int:
        """The labelled words of a split, before alignment: those that are cut out, and those of transcripts."""
        return len(self.given_words(split)) + sum(len(text.split()) for text in self.transcripts(split))

    @property
    def untranscribed_pages(self) -> int:
        """How many pages there are to self-train on."""
        return sum(info.splits.get("train", 0) for info in self.snapshot.named("untranscribed").values())

    @property
    def writers(self) -> int:
        """How many writers the largest of the sets of words, lines and pages names."""
        return max((info.writers for info in self.snapshot.named(*WORDS, "lines").values()), default=0)

    def synthesizer(self, vocabulary: str) -> Synthesizer:
        """A source of synthetic words in these sets' fonts and graphemes."""
        return Synthesizer(frequencies(vocabulary), self.fonts(), self.images("train", *ISOLATED_KINDS))

    def fonts(self) -> list[bytes]:
        """The data's fonts, or else those that are installed with Hastalipi."""
        return [font for found in self.sets("fonts") for font in found.column("train", "content")] or installed_fonts()


def frequencies(vocabulary: str) -> dict[str, float]:
    """The output of the vocabulary step."""
    return dict(json.loads(steps().file(vocabulary, VOCABULARY).read_bytes()))
