"""From a page's ink to its strips. Reading and alignment both go this way."""

from hastalipi.imaging.ink import Ink
from hastalipi.reading.layout.following import follow_lines, middles_of
from hastalipi.reading.layout.strips import Strip, strips_of, whole_strip
from hastalipi.reading.layout.words import find_words, without_specks
from hastalipi.reading.network import Network


def find_lines(detector: Network, ink: Ink) -> list[Strip]:
    """The lines of a page, from the top down."""
    boxes = without_specks(find_words(detector, ink), ink)
    return strips_of(ink, boxes, follow_lines(boxes, middles_of(ink, boxes)))


def find_line(detector: Network, ink: Ink) -> Strip:
    """The line in an image of one line, without what reaches in from its neighbours."""
    boxes = without_specks(find_words(detector, ink), ink)
    if not len(boxes):
        return whole_strip(ink)
    main = max(
        follow_lines(boxes, middles_of(ink, boxes)), key=lambda line: float((boxes[line, 2] - boxes[line, 0]).sum())
    )
    left, right, centres = boxes[main, 0].min(), boxes[main, 2].max(), (boxes[:, 0] + boxes[:, 2]) / 2
    beside = [index for index, centre in enumerate(centres.tolist()) if not left < centre < right]
    return strips_of(ink, boxes, [sorted({*main, *beside})])[0]
