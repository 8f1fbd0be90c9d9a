"""Finding drawings, and dropping the text that was read into them. Lengths are in word heights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hastalipi.imaging.boxes import Box, areas, as_boxes, enclosing, intersections
from hastalipi.imaging.components import connected_components
from hastalipi.imaging.ink import STROKE, Ink
from hastalipi.reading.assembly.coverage import spread, word_height
from hastalipi.reading.assembly.drafts import sift
from hastalipi.reading.assembly.page_assembly import Block, lines_of_blocks
from hastalipi.reading.assembly.page_warnings import words_of
from hastalipi.reading.results import Line, Unread, Word
from hastalipi.script import bare, is_bangla

_CELLS_PER_HEIGHT = 8  # Strokes are followed on a grid of so many cells to the height of a word.
_MIN_HEIGHT, _MIN_WIDTH = 2.5, 1.5  # The least size of a drawing, whose strokes are all connected.
_STRAIGHT = 2  # A level or upright stroke of this length may be a ruled line.
_MAX_STRAIGHT = 0.7  # A shape with more than this share of such strokes is ruling or a frame.
_LEGIBLE = 0.7  # A word of several letters with this confidence is writing, wherever it stands.
_MAX_LEGIBLE_AREA = 0.04  # Such words cover at most this share of a drawing's box,
_PLAUSIBLE, _MAX_PLAUSIBLE_AREA = 0.2, 0.3  # and Bangla words with this lower confidence at most this share.


def _is_legible(word: Word) -> bool:
    return word.confidence > _LEGIBLE and len(bare(word.text)) > 2


def _straight_share(shape: NDArray[np.bool_]) -> float:
    cells, reach = shape.astype(np.float32), _STRAIGHT * _CELLS_PER_HEIGHT // 2
    across, down = (spread(spread(cells, np.minimum, reach, axis), np.maximum, reach, axis) for axis in (1, 0))
    return float(np.maximum(across, down).sum() / cells.sum())


def _share(box: Box, words: Sequence[Word]) -> float:
    own = as_boxes(box)
    return float(intersections(own, as_boxes([word.box for word in words])).sum() / areas(own)[0])


def _find_drawings(ink: Ink, words: Sequence[Word], legible: Sequence[Word]) -> list[Box]:
    plausible = [
        word for word in words if word.confidence > _PLAUSIBLE and len(word.text) > 2 and is_bangla(bare(word.text))
    ]
    cell = max(round(word_height(legible) / _CELLS_PER_HEIGHT), 1)
    found = connected_components(np.asarray(Image.fromarray(ink).reduce(cell)) >= STROKE / cell)
    widths, heights = (found.boxes[:, 2:] - found.boxes[:, :2]).T / _CELLS_PER_HEIGHT
    drawings = []
    for index in np.flatnonzero((heights >= _MIN_HEIGHT) & (widths >= _MIN_WIDTH)).tolist():
        x0, y0, x1, y1 = found.boxes[index].tolist()
        box = x0 * cell, y0 * cell, min(x1 * cell, ink.shape[1]), min(y1 * cell, len(ink))
        is_writing = _share(box, legible) > _MAX_LEGIBLE_AREA or _share(box, plausible) > _MAX_PLAUSIBLE_AREA
        if not is_writing and _straight_share(found.labels[y0:y1, x0:x1] == index + 1) <= _MAX_STRAIGHT:
            drawings.append(box)
    return drawings


def _drawing_of(word: Word, line: Line, drawings: Sequence[Box]) -> int | None:
    """The drawing that a word was read into. A line without a legible word belongs to one that it is level with."""
    x, y = (word.box[0] + word.box[2]) / 2, (word.box[1] + word.box[3]) / 2
    level = [at for at, box in enumerate(drawings) if box[1] <= y <= box[3] and not _is_legible(word)]
    away = {at: max(drawings[at][0] - x, x - drawings[at][2], 0) for at in level}
    nearest = min(away, key=away.__getitem__, default=None)
    return nearest if nearest is not None and not (away[nearest] and any(map(_is_legible, line.words))) else None


def without_drawings(ink: Ink, blocks: Sequence[Block]) -> list[Block]:
    """The blocks without the words that were read into drawings, and a last block that records the drawings."""
    words = words_of(lines_of_blocks(blocks))
    legible = [word for word in words if _is_legible(word)]
    if not legible or not (drawings := _find_drawings(ink, words, legible)):
        return list(blocks)
    kept, parts = [], [[Unread(box, "drawing")] for box in drawings]
    for block in blocks:
        lines = []
        for line in () if block.table else block.lines:
            left = list(line.words)
            for at, own in enumerate(parts):
                left = sift(
                    left, ("drawing" if _drawing_of(each, line, drawings) == at else None for each in left), own
                )
            lines += [replace(line, words=tuple(left))] if left else []
        kept.append(block if block.table else block._replace(lines=tuple(lines)))
    return [*kept, Block((), tuple(Unread(enclosing([each.box for each in own]), "drawing") for own in parts))]
