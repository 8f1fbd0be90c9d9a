"""How a model's reading of a page enters the collection, without changing anything that a person did."""

import uuid
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hastalipi.collection.geometry import (
    holds_centre,
    line_rotation,
    outline_of,
    overlap,
    place_among,
    same_place,
    upright_bounds,
)
from hastalipi.collection.images import PageImage, image_file, thumbnail
from hastalipi.collection.records import KeptLine, KeptPage, document_id, page_id
from hastalipi.collection.results import table_cells
from hastalipi.imaging.outlines import corners
from hastalipi.imaging.picture import Picture
from hastalipi.reading.results import Line, Page, Word

_KEEPS_ID = 0.5  # The overlap from which a newly read line takes over the id of an earlier one.
_COVERS = 0.5  # The share of either line's length from which a touched line stands for the words inside it.
_MOSTLY = 0.7  # From this share on, the rest of a newly read line is taken to be in the person's text as well.


class NewPage(NamedTuple):
    """A page that is ready to be added."""

    page: KeptPage
    image: PageImage


def new_line_id() -> str:
    """An id that no other line of the page has."""
    return uuid.uuid4().hex[:10]


def _kept_line(line: Line, page: Page, model: str, **place: Any) -> KeptLine:
    return KeptLine(
        id=new_line_id(),
        text=line.text,
        outline=line.outline if len(line.outline) > 2 else outline_of([word.box for word in line.words]),
        baseline=line.baseline,
        rotation=line_rotation(line.baseline, page.rotation),
        words=tuple(replace(word, graphemes=()) for word in line.words),
        model=model,
        **place,
    )


def with_reading(kept: KeptPage, page: Page, model: str) -> KeptPage:
    """A page with nothing but one model's reading of it."""
    blocks, paragraphs = (
        {at: number for number, group in enumerate(groups) for at in group} for groups in (page.blocks, page.paragraphs)
    )
    cells = {at: place for place, cell in table_cells(page.tables).items() for at in cell.lines}
    lines = [
        _kept_line(line, page, model, block=blocks.get(at, 0), paragraph=paragraphs.get(at, 0), cell=cells.get(at))
        for at, line in enumerate(page.lines)
        if line.words
    ]
    found = {"unread": page.unread, "tables": page.tables, "warnings": page.warnings, "rotation": page.rotation % 360}
    return kept.model_copy(update=found | {"model": model, "lines": tuple(lines)})


def prepare_page(content: bytes, page: Page, picture: Picture, model: str) -> NewPage:
    """Make a reading of one page of the file `content` ready for `Collection.add`. This needs no store."""
    blank = KeptPage(
        id=page_id(content, page.number),
        document=document_id(content),
        source=page.source.encode(errors="replace").decode(),  # A file's name need not be valid UTF-8.
        number=page.number,
        width=page.width,
        height=page.height,
        dpi=picture.dpi,
        pixel_aspect=picture.pixel_aspect,
    )
    image = PageImage(*image_file(content, picture), thumbnail(picture, page.rotation))
    return NewPage(with_reading(blank, page, model), image)


def _span(words: Sequence[Word], rotation: int) -> tuple[float, float]:
    """Where some words start and end along their line."""
    return upright_bounds(outline_of([word.box for word in words]), rotation)[::2]


def _length(words: Sequence[Word], rotation: int) -> float:
    left, right = _span(words, rotation)
    return max(right - left, 1)


def _covered(line: KeptLine, touched: KeptLine) -> list[Word]:
    """The words of a newly read line that lie in a touched line. A neighbour that only grazes it has none."""
    outlines = [touched.outline, *([outline_of([word.box for word in touched.words])] if touched.words else [])]
    inside = [word for word in line.words if any(holds_centre(outline, word.box) for outline in outlines)]
    left, _, right, _ = upright_bounds(touched.outline, line.rotation)
    shorter = min(_length(line.words, line.rotation), right - left)
    return inside if inside and _length(inside, line.rotation) >= _COVERS * shorter else []


