"""From a page's ink to its strips. Reading and alignment both go this way."""

import numpy as np

from hastalipi.imaging.boxes import Boxes, areas
from hastalipi.imaging.ink import Ink
from hastalipi.reading.layout.blocks import blocks_of
from hastalipi.reading.layout.following import follow_lines, middles_of
from hastalipi.reading.layout.strips import Strip, strips_of, whole_strip
from hastalipi.reading.layout.words import find_words, typical_height, without_specks
from hastalipi.reading.networks.network import Network
from hastalipi.reading.sheet.direction import line_pitch

_FEW = 40


def _words(detector: Network, ink: Ink) -> Boxes:
    """In a blurred or tiny picture the pen looks thick, and whole lines are taken for words. Their beat tells."""
    boxes = find_words(detector, ink)
    if len(boxes) < _FEW and (pitch := line_pitch(ink)) and (not len(boxes) or typical_height(boxes) > 1.8 * pitch):
        boxes = find_words(detector, ink, 0.7 * pitch)
    return without_specks(boxes, ink)


def find_blocks(detector: Network, ink: Ink, single_column: bool = False) -> list[list[Strip]]:
    """The blocks of a page in reading order, each as its lines from the top down."""
    boxes = _words(detector, ink)
    middles = middles_of(ink, boxes)
    return [
        strips_of(ink, boxes, [block[line].tolist() for line in follow_lines(boxes[block], middles[block])])
        for block in ([np.arange(len(boxes))] if single_column else blocks_of(boxes))
    ]


def find_lines(detector: Network, ink: Ink) -> list[Strip]:
    """The lines of a page in reading order."""
    return [strip for block in find_blocks(detector, ink) for strip in block]


def find_line(detector: Network, ink: Ink) -> Strip:
    """The line in an image of one line, without what reaches in from its neighbours."""
    boxes = without_specks(find_words(detector, ink), ink)
    if not len(boxes):
        return whole_strip(ink)
    middles = middles_of(ink, boxes)
    weights = areas(boxes) * (1 - np.abs(2 * middles / len(ink) - 1))
    main = max(follow_lines(boxes, middles), key=lambda line: float(weights[line].sum()))
    return strips_of(ink, boxes, [main])[0]
