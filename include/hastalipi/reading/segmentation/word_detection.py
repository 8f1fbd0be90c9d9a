"""Word detection: the boxes of a page's words and marks, from a small convolutional network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hastalipi.imaging.boxes import Boxes, all_whole_pixels, areas, as_boxes, intersections, moved
from hastalipi.imaging.ink import STROKE, Ink, cropped, ink_box, stroke_width
from hastalipi.imaging.prepare import for_word_detector
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.networks.detection import detections
from hastalipi.reading.networks.network import Network

_MOST_PIXELS = 6_000_000  # The largest input that the detector is given.
_STRIDE = 32  # Its input is padded to a multiple of this.
_HEIGHT_IN_PENS = 24  # The first guess at the height of a word, in pen widths.
_MIN_HEIGHT = 4.0  # The smallest height of a word that is believed, in pixels.
_MAX_SCALES = 3  # The detector is run at most so many times,
_SCALE_TOLERANCE = 1.25  # until the words that it finds are within this factor of the height that was expected.

_LEAST_SCORE = 0.2  # A cell with this score votes on a box.
_LEAST_PEAK = 0.48  # A box needs one cell with this score.
_NMS_OVERLAP = 0.4  # The IoU at which non-maximum suppression merges two boxes.
# Two boxes are on the same word if they share so much of the smaller one's height and area.
_SHARED_HEIGHT = 0.7
_SHARED_AREA = 0.45
_AT_ONCE = 256  # So many boxes are compared with all others at a time, which bounds the memory.

_SPECK = 1.3  # A box with less ink than this is dust, in squares of the pen's width.
# A box that is narrower or lower than this, in word heights, is a mark and not a word.
MIN_WORD_WIDTH = 0.55
MIN_WORD_HEIGHT = 0.45


def _one_word(firsts: Boxes, seconds: Boxes) -> NDArray[np.bool_]:
    """Which pairs of boxes share so much, and on one level, that they must be on the same word."""
    shared_height = np.minimum.outer(firsts[:, 3], seconds[:, 3]) - np.maximum.outer(firsts[:, 1], seconds[:, 1])
    level = shared_height > _SHARED_HEIGHT * np.minimum.outer(
        firsts[:, 3] - firsts[:, 1], seconds[:, 3] - seconds[:, 1]
    )
    return np.asarray(
        level & (intersections(firsts, seconds) > _SHARED_AREA * np.minimum.outer(areas(firsts), areas(seconds)))
    )


def word_boxes(maps: Sequence[Floats], height: int) -> Boxes:
    """The boxes in the word detector's map. A long word may show as two overlapping ones, which are made one."""
    boxes, united = detections(maps, height, _LEAST_SCORE, _NMS_OVERLAP, _LEAST_PEAK).boxes, []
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
    word_height = word_height or min(_HEIGHT_IN_PENS * stroke_width(ink), inked[3] - inked[1] + 2 * _MIN_HEIGHT)
    margin = round(word_height / 2)
    area = (inked[0] - margin, inked[1] - margin, inked[2] + margin, inked[3] + margin)
    ink, boxes = cropped(ink, area), as_boxes([])
    for _ in range(_MAX_SCALES):
        scale = min(network.card.size / word_height, (_MOST_PIXELS / ink.size) ** 0.5)
        small = for_word_detector(ink, scale)
        found = word_boxes(network([small], _STRIDE)[0], -(-len(small) // _STRIDE) * _STRIDE)
        if not len(found):
            break
        boxes = moved(found, (0, 0, small.shape[1], len(small)), area)
        expected, word_height = word_height, max(typical_height(boxes), _MIN_HEIGHT)
        if 1 / _SCALE_TOLERANCE < word_height / expected < _SCALE_TOLERANCE:
            break
    return boxes


def without_specks(boxes: Boxes, ink: Ink) -> Boxes:
    """The boxes that hold more ink than a dot of the pen."""
    dot = stroke_width(ink) ** 2
    inked = [np.count_nonzero(cropped(ink, box) >= STROKE) for box in all_whole_pixels(boxes, ink.shape[1], len(ink))]
    return boxes[np.array(inked) > _SPECK * dot]