def _claims(touched: KeptLine, lines: Sequence[KeptLine]) -> dict[str, list[Word]]:
    """The words that a touched line stands for, by the ids of their newly read lines.

    A box that was drawn around a slanting line also holds parts of the lines above and below it. So of lines that lie
    above one another only the one that fills the outline best counts, and any that the touched line was made from.
    """
    inside = {line.id: words for line in lines if (words := _covered(line, touched))}
    fit = {
        id: overlap(outline_of([word.box for word in words]), touched.outline, touched.rotation)
        for id, words in inside.items()
    }
    claims: dict[str, list[Word]] = {}
    for id in sorted(inside, key=fit.__getitem__, reverse=True):
        words, (left, right) = inside[id], _span(inside[id], touched.rotation)
        spans = (_span(other, touched.rotation) for other in claims.values())
        is_stacked = any(
            min(right, stop) - max(left, start) > _COVERS * min(right - left, stop - start) for start, stop in spans
        )
        known = sum(any(holds_centre(corners(old.box), word.box) for old in touched.words) for word in words)
        if not is_stacked or known > len(words) / 2:
            claims[id] = words
    return claims


def _remainder(line: KeptLine, covered: list[Word], untouched: list[KeptLine]) -> KeptLine | None:
    """What is left of a newly read line without the words that touched lines stand for."""
    if not covered:
        return line
    if not (words := [word for word in line.words if word not in covered]):
        return None
    was_a_line = any(holds_centre(old.outline, word.box) for old in untouched for word in words)
    if _length(covered, line.rotation) >= _MOSTLY * _length(line.words, line.rotation) and not was_a_line:
        return None
    text, outline = " ".join(word.text for word in words), outline_of([word.box for word in words])
    return line.model_copy(update={"words": tuple(words), "text": text, "outline": outline, "baseline": ()})


def _with_earlier_id(line: KeptLine, unclaimed: list[KeptLine]) -> KeptLine:
    """A newly read line as the successor of the untouched line in its place, which is taken out of `unclaimed`."""
    old = max(unclaimed, key=lambda old: overlap(old.outline, line.outline, line.rotation), default=None)
    if old is None or overlap(old.outline, line.outline, line.rotation) < _KEEPS_ID:
        return line
    unclaimed.remove(old)
    return line.model_copy(update={name: getattr(old, name) for name in ("id", "revision", "edited", "changed")})


def _in_order_of(lines: list[KeptLine], earlier: Sequence[KeptLine]) -> list[KeptLine]:
    """Lines in the order and the blocks that a person gave them. A new line follows the one that it follows now."""
    places = {line.id: (at, line) for at, line in enumerate(earlier)}
    placed, (at, anchor) = [], (-1, earlier[0] if earlier else None)
    for line in lines:
        at, anchor = places.get(line.id, (at, anchor))
        placed.append(
            (at, line.model_copy(update={"block": anchor.block, "paragraph": anchor.paragraph}) if anchor else line)
        )
    return [line for _, line in sorted(placed, key=lambda pair: pair[0])]


def merged(kept: KeptPage, read: KeptPage) -> KeptPage:
    """A kept page after a new reading: its touched lines as they are, and the new reading's lines everywhere else."""
    touched = [line for line in kept.lines if line.touched]
    untouched = [line for line in kept.lines if not line.touched]
    waiting, unclaimed, lines = list(touched), list(untouched), list[KeptLine]()
    # A line that the person left standing beside their own is not one that theirs stands for.
    open_lines = (
        [
            line
            for line in read.lines
            if not any(same_place(old.outline, line.outline, line.rotation) for old in untouched)
        ]
        if touched
        else []
    )
    all_claims = {old.id: _claims(old, open_lines) for old in touched}
    for line in read.lines:
        claims = {id: own.get(line.id, []) for id, own in all_claims.items()}
        rest = _remainder(line, [word for words in claims.values() for word in words], untouched)
        here = [old for old in waiting if claims[old.id]]
        waiting = [old for old in waiting if not claims[old.id]]
        # Blocks and paragraphs are numbered anew by each reading, so a touched line takes the numbers of its place.
        row = [old.model_copy(update={"block": line.block, "paragraph": line.paragraph}) for old in here]
        if rest:
            row.insert(place_among(row, rest.outline, line.rotation), _with_earlier_id(rest, unclaimed))
        lines += row
    for old in waiting:
        at = place_among(lines, old.outline, read.rotation)
        beside = lines[max(at - 1, 0)] if lines else old
        lines.insert(at, old.model_copy(update={"block": beside.block, "paragraph": beside.paragraph}))
    lines = _in_order_of(lines, kept.lines) if kept.reordered else lines
    taken = ["model", "rotation", "unread", "tables", "warnings"]
    # A page that was kept only for its corrections learns now which file it came from.
    taken += [] if kept.model else ["document", "source", "number", "dpi", "pixel_aspect"]
    return kept.model_copy(update={name: getattr(read, name) for name in taken} | {"lines": tuple(lines)})
