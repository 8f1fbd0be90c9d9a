"""Lines that a person has typed over."""

from collections.abc import Sequence
from itertools import accumulate, groupby, pairwise

from rapidfuzz.distance import Levenshtein

from hastalipi.imaging.boxes import Box, enclosing
from hastalipi.imaging.outlines import Outline, corners, hull
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Line, Page, Word
from hastalipi.script import FOREIGN, label_fault, normalize
from hastalipi.serving.messages import RequestError, SentLine, SentPage, SentWord


def outline_of(boxes: Sequence[Box]) -> Outline:
    """The outline of a line whose words have some boxes."""
    return hull([point for box in boxes for point in corners(box)])


def checked_text(text: str, number: int) -> str:
    """A line's text in normal form. What ingestion would set aside is refused now, while its typist is there."""
    text = normalize(" ".join(text.split()))
    if FOREIGN in text:
        raise RequestError(422, f"Line {number} still has a word that was not read; type it, or delete the line.")
    if fault := next(filter(None, map(label_fault, text.split())), None):
        raise RequestError(422, f"Line {number}: {fault}.")
    return text


def _spread(texts: Sequence[str], box: Box) -> list[Word]:
    """Typed words, side by side in the box of those that they replace."""
    ends = list(accumulate((len(text) + 1 for text in texts), initial=0))
    edges = [box[0] + (box[2] - box[0]) * end // max(ends[-1], 1) for end in ends]
    return [
        Word(text, text, 1.0, (left, box[1], max(right, left + 1), box[3]))
        for text, (left, right) in zip(texts, pairwise(edges), strict=True)
    ]


def _edited_line(line: SentLine) -> Line:
    read, typed = line.words or [SentWord(box=line.box)], normalize(" ".join(line.text.split())).split()
    words: list[Word] = []
    for block in Levenshtein.opcodes([word.text for word in read], typed):
        old, new = read[block.src_start : block.src_end], typed[block.dest_start : block.dest_end]
        if block.tag == "equal":
            words += [Word(word.text, word.text, word.confidence, word.box) for word in old]
        elif len(old) == len(new):
            words += [Word(text, word.text, 1.0, word.box) for text, word in zip(new, old, strict=True)]
        else:
            words += _spread(new, enclosing([word.box for word in old or [read[min(block.src_start, len(read) - 1)]]]))
    return Line(tuple(words))


def edited_page(sent: SentPage, source: str, picture: Picture) -> Page:
    """A page whose typed words have the boxes of the words that were read in their places."""
    kept = [line for line in sent.lines if normalize(line.text)]
    blocks = tuple(tuple(own) for _, own in groupby(range(len(kept)), lambda at: kept[at].block))
    return Page(source, sent.page, *picture.image.size, tuple(map(_edited_line, kept)), sent.rotation, (), blocks)
