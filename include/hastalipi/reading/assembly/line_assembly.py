"""From decoded lines to the lines of a result."""

from collections.abc import Iterator, Sequence

from hastalipi.imaging.boxes import enclosing
from hastalipi.reading.assembly.drafts import AssembledLine, Draft, Token
from hastalipi.reading.assembly.foreign_words import (
    needs_english_reader,
    placeholder,
    reads_as_english,
    with_foreign_read,
)
from hastalipi.reading.assembly.rules import lone_marks, show_through, stray_tokens, word_confidence
from hastalipi.reading.assembly.typesetting import typeset
from hastalipi.reading.decoding.line_decoding import DecodedLine
from hastalipi.reading.options import Options
from hastalipi.reading.results import Grapheme, Line, Word
from hastalipi.reading.segmentation.baselines import strip_geometry
from hastalipi.reading.segmentation.dewarping import Strip
from hastalipi.script import normalize, split_graphemes, visible_text


def _tokens(line: DecodedLine, strip: Strip) -> list[Token]:
    """The words and marks that have any text, with their places."""
    return [
        Token(nbest, boxes, strip.on_page(boxes.item(0, 0), boxes.item(-1, 2)))
        for nbest, boxes in zip(line.nbests, line.boxes(), strict=True)
        if len(boxes)
    ]


def _bangla_words(token: Token, draft: Draft, options: Options) -> Iterator[Word]:
    """One word, or a word for each mark of a gap. A token that was struck out gives a word with no text."""
    nbest, strip = token.nbest, draft.strip
    columns = zip(split_graphemes(nbest.text), token.graphemes.tolist(), strict=True)
    pieces = [(piece, left, right) for piece, (left, _, right, _) in columns if visible_text(piece)]
    if not pieces:
        yield Word("", "", 0, token.box)
        return
    confidence = word_confidence(nbest, draft.ink_in(token.box), options.rules)
    for part in [[piece] for piece in pieces] if nbest.is_gap else [pieces]:
        text, box = normalize("".join(piece for piece, _, _ in part)), strip.on_page(part[0][1], part[-1][2])
        graphemes = tuple(Grapheme(piece, strip.on_page(*own)) for piece, *own in part if options.graphemes)
        if nbest.is_gap:
            yield Word(text, text, confidence, box, graphemes)
        else:
            others = nbest.alternatives(), nbest.candidates(confidence)
            yield Word(text, visible_text(nbest.raw), confidence, box, graphemes, *others)


def _draft(line: DecodedLine, strip: Strip, options: Options) -> Draft:
    """A line's words and single marks, with a placeholder for each foreign word."""
    draft, tokens, words = Draft(strip), _tokens(line, strip), []
    tokens = draft.sift(tokens, stray_tokens(tokens, strip, options.rules))
    for at, token in enumerate(tokens):
        # A foreign word is a single token, which says nothing of its width, so it reaches to its neighbours.
        left = tokens[at - 1].graphemes.item(-1, 2) if at else 0
        right = tokens[at + 1].graphemes.item(0, 0) if at + 1 < len(tokens) else len(strip.tops)
        place = strip.on_page(left, right)
        if needs_english_reader(token.nbest) or reads_as_english(token.nbest, draft.ink_in(place)):
            words.append(placeholder(place))
        else:
            words += _bangla_words(token, draft, options)
    draft.words = draft.sift(words, (None if word.text else "struck out" for word in words))
    return draft


def finish_line(draft: Draft, words: Sequence[Word]) -> AssembledLine:
    """The line of some finished words, with its baseline and outline."""
    if not words:
        return AssembledLine(None, tuple(draft.dropped))
    geometry = strip_geometry(draft.strip, enclosing([word.box for word in words]))
    return AssembledLine(Line(tuple(words), *geometry), tuple(draft.dropped))


def assemble_lines(lines: Sequence[DecodedLine], strips: Sequence[Strip], options: Options) -> list[AssembledLine]:
    """Box the words of each strip, apply the special rules, read the foreign words and set the spaces."""
    drafts = [_draft(line, strip, options) for line, strip in zip(lines, strips, strict=True)]
    if options.rules.show_through:
        for draft, reasons in zip(drafts, show_through(drafts), strict=True):
            draft.words = draft.sift(draft.words, reasons)
    assembled = []
    for draft in drafts:
        words = with_foreign_read(draft.words, draft.ink_in)
        if options.rules.lone_marks:
            words = draft.sift(words, lone_marks(words))
        assembled.append(finish_line(draft, typeset(words) if words else ()))
    return assembled
