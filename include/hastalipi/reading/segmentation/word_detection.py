"""Finding the words of a page."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes, all_whole_pixels, areas, as_boxes, intersections, moved
from hastalipi.imaging.ink import STROKE, Ink, cropped, ink_box, stroke_width
from hastalipi.imaging.prepare import for_word_detector
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.networks.detection import detections
from hastalipi.reading.networks.network import Network

_MOST_PIXELS = 6_000_000
_SPECK = 1.3  # In squares of the pen's width.
_AT_ONCE = 256  # Boxes compared with all others, which bounds the memory.
_LEAST_SCORE = 0.2
_LEAST_PEAK = 0.48


def _one_word(firsts: Boxes, seconds: Boxes) -> NDArray[np.bool_]:
    """Which pairs of boxes share so much, and on one level, that they must be on the same word."""
    shared_height = np.minimum.outer(firsts[:, 3], seconds[:, 3]) - np.maximum.outer(firsts[:, 1], seconds[:, 1])
    level = shared_height > 0.7 * np.minimum.outer(firsts[:, 3] - firsts[:, 1], seconds[:, 3] - seconds[:, 1])
    return np.asarray(level & (intersections(firsts, seconds) > 0.45 * np.minimum.outer(areas(firsts), areas(seconds))))


def word_boxes(maps: Sequence[Floats], height: int) -> Boxes:
    """The boxes in the word detector's map. A long word may show as two overlapping ones, which are made one."""
    boxes, united = detections(maps, height, _LEAST_SCORE, 0.4, _LEAST_PEAK).boxes, []
    boxes, left = boxes[np.argsort(-areas(boxes))], np.ones(len(boxes), bool)
    rows = (row for at in range(0, len(boxes), _AT_ONCE) for row in _one_word(boxes[at : at + _AT_ONCE], boxes))
    for at, same in enumerate(rows):
        if left[at]:
            same[at] = True
            own = boxes[same & left]
            united.append([*own[:, :2].min(axis=0), *own[:, 2:].max(axis=0)] if len(own) > 1 else own[0])
            left &= ~same
    return as_boxes(united)


def typical_height(boxes: Boxes) -> float:
    """The height of the words among some boxes; punctuation, being narrow, counts for little."""
    heights = boxes[:, 3] - boxes[:, 1]
    order = np.argsort(heights)
    widths = np.cumsum((boxes[:, 2] - boxes[:, 0])[order])
    return float(heights[order[np.searchsorted(widths, widths[-1] / 2)]])


def find_words(network: Network, ink: Ink, word_height: float | None = None) -> Boxes:
    """The box of each word and each mark of punctuation.

    Without `word_height`, the pen's width gives a first idea of the writing's size; the words found then correct it.
    """
    if (inked := ink_box(ink)) is None:
        return as_boxes([])
    word_height = word_height or min(24 * stroke_width(ink), inked[3] - inked[1] + 8.0)
    margin = round(word_height / 2)
    area = (inked[0] - margin, inked[1] - margin, inked[2] + margin, inked[3] + margin)
    ink, boxes = cropped(ink, area), as_boxes([])
    for _ in range(3):
        scale = min(network.card.size / word_height, (_MOST_PIXELS / ink.size) ** 0.5)
        small = for_word_detector(ink, scale)
        found = word_boxes(network([small], 32)[0], -(-len(small) // 32) * 32)
        if not len(found):
            break
        boxes = moved(found, (0, 0, small.shape[1], len(small)), area)
        expected, word_height = word_height, max(typical_height(boxes), 4.0)
        if 0.8 < word_height / expected < 1.25:
            break
    return boxes


def without_specks(boxes: Boxes, ink: Ink) -> Boxes:
    """The boxes that hold more ink than a dot of the pen."""
    dot = stroke_width(ink) ** 2
    inked = [np.count_nonzero(cropped(ink, box) >= STROKE) for box in all_whole_pixels(boxes, ink.shape[1], len(ink))]
    return boxes[np.array(inked) > _SPECK * dot]
