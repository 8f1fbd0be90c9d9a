"""Decoding the lattice of a whole line, in which the CRNN has also marked the spaces and the punctuation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.ink import cropped
from hastalipi.reading.calibration import Weights
from hastalipi.reading.ctc.gaps import Gap, between, find_gaps, marks_in, spans_of
from hastalipi.reading.decoding.decoder import Decoder
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.decoding.number_gaps import with_numbers_apart
from hastalipi.reading.decoding.word_boundaries import Span, chosen_spans
from hastalipi.reading.recognition import Recognition
from hastalipi.reading.recognition.grapheme_boxes import token_boxes
from hastalipi.script import split_graphemes
from hastalipi.script.punctuation import DARI


@dataclass(frozen=True)
class DecodedLine:
    """A line as n-best lists from left to right: one for each word, and one for each gap that may hold marks."""

    recognition: Recognition
    nbests: list[NBest]
    frames: list[Span]
    """The frames of the line's lattice that each n-best list covers."""
    located: dict[tuple[str, ...], list[Boxes]] = field(default_factory=dict, repr=False)
    """A cache of `boxes` for each reading that the line has had. Most lines keep their first reading."""

    def boxes(self) -> list[Boxes]:
        """For each n-best list, the boxes of its best text's graphemes on the strip, by forced alignment."""
        if (texts := tuple(nbest.text for nbest in self.nbests)) not in self.located:
            self.located[texts] = self._locate(texts)
        return self.located[texts]

    def _locate(self, texts: Sequence[str]) -> list[Boxes]:
        line = self.recognition
        written = [text for text in texts if text]
        if found := written and token_boxes(line.ink, line.locator, line.span, written):
            remaining = iter(found)
            return [next(remaining) if text else as_boxes([]) for text in texts]
        columns = line.span[0] + np.reshape(self.frames, (-1, 2)) * line.frame_width
        return [
            as_boxes([(left, 0, right, len(line.ink))] * len(split_graphemes(text)))
            for text, (left, right) in zip(texts, columns, strict=True)
        ]


def _nbest_of_marks(name: str, gap: Recognition, marks: dict[str, float], weights: Weights) -> NBest:
    features = {
        name: np.array(list(marks.values())),
        "length": np.array([len(text) for text in marks]),
        "dari": np.array([text.count(DARI) for text in marks]),
    }
    return NBest({name: gap}, max(marks, key=marks.__getitem__), list(marks), features, weights, "marks")


def _split_into_words(
    decoder: Decoder, lines: Sequence[Recognition], gaps: Sequence[list[Gap]], words: Sequence[dict[Span, NBest]]
) -> Iterator[DecodedLine]:
    """Choose the best of the words that may stand between each line's gaps, and decode the marks between those."""
    options = decoder.options
    spans = chosen_spans(decoder.language_model, gaps, words) if options.spell else [list(found) for found in words]
    used = [[0, *(last for _, last in own)] for own in spans]
    places = [
        (line.lattice, own[at], at in (0, len(own) - 1))
        for line, own, numbers in zip(lines, gaps, used, strict=True)
        for at in numbers
    ]
    all_marks = iter(marks_in(places))
    weights = decoder.model.calibration.weights(options.leading, options.spell, "marks")
    for line, own, found, chosen, numbers in zip(lines, gaps, words, spans, used, strict=True):
        nbests, frames = [], []
        for at, span, (lattice, marks) in zip(numbers, [*chosen, None], islice(all_marks, len(numbers)), strict=True):
            if any(marks):
                nbests.append(_nbest_of_marks(options.leading, replace(line, lattice=lattice), marks, weights))
                frames.append((own[at].start, own[at].stop))
            if span:
                nbests.append(found[span])
                frames.append((own[span[0]].middle, own[span[1]].middle))
        yield DecodedLine(line, nbests, frames)


def _with_second_pass(decoder: Decoder, lines: list[DecodedLine]) -> list[DecodedLine]:
    """Cut out the words that are in doubt, and recognize them again."""
    places, inks = [], []
    with decoder.options.watch.stage("assembly"):
        for line in lines:
            doubtful = [at for at, nbest in enumerate(line.nbests) if decoder.needs_second_pass(nbest) and nbest.text]
            boxes, ink = line.boxes() if doubtful else [], line.recognition.ink
            for at in doubtful:
                left, right = round(boxes[at][0, 0]), round(boxes[at][-1, 2])
                places.append((line, at))
                inks.append(cropped(ink, (left, 0, max(right, left + 1), len(ink))))
    again = decoder.second_pass([line.nbests[at] for line, at in places], inks)
    for (line, at), nbest in zip(places, again, strict=True):
        line.nbests[at] = nbest
    return lines


def _foreign_unspelled(nbest: NBest) -> NBest:
    """A foreign word keeps only its greedy reading, because the lexicon would find a Bangla word even in that."""
    if not nbest.is_foreign:
        return nbest
    name = next(iter(nbest.recognitions))
    return replace(nbest, texts=[nbest.raw], features={name: nbest.features[name][:1]}, subject="lines")


def decode_lines(decoder: Decoder, recognitions: Sequence[Recognition]) -> list[DecodedLine]:
    """The words and marks of some lines, after both passes and without regard to their neighbours."""
    options = decoder.options
    with options.watch.stage("spacing"):
        recognitions = [with_numbers_apart(line) for line in recognitions]
        gaps = [find_gaps(line.lattice) for line in recognitions]
        spans = [spans_of(own, every=options.spell) for own in gaps]
        pieces = [
            replace(line, lattice=between(line.lattice, own[first], own[last]))
            for line, own, pairs in zip(recognitions, gaps, spans, strict=True)
            for first, last in pairs
        ]
    words = map(_foreign_unspelled, decoder.first_pass(pieces, "lines"))
    with options.watch.stage("spacing"):
        found = [dict(zip(pairs, islice(words, len(pairs)), strict=True)) for pairs in spans]
        lines = list(_split_into_words(decoder, recognitions, gaps, found))
    return _with_second_pass(decoder, lines)


def lines_in_context(decoder: Decoder, lines: Sequence[DecodedLine]) -> list[DecodedLine]:
    """Rescore some lines as one running text, across their ends."""
    if not decoder.options.spell:
        return list(lines)
    with decoder.options.watch.stage("spelling"):
        nbests = iter(decoder.in_context(list(chain.from_iterable(line.nbests for line in lines))))
    return [replace(line, nbests=list(islice(nbests, len(line.nbests)))) for line in lines]
