"""The one way through a page, from top to bottom.

1. Decode the file, and find the ink of each picture (`decode`).
2. Find the sheet in a photo (`find_sheet`).
3. Erase the dots of dotted paper, deskew the sheet, and turn it the right way up (`read_page`).
4. Take out its tables and digit boxes, and segment the rest into blocks and lines (`read_blocks`).
5. Recognize the lines, decode them with the language model and assemble their words (`transcribe`).
6. Account for the ink that gave no text, and assemble the page.
7. If the ink finder sees other writing than the thresholds did, repeat from step 3 and keep the better reading.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from statistics import median

from hastalipi.imaging.boxes import Boxes
from hastalipi.imaging.decode import Source, pictures
from hastalipi.imaging.ink import Ink, ink_box
from hastalipi.imaging.picture import MOST_PIXELS
from hastalipi.reading.assembly.coverage import Coverage
from hastalipi.reading.assembly.drafts import AssembledLine
from hastalipi.reading.assembly.drawings import without_drawings
from hastalipi.reading.assembly.line_assembly import assemble_lines
from hastalipi.reading.assembly.page_assembly import (
    Block,
    assemble_page,
    blank_page,
    lines_of_blocks,
    measure_coverage,
    unread_page,
    with_unread_of,
)
from hastalipi.reading.assembly.page_warnings import FROM_BEHIND, ONLY_TEXTURE, words_of
from hastalipi.reading.decoding.decoder import Decoder, FusionPolicy
from hastalipi.reading.decoding.line_decoding import decode_lines, lines_in_context
from hastalipi.reading.faint_writing import legible, with_faint_ink
from hastalipi.reading.model import Model
from hastalipi.reading.options import Options
from hastalipi.reading.orientation import best_turn, is_upright, sideways_turn
from hastalipi.reading.preprocessing.binarization import better_reading, with_learned_ink
from hastalipi.reading.preprocessing.deskew import estimate_skew
from hastalipi.reading.preprocessing.dot_grid import without_dot_grid
from hastalipi.reading.preprocessing.sheet import COARSE_PIXELS, Sheet
from hastalipi.reading.preprocessing.sheet_detection import may_be_photo, on_its_paper
from hastalipi.reading.preprocessing.texture import find_textures
from hastalipi.reading.results import Level, Page, Unread, Word
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.reading.segmentation.insertions import with_insertions_placed
from hastalipi.reading.segmentation.margins import inked_margins
from hastalipi.reading.segmentation.segmenter import detect_words, find_line, segment_lines
from hastalipi.reading.tables.cell_reader import CellReader, for_cells
from hastalipi.reading.tables.page import read_with_tables
from hastalipi.reading.tables.ruling import find_ruling, has_comb
from hastalipi.reading.word_by_word import transcribe_words

_MAX_SKEW = 45  # In degrees. A page that seems to be turned further is first read as it lies.
_POOR_CONFIDENCE = 0.62  # A page whose words have a lower mean is always read with the ink finder's ink too.
_MIN_LEGIBLE_SHARE = 0.25  # If fewer of the words that a second ink adds are legible, it has found show-through.
_MIN_STRIP_HEIGHT = 72  # In pixels. A coarse sheet with lower strips, which are two words high, is taken again finer.


class _TooCoarseError(Exception):
    """The writing needs more of the picture's pixels than the sheet has."""


def _check_resolution(sheet: Sheet, strip_heights: Sequence[int]) -> None:
    if sheet.coarse and median(strip_heights or [0]) < _MIN_STRIP_HEIGHT:
        raise _TooCoarseError


