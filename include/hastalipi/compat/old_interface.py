"""The released classes and functions of `reading` whose shape has changed, written in terms of today's.

Importing this module also gives `NBest` and `DecodedLine` the old names of their fields, since today's code makes the
objects that old programs look into.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from operator import attrgetter
from typing import Any, NamedTuple

from hastalipi.compat.bundles import OldModel, learnt_lines
from hastalipi.compat.format_1 import Format1Pipeline, WordStudentPipeline
from hastalipi.imaging.ink import Ink
from hastalipi.reading.assembly import foreign_words
from hastalipi.reading.assembly.line_assembly import assemble_lines
from hastalipi.reading.assembly.rules import word_confidence
from hastalipi.reading.assembly.word_assembly import assemble_word
from hastalipi.reading.calibration import Subject, Weights
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.decoding import context, rescoring, word_boundaries
from hastalipi.reading.decoding.decoder import Decoder
from hastalipi.reading.decoding.line_decoding import DecodedLine, decode_lines, lines_in_context
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.decoding.rescoring import Language, rescore
from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.reading.language.word_lists import WordList
from hastalipi.reading.levels import read_at_level
from hastalipi.reading.loading import make_pipeline
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options, Rules
from hastalipi.reading.preprocessing.sheet import Sheet
from hastalipi.reading.recognition import CRNNRecognizer, HybridRecognizer, Recognition
from hastalipi.reading.results import Level, Line, Page
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.word_by_word import plausibilities

Lines = tuple[Line, ...]


def _with_old_keywords(function: Callable[..., Any], **new_names: str) -> Callable[..., Any]:
    """A function that also takes some of its arguments under their old names."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        renamed = {new: named.pop(old) for old, new in new_names.items() if old in named}
        return function(*arguments, **named | renamed)

    call.old_keywords = new_names  # type: ignore[attr-defined]
    return call


def _with_old_fields(cls: Any, **new_names: str) -> Any:
    cls.__init__ = _with_old_keywords(cls.__init__, **new_names)
    for old, new in new_names.items():
        setattr(cls, old, property(attrgetter(new)))
    return cls


Choice = _with_old_fields(NBest, sightings="recognitions")
ReadLine = _with_old_fields(DecodedLine, sighting="recognition", choices="nbests")

choose = _with_old_keywords(rescoring.decode, view="name", sightings="recognitions")
chosen_spans = _with_old_keywords(word_boundaries.chosen_spans, speller="language_model")
chosen_word = _with_old_keywords(assemble_word, choice="nbest")
reads_as_english = _with_old_keywords(foreign_words.reads_as_english, choice="nbest")
with_ngrams = _with_old_keywords(context.with_bigrams, choices="nbests")
with_word_vectors = _with_old_keywords(context.with_word_vectors, choices="nbests")


class SequenceEngine(CRNNRecognizer):
    """Now `CRNNRecognizer`."""

    look = CRNNRecognizer.recognize_words
    look_at_lines = CRNNRecognizer.recognize_lines


class HybridEngine(HybridRecognizer):
    """Now `HybridRecognizer`."""

    look = HybridRecognizer.recognize_words


def _decoder(model: Model, options: Options) -> Decoder:
    return make_pipeline(model, options).decoder


class WordReader(OldModel):
    """Now `Model`, which holds the networks, and `Decoder`, which fuses them."""

    @property
    def speller(self) -> LanguageModel:
        return self.language_model

    @property
    def knows_pages(self) -> bool:
        return learnt_lines(self, "sequence")

    def view(self, name: str) -> SequenceEngine | HybridEngine:
        if name == "hybrid":
            return HybridEngine(self.network("detector"), self.fastest("recognizer"))
        return SequenceEngine(self.fastest(name))

    def reads_lines(self, options: Options) -> bool:
        return make_pipeline(self, options).reads_lines

    def first_choices(self, sightings: Sequence[Recognition], options: Options, subject: Subject) -> list[NBest]:
        return _decoder(self, options).first_pass(sightings, subject)

    def is_open(self, choice: NBest, options: Options) -> bool:
        return _decoder(self, options).needs_second_pass(choice)

    def with_second_view(self, choices: Sequence[NBest], inks: Sequence[Ink], options: Options) -> list[NBest]:
        return _decoder(self, options).second_pass(choices, inks)

    def choices(self, inks: Sequence[Ink], options: Options) -> list[NBest]:
        return _decoder(self, options).decode_words(inks)

    def plausibilities(self, choices: Sequence[NBest]) -> list[float]:
        return plausibilities(choices, self.language_model)

    def in_context(self, choices: Sequence[NBest]) -> list[NBest]:
        return Decoder(self, Options()).in_context(choices)


