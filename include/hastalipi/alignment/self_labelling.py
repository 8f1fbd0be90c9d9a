"""Labels for untranscribed pages, from a model's own readings. They are model-labelled, and only ever trained on."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from hastalipi.alignment.aligner import Aligner
from hastalipi.datasets.specimen import Specimen
from hastalipi.reading.reader import Reader
from hastalipi.script.labels import latin_as_foreign
from hastalipi.script.punctuation import is_mark, split_tokens
from hastalipi.synthesis.written import WrittenLine


@dataclass(frozen=True)
class SelfLabels:
    """What can be learnt from one page."""

    lines: list[WrittenLine]
    """Runs of words that the model was sure of."""
    words_read: int

    @property
    def words_kept(self) -> int:
        """The words in `lines`."""
        return sum(len(_words_of(piece)) for line in self.lines for piece in line.pieces)


def _words_of(text: str) -> list[str]:
    return [token for token in split_tokens(latin_as_foreign(text)) if not is_mark(token)]


def confident_runs(line: WrittenLine, doubtful: Collection[str]) -> Iterator[WrittenLine]:
    """The parts of a line that remain when each piece with a doubtful word is cut out of it."""
    is_sure = [not any(word in doubtful for word in _words_of(piece)) for piece in line.pieces]
    for sure, group in groupby(range(len(line.pieces)), is_sure.__getitem__):
        indices = list(group)
        start, stop = indices[0], indices[-1] + 1
        if sure and any(map(_words_of, line.pieces[start:stop])):
            edges = [edge - line.edges[start] for edge in line.edges[start : stop + 1]]
            yield replace(line, ink=line.run(start, stop).ink, pieces=line.pieces[start:stop], edges=edges)


def self_labels(reader: Reader, aligner: Aligner, page: Specimen, file: bytes, least_confidence: float) -> SelfLabels:
    """Read a page with the whole reader, and align that reading with the page as if it were a transcript.

    The language model and the second view make the reading better than the line reader's own, and that difference,
    together with augmentation, is what the line reader learns from.
    """
    reading = reader.read(file, level="page").pages[0]
    words_read = len(_words_of(reading.text))
    if not words_read:
        return SelfLabels([], 0)
    doubtful = {token for word in reading.words if word.confidence < least_confidence for token in _words_of(word.text)}
    _, aligned = aligner.align_photo(replace(page, text=reading.text), file)
    return SelfLabels([run for line in aligned.lines for run in confident_runs(line, doubtful)], words_read)