class Pipeline:
    """Reads pages with one model under one set of options. Make it with `make_pipeline`."""

    policy = FusionPolicy()

    def __init__(self, model: Model, options: Options, policy: FusionPolicy | None = None) -> None:
        self.model, self.options = model, options
        self.decoder = Decoder(model, options, policy or self.policy)

    @property
    def reads_lines(self) -> bool:
        """Whether lines are recognized whole. The hybrid engine and word lists go word by word instead."""
        return self.options.leading != "hybrid" and not self.options.lexicon

    def decode(self, source: Source, name: str, level: Level) -> Iterator[Sheet]:
        """The pages of a source, each with its ink. Raises `ImageError` if one cannot be decoded."""
        coarse = level in ("auto", "page") and self.reads_lines
        remaining = pictures(source, COARSE_PIXELS if coarse else MOST_PIXELS)
        while True:
            with self.options.watch.stage("decoding"):
                if (picture := next(remaining, None)) is None:
                    return
                sheet = Sheet.of(name, picture, coarse)
            yield sheet

    def find_sheet(self, sheet: Sheet) -> Sheet:
        """Only the paper of a photo, without whatever it lies on."""
        if not may_be_photo(sheet) or not self.model.has("sheet"):
            return sheet
        with self.options.watch.stage("layout"):
            return on_its_paper(self.model.network("sheet"), sheet)

    def read_page(self, sheet: Sheet) -> Page:
        """Read a sheet as a page."""
        try:
            return self._read_with_either_ink(sheet)
        except _TooCoarseError:
            return self._read_with_either_ink(self.find_sheet(Sheet.of(sheet.source, sheet.picture)))

    def _read_with_either_ink(self, sheet: Sheet) -> Page:
        with self.options.watch.stage("binarizing"):
            sheet = without_dot_grid(sheet)
        page = self._read_around_textures(sheet)
        # The ink finder erases rules, by which tables and digit boxes are found.
        if page.tables or not self.model.has("ink"):
            return page
        with self.options.watch.stage("binarizing"):
            reads_badly = bool(page.words) and page.confidence < _POOR_CONFIDENCE
            learned = with_learned_ink(self.model.network("ink"), sheet, reads_badly)
        if not learned or find_ruling(sheet.turned(page.rotation).ink, with_tables=False).combs:
            return page
        second = self._read_around_textures(learned)
        added, legibly = len(second.words) - len(page.words), len(legible(second.words)) - len(legible(page.words))
        if added > 0 and legibly < _MIN_LEGIBLE_SHARE * added:
            return page
        return with_unread_of(page, better_reading(page, second))

    def _read_around_textures(self, sheet: Sheet) -> Page:
        """Halftone pictures and noise are not read, and are reported as drawings."""
        with self.options.watch.stage("layout"):
            textures = find_textures(sheet.ink)
        if textures and sheet.coarse:  # Small writing can look like texture once it is reduced.
            raise _TooCoarseError
        sheet = sheet.without(textures)
        page = self._read_page(sheet) if sheet.inked else blank_page(sheet, ONLY_TEXTURE)
        return replace(page, unread=(*page.unread, *(Unread(sheet.on_picture(box), "drawing") for box in textures)))

    def _read_page(self, sheet: Sheet) -> Page:
        options = self.options
        with options.watch.stage("layout"):
            skew = estimate_skew(sheet.ink) if options.rotate else 0
            upright = sheet.turned(turn := skew if skew < _MAX_SKEW else 0)
        blocks = self.read_blocks(upright)
        if options.rotate and not is_upright(words_of(lines_of_blocks(blocks))):
            with options.watch.stage("turning"):
                best = best_turn(self.model, sheet, turn, skew)
            if best is None:
                return unread_page(sheet, "show-through", FROM_BEHIND)
            if best != turn:
                upright = sheet.turned(turn := best)
                blocks = self.read_blocks(upright)
        coverage = measure_coverage(upright, blocks)
        if coverage and (darker := self._with_faint_writing(upright, blocks, coverage)):
            upright, blocks = darker
        if options.rotate and not options.single_column:
            blocks = self._with_sideways_notes(upright, blocks)
        return assemble_page(upright, blocks, turn, coverage)

    def read_blocks(self, sheet: Sheet) -> list[Block]:
        """Segment and transcribe a deskewed sheet. All boxes are in its working pixels."""
        with self.options.watch.stage("layout"):
            ruling = find_ruling(sheet.ink, with_tables=not self.options.single_column)
            boxes = detect_words(self.model.network("words"), ruling.ink)
        cells = type(self)(self.model, for_cells(self.options))

        def transcribe_cells(texts: Sequence[Sequence[Strip]]) -> list[list[AssembledLine]]:
            # A cell is cut close around its writing, so it is half as high as the strip of a line.
            _check_resolution(sheet, [2 * len(strip.ink) for strips in texts for strip in strips])
            return cells.transcribe(sheet, texts)

        reader = CellReader(self.model, cells.options, transcribe_cells)
        blocks = read_with_tables(reader, ruling, boxes, partial(self._read_text, sheet))
        return without_drawings(ruling.ink, blocks) if self.options.rules.drawings else blocks

    def _read_text(self, sheet: Sheet, ink: Ink, boxes: Boxes, single_column: bool) -> list[Block]:
        with self.options.watch.stage("layout"):
            blocks = segment_lines(ink, boxes, single_column)
        strips = list(chain.from_iterable(blocks))
        _check_resolution(sheet, [len(strip.ink) for strip in strips])
        lines = iter(self.transcribe(sheet, [strips])[0])
        read = [Block.of(list(islice(lines, len(block)))) for block in blocks]
        return [block._replace(lines=with_insertions_placed(block.lines)) for block in read]

    def transcribe(self, sheet: Sheet, texts: Sequence[Sequence[Strip]]) -> list[list[AssembledLine]]:
        """Recognize, decode and assemble some strips of a sheet.

        Each of `texts` is the strips of one running text, and the language model does not look from one to the next.
        """
        if not self.reads_lines:
            return [transcribe_words(self.decoder, sheet.gray, strips) for strips in texts]
        options, strips = self.options, list(chain.from_iterable(texts))
        recognitions = self.model.crnn(options.leading).recognize_lines([strip.ink for strip in strips], options.watch)
        decoded = iter(decode_lines(self.decoder, recognitions))
        lines = [line for own in texts for line in lines_in_context(self.decoder, list(islice(decoded, len(own))))]
        with options.watch.stage("assembly"):
            assembled = iter(assemble_lines(lines, strips, options))
        return [list(islice(assembled, len(own))) for own in texts]

    def _with_faint_writing(
        self, sheet: Sheet, blocks: list[Block], coverage: Coverage
    ) -> tuple[Sheet, list[Block]] | None:
        """The sheet with its faint writing made darker and what is then read on it, if that gives more words."""
        if self.model.has("ink") or not (self.reads_lines and self.options.rules.faint_writing):
            return None

        def read_line(ink: Ink) -> list[Word]:
            strip = find_line(self.model.network("words"), ink)
            return words_of(Block.of(self.transcribe(sheet, [[strip]])[0]).lines)

        words = words_of(lines_of_blocks(blocks))
        if (ink := with_faint_ink(sheet, coverage, words, read_line)) is None:
            return None
        darker = replace(sheet, ink=ink, inked=ink_box(ink))
        again = self.read_blocks(darker)
        return (darker, again) if len(legible(words_of(lines_of_blocks(again)))) > len(legible(words)) else None

    def _with_sideways_notes(self, sheet: Sheet, blocks: list[Block]) -> list[Block]:
        """The blocks, and after them the notes that run up or down a margin. The text is read again without those."""
        notes, ink = [], sheet.ink
        for box in inked_margins(sheet.ink, lines_of_blocks(blocks)):
            margin = sheet.by_itself().within(box)
            if turn := sideways_turn(self.model, margin):
                note = margin.turned(turn)
                if lines := note.lines_on_picture(lines_of_blocks(self.read_blocks(note))):
                    notes.append(Block(lines))
                    ink = ink.copy()
                    ink[:, box[0] : box[2]] = 0
        return [*self.read_blocks(replace(sheet, ink=ink)), *notes] if notes else blocks

    def read_line(self, sheet: Sheet) -> Page:
        """Read a sheet that shows one line."""
        if has_comb(sheet.ink):
            return assemble_page(sheet, self.read_blocks(sheet))
        with self.options.watch.stage("layout"):
            strip = find_line(self.model.network("words"), sheet.ink)
        return assemble_page(sheet, [Block.of(self.transcribe(sheet, [[strip]])[0])])
