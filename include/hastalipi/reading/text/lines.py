"""Reading straight lines, with a network that finds their spaces and marks itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.ink import Ink, cropped
from hastalipi.reading.ctc.gaps import Gap, between, find_gaps, marks_in, spans_of
from hastalipi.reading.engines import SequenceEngine, Sighting
from hastalipi.reading.engines.cuts import token_boxes
from hastalipi.reading.text.calibration import Weights
from hastalipi.reading.text.choice import Choice
from hastalipi.reading.text.foreign import is_foreign
from hastalipi.reading.text.parting import Span, chosen_spans
from hastalipi.reading.text.words import Options, WordReader
from hastalipi.script import split_graphemes
from hastalipi.script.punctuation import DARI


@dataclass(frozen=True)
class ReadLine:
    """A line as choices from left to right: one for each word, and one for each gap that may hold marks."""

    sighting: Sighting
    choices: list[Choice]
    frames: list[Span]
    """Of each choice."""
    located: dict[tuple[str, ...], list[Boxes]] = field(default_factory=dict, repr=False)
    """What `boxes` gave for each reading so far. Most lines keep their first."""

    def boxes(self) -> list[Boxes]:
        """For each choice, the boxes of its text's graphemes on the strip."""
        if (texts := tuple(choice.text for choice in self.choices)) not in self.located:
            self.located[texts] = self._locate(texts)
        return self.located[texts]

    def _locate(self, texts: Sequence[str]) -> list[Boxes]:
        line = self.sighting
        written = [text for text in texts if text]
        if found := written and token_boxes(line.ink, line.locator, line.span, written):
            remaining = iter(found)
            return [next(remaining) if text else as_boxes([]) for text in texts]
        columns = line.span[0] + np.reshape(self.frames, (-1, 2)) * line.frame_width
        return [
            as_boxes([(left, 0, right, len(line.ink))] * len(split_graphemes(text)))
            for text, (left, right) in zip(texts, columns, strict=True)
        ]


def _among_marks(view: str, gap: Sighting, marks: dict[str, float], weights: Weights) -> Choice:
    features = {
        view: np.array(list(marks.values())),
        "length": np.array([len(text) for text in marks]),
        "dari": np.array([text.count(DARI) for text in marks]),
    }
    return Choice({view: gap}, max(marks, key=marks.__getitem__), list(marks), features, weights, "marks")


def _parted(
    reader: WordReader,
    lines: Sequence[Sighting],
    gaps: Sequence[list[Gap]],
    words: Sequence[dict[Span, Choice]],
    options: Options,
) -> Iterator[ReadLine]:
    """The lines, each with the best of the words that may stand between its gaps, and with the marks between those."""
    spans = (
        chosen_spans(reader.speller_for(options), gaps, words) if options.spell else [list(found) for found in words]
    )
    used = [[0, *(last for _, last in own)] for own in spans]
    places = [
        (line.lattice, own[at], at in (0, len(own) - 1))
        for line, own, numbers in zip(lines, gaps, used, strict=True)
        for at in numbers
    ]
    all_marks, weights = iter(marks_in(places)), reader.calibration.weights(options.leading, options.spell, "marks")
    for line, own, found, chosen, numbers in zip(lines, gaps, words, spans, used, strict=True):
        choices, frames = [], []
        for at, span, (lattice, marks) in zip(numbers, [*chosen, None], islice(all_marks, len(numbers)), strict=True):
            if any(marks):
                choices.append(_among_marks(options.leading, replace(line, lattice=lattice), marks, weights))
                frames.append((own[at].start, own[at].stop))
            if span:
                choices.append(found[span])
                frames.append((own[span[0]].middle, own[span[1]].middle))
        yield ReadLine(line, choices, frames)


def _with_second_view(reader: WordReader, lines: list[ReadLine], options: Options) -> list[ReadLine]:
    """Cut out the words that are in doubt, and let the hybrid engine vote on them."""
    places, inks = [], []
    with options.watch.stage("assembly"):
        for line in lines:
            doubtful = [at for at, choice in enumerate(line.choices) if reader.is_open(choice, options) and choice.text]
            boxes, ink = line.boxes() if doubtful else [], line.sighting.ink
            for at in doubtful:
                left, right = round(boxes[at][0, 0]), round(boxes[at][-1, 2])
                places.append((line, at))
                inks.append(cropped(ink, (left, 0, max(right, left + 1), len(ink))))
    voted = reader.with_second_view([line.choices[at] for line, at in places], inks, options)
    for (line, at), choice in zip(places, voted, strict=True):
        line.choices[at] = choice
    return lines


def _as_seen(choice: Choice) -> Choice:
    """A foreign word has no other candidates: the speller would find a Bangla word even in that."""
    if not is_foreign(choice):
        return choice
    view = next(iter(choice.sightings))
    return replace(choice, texts=[choice.raw], features={view: choice.features[view][:1]}, subject="lines")


def line_choices(reader: WordReader, strips: Sequence[Ink], options: Options) -> list[ReadLine]:
    """The words and marks of some lines, with all that is known of each but its neighbours."""
    engine = reader.view(options.leading)
    assert isinstance(engine, SequenceEngine), "only a sequence reader reads lines"
    sightings = engine.look_at_lines(strips, options.watch)
    with options.watch.stage("spacing"):
        gaps = [find_gaps(line.lattice) for line in sightings]
        spans = [spans_of(own, every=options.spell) for own in gaps]
        pieces = [
            replace(line, lattice=between(line.lattice, own[first], own[last]))
            for line, own, pairs in zip(sightings, gaps, spans, strict=True)
            for first, last in pairs
        ]
    words = (_as_seen(choice) for choice in reader.first_choices(pieces, options, "lines"))
    with options.watch.stage("spacing"):
        found = [dict(zip(pairs, islice(words, len(pairs)), strict=True)) for pairs in spans]
        lines = list(_parted(reader, sightings, gaps, found, options))
    return _with_second_view(reader, lines, options)


def in_context(reader: WordReader, lines: Sequence[ReadLine], options: Options) -> list[ReadLine]:
    """The lines of one page, read as running text across their ends."""
    if not options.spell:
        return list(lines)
    with options.watch.stage("spelling"):
        choices = iter(reader.in_context(list(chain.from_iterable(line.choices for line in lines))))
    return [replace(line, choices=list(islice(choices, len(line.choices)))) for line in lines]