def is_foreign(choice: NBest) -> bool:
    return choice.is_foreign


def confidence_in(choice: NBest, ink: Ink) -> float:
    return word_confidence(choice, ink, Rules())


def rescored(
    choices: Sequence[NBest],
    wholes: Sequence[Sequence[Lattice]],
    cuts: Sequence[Sequence[Lattice]],
    language: Language,
    unspelled: Weights,
    spelled: Weights,
) -> list[NBest]:
    weighed = [replace(each, weights=spelled if language else unspelled) for each in choices]
    evidence = rescoring.fused_evidence(choices, wholes, cuts)
    raw_weights = None if isinstance(language, WordList) else unspelled
    return rescore(weighed, [each.texts for each in choices], evidence, language, raw_weights)


def reconsider(
    choices: Sequence[NBest],
    hybrid: Sequence[Recognition],
    language: Language,
    unspelled: Weights,
    spelled: Weights,
    others: Sequence[Sequence[Lattice]] = (),
) -> list[NBest]:
    first, second = [each.leading.lattice for each in choices], [each.lattice for each in hybrid]
    pooled = [
        replace(choice, recognitions={**choice.recognitions, "hybrid": own}, texts=texts)
        for choice, own, texts in zip(
            choices, hybrid, rescoring.pooled_candidates(choices, second, language), strict=True
        )
    ]
    return rescored(pooled, others or [first], [second], language, unspelled, spelled)


def recut(
    choices: Sequence[NBest], stretched: Sequence[Sequence[Lattice]], language: LanguageModel | WordList
) -> list[NBest]:
    evidence = rescoring.hybrid_evidence([[each.leading.lattice for each in choices], *stretched])
    return rescore(choices, rescoring.widened_candidates(choices, stretched, language), evidence, language)


def line_choices(reader: Model, strips: Sequence[Ink], options: Options) -> list[DecodedLine]:
    return decode_lines(_decoder(reader, options), reader.crnn(options.leading).recognize_lines(strips, options.watch))


def in_context(reader: Model, lines: Sequence[DecodedLine], options: Options) -> list[DecodedLine]:
    return lines_in_context(_decoder(reader, options), lines)


def read_strips(reader: Model, strips: Sequence[Strip], options: Options) -> list[Line | None]:
    lines = in_context(reader, line_choices(reader, [strip.ink for strip in strips], options), options)
    return [each.line for each in assemble_lines(lines, strips, options)]


def read_word_by_word(reader: Model, sheet: Sheet, options: Options) -> Lines:
    return Format1Pipeline(reader, options, _decoder(reader, options).policy).read_page(sheet).lines


def read_blocks_word_by_word(reader: Model, sheet: Sheet, options: Options) -> list[Lines]:
    pipeline = WordStudentPipeline(reader, options, _decoder(reader, options).policy)
    return [sheet.lines_on_picture(block.lines) for block in pipeline.read_blocks(replace(sheet, coarse=False))]


class Reading(NamedTuple):
    """A `Page` without what is known of its picture."""

    lines: Lines = ()
    rotation: int = 0
    warnings: tuple[str, ...] = ()
    blocks: tuple[tuple[int, ...], ...] = ()


def _reading(page: Page) -> Reading:
    return Reading(page.lines, page.rotation, page.warnings, page.blocks)


def without_surroundings(reader: Model, sheet: Sheet, options: Options) -> Sheet:
    return make_pipeline(reader, options).find_sheet(sheet)


def read_page(reader: Model, sheet: Sheet, options: Options) -> Reading:
    return _reading(make_pipeline(reader, options).read_page(sheet))


def read_line(reader: Model, sheet: Sheet, options: Options) -> Reading:
    return _reading(make_pipeline(reader, options).read_line(sheet))


def read_sheets(reader: Model, sheets: Sequence[Sheet], level: Level, options: Options) -> list[Page]:
    return read_at_level(make_pipeline(reader, options), sheets, level)


def train_word_reader(plan: str, vocabulary: str, sequence: str) -> str | None:
    """The step that trained a second reader for cut-out words. The line reader reads those now, so it makes nothing."""
    return None
