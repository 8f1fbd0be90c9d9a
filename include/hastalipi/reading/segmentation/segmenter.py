"""Line segmentation from start to end: detect words, split them into columns, group them into lines, and dewarp those.

Reading and the alignment of transcripts both go this way.
"""

import numpy as np

from hastalipi.imaging.boxes import Boxes, areas
from hastalipi.imaging.ink import Ink
from hastalipi.reading.networks.network import Network
from hastalipi.reading.preprocessing.deskew import line_spacing
from hastalipi.reading.segmentation.columns import split_columns
from hastalipi.reading.segmentation.dewarping import Strip, dewarp_lines, whole_strip
from hastalipi.reading.segmentation.insertions import split_insertions
from hastalipi.reading.segmentation.line_grouping import group_lines, middles_of
from hastalipi.reading.segmentation.word_detection import find_words, typical_height, without_specks

_FEW_WORDS = 40
# In line spacings.
_MAX_WORD_HEIGHT = 1.8  # Where there are few boxes, higher ones hold several lines.
_CROWDED = (1.0, 3.0)  # Where there are many, those of this height do. A still finer period is the paper's ruling.
_USUAL_WORD_HEIGHT = 0.7


def _spans_lines(boxes: Boxes, spacing: float) -> bool:
    """Whether boxes are too high for the line spacing to be single words."""
    if not len(boxes):
        return True
    height = typical_height(boxes) / spacing
    return height > _MAX_WORD_HEIGHT if len(boxes) < _FEW_WORDS else _CROWDED[0] < height < _CROWDED[1]


def detect_words(detector: Network, ink: Ink) -> Boxes:
    """The boxes of a page's words and marks.

    With a thick pen, or in a blurred or tiny picture, the detector starts at too small a scale and boxes the words of
    several lines together. It is then run again at the scale that the line spacing suggests.
    """
    boxes, spacing = find_words(detector, ink), line_spacing(ink)
    if spacing and _spans_lines(boxes, spacing):
        boxes = find_words(detector, ink, _USUAL_WORD_HEIGHT * spacing)
    return without_specks(boxes, ink)


def segment_lines(ink: Ink, boxes: Boxes, single_column: bool = False) -> list[list[Strip]]:
    """The blocks that some word boxes form, in reading order, each as its lines from the top down."""
    middles = middles_of(ink, boxes)
    blocks = []
    for block in [np.arange(len(boxes))] if single_column else split_columns(boxes):
        lines = [block[line].tolist() for line in group_lines(boxes[block], middles[block])]
        lines, apart = split_insertions(ink, boxes, lines)
        blocks.append(dewarp_lines(ink, apart, lines))
    return blocks


def find_blocks(detector: Network, ink: Ink, single_column: bool = False) -> list[list[Strip]]:
    """`detect_words` and `segment_lines` in one call."""
    return segment_lines(ink, detect_words(detector, ink), single_column)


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
    main = max(group_lines(boxes, middles), key=lambda line: float(weights[line].sum()))
    return dewarp_lines(ink, boxes, [main])[0]
