"""Reading whole images at a level: as one character, one word, one line or a page, or as whichever each shows."""

import math
from collections.abc import Sequence
from dataclasses import replace

from PIL import Image

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.ink import cropped, shrunk
from hastalipi.reading.assembly.foreign_words import placeholder, reads_as_english, with_foreign_read
from hastalipi.reading.assembly.page_assembly import blank_page
from hastalipi.reading.assembly.page_warnings import NO_SHAPE, missing_extra
from hastalipi.reading.assembly.word_assembly import assemble_word
from hastalipi.reading.decoding.nbest import NBest
from hastalipi.reading.paragraphs import with_paragraphs
from hastalipi.reading.pipeline import Pipeline
from hastalipi.reading.preprocessing.sheet import LONGEST, TALLEST_WORD, Sheet
from hastalipi.reading.preprocessing.word_or_page import shape_of
from hastalipi.reading.results import Grapheme, Level, Line, Page, Word
from hastalipi.reading.sections import is_endless, read_in_sections
from hastalipi.reading.tables.ruling import has_comb
from hastalipi.script import Parts, bare, join_parts, normalize

_MAX_PIECES = 3  # An image that falls into more words than this is a page.
# With fewer, their summed confidence has to exceed 1. If the whole image reads as a word of the lexicon, so many
# times that word's confidence is added to the 1, since a word may have a gap, and its crop may show a bit of a line.
_KNOWN_WORD_ON_ONE_LINE = 1.1
_KNOWN_WORD_ACROSS_LINES = 0.5
_NO_WORD = 0.2  # With less confidence as one word, an image may be a page that lies on its side.

Inked = Sequence[tuple[Sheet, Box]]


def _page_of(sheet: Sheet, word: Word) -> Page:
    if not word.text:
        return blank_page(sheet)
    return replace(blank_page(sheet, *missing_extra([word])), lines=(Line((word,)),))


def _is_known(pipeline: Pipeline, word: str) -> bool:
    return pipeline.decoder.language_model.log_probability(word) > -math.inf


def _as_characters(pipeline: Pipeline, sheets: Inked) -> list[Word]:
    network, words = pipeline.model.classifier(), []
    for (sheet, box), numbers, confidence in zip(
        sheets, *network.classify([sheet.ink for sheet, _ in sheets]), strict=True
    ):
        names = [classes[number] for classes, number in zip(network.card.classes.values(), numbers, strict=True)]
        text, place = normalize(join_parts(Parts(*names))), sheet.on_picture(box)
        words.append(Word(text, text, float(confidence), place, (Grapheme(text, place),)))
    return words


def _word(pipeline: Pipeline, nbest: NBest, place: Box) -> Word:
    ink = nbest.leading.ink
    if not (pipeline.reads_lines and (nbest.is_foreign or reads_as_english(nbest, ink))):
        return assemble_word(nbest, place, pipeline.options)
    parts = with_foreign_read([placeholder(place)], lambda _: ink)
    text = " ".join(part.text for part in parts)
    return Word(text, text, parts[0].confidence, place, tuple(each for part in parts for each in part.graphemes))


def _as_words(pipeline: Pipeline, sheets: Inked) -> list[Word]:
    nbests = pipeline.decoder.decode_words([shrunk(cropped(sheet.ink, box), TALLEST_WORD) for sheet, box in sheets])
    with pipeline.options.watch.stage("assembly"):
        return [
            _word(pipeline, nbest, sheet.on_picture(box)) for nbest, (sheet, box) in zip(nbests, sheets, strict=True)
        ]


def _word_or_page(pipeline: Pipeline, sheet: Sheet, whole: Word) -> Page:
    """An image that could be either is a page if it falls into pieces that read better than the whole."""
    options = replace(pipeline.options, rotate=pipeline.options.rotate and whole.confidence < _NO_WORD)
    page = type(pipeline)(pipeline.model, options).read_page(sheet)
    lines = [[word for word in line.words if len(bare(word.text)) > 1] for line in page.lines]
    pieces = [word for line in lines for word in line]
    weight = _KNOWN_WORD_ACROSS_LINES if sum(map(bool, lines)) > 1 else _KNOWN_WORD_ON_ONE_LINE
    needed = 1 + _is_known(pipeline, bare(whole.text)) * whole.confidence * weight
    if len(pieces) > _MAX_PIECES or sum(word.confidence for word in pieces) > needed or has_comb(sheet.ink):
        return page
    return _page_of(sheet, whole)


def _at_any_level(pipeline: Pipeline, inked: Inked) -> list[Page]:
    shapes = [shape_of(cropped(sheet.ink, box)) for sheet, box in inked]
    wholes = iter(_as_words(pipeline, [each for each, shape in zip(inked, shapes, strict=True) if shape != "page"]))
    pages = []
    for (sheet, _), shape in zip(inked, shapes, strict=True):
        if shape == "page":
            pages.append(pipeline.read_page(sheet))
        elif shape == "word":
            pages.append(_page_of(sheet, next(wholes)))
        else:
            pages.append(_word_or_page(pipeline, sheet, next(wholes)))
    return pages


def _without_ink(sheet: Sheet) -> Page:
    too_long = max(sheet.gray.shape) > LONGEST * min(sheet.gray.shape)
    return blank_page(sheet, NO_SHAPE) if too_long else blank_page(sheet)


def _endless_page(pipeline: Pipeline, sheet: Sheet) -> Page | None:
    """The reading of a sheet that is many pages long, or None for any other sheet."""

    def read(section: Image.Image) -> Page:
        return _read_together(pipeline, list(pipeline.decode(section, sheet.source, "page")), "page")[0]

    if not (sheet.inked and is_endless(sheet.picture) and pipeline.model.has("words")):
        return None
    page = read_in_sections(sheet.source, sheet.picture, read)
    return page and with_paragraphs(page, lambda word: _is_known(pipeline, word))


def read_at_level(pipeline: Pipeline, sheets: Sequence[Sheet], level: Level) -> list[Page]:
    """Read some images. Those that are single words or characters go through the networks together."""
    endless = [_endless_page(pipeline, sheet) if level in ("auto", "page") else None for sheet in sheets]
    others = iter(_read_together(pipeline, [s for s, page in zip(sheets, endless, strict=True) if not page], level))
    return [page or next(others) for page in endless]


def _read_together(pipeline: Pipeline, sheets: Sequence[Sheet], level: Level) -> list[Page]:
    if level in ("auto", "page"):
        sheets = [pipeline.find_sheet(sheet) for sheet in sheets]
    inked = [(sheet, sheet.inked) for sheet in sheets if sheet.inked]
    if level == "auto" and not pipeline.model.has("words"):
        level = "word" if pipeline.model.has("sequence") else "character"
    if level in ("character", "word"):
        words = (_as_characters if level == "character" else _as_words)(pipeline, inked)
        pages = [_page_of(sheet, word) for (sheet, _), word in zip(inked, words, strict=True)]
    elif level in ("line", "page"):
        pages = [(pipeline.read_line if level == "line" else pipeline.read_page)(sheet) for sheet, _ in inked]
    else:
        pages = _at_any_level(pipeline, inked)
    found = (with_paragraphs(page, lambda word: _is_known(pipeline, word)) for page in pages)
    return [next(found) if sheet.inked else _without_ink(sheet) for sheet in sheets]
