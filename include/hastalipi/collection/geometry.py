"""Where lines lie in relation to one another."""

import math
from collections.abc import Sequence

from hastalipi.collection.records import KeptLine
from hastalipi.imaging.boxes import Box, as_boxes, iou
from hastalipi.imaging.outlines import Outline, bounds, corners, hull
from hastalipi.reading.results import Point

_SAME_LINE = 0.7  # The overlap from which two boxes are of one line, perhaps as two models found it.


def outline_around(points: Outline) -> tuple[Point, ...]:
    """The convex outline around some points, or their box if they lie on one straight line."""
    found = hull(points)
    return tuple((round(x), round(y)) for x, y in (found if len(found) > 2 else corners(bounds(points))))


def outline_of(boxes: Sequence[Box]) -> tuple[Point, ...]:
    """The outline of a line whose words have some boxes."""
    return outline_around([point for box in boxes for point in corners(box)])


def upright_bounds(outline: Outline, rotation: float) -> tuple[float, float, float, float]:
    """The box around an outline once the page is turned. Before that, the boxes of slanting lines would overlap."""
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    return bounds([(x * cos - y * sin, x * sin + y * cos) for x, y in outline])


def overlap(first: Outline, second: Outline, rotation: float) -> float:
    """The intersection over union of two outlines' upright boxes."""
    return iou(as_boxes(upright_bounds(first, rotation)), as_boxes(upright_bounds(second, rotation))).item()


def same_place(first: Outline, second: Outline, rotation: float) -> bool:
    """Whether two outlines are around the same line."""
    return overlap(first, second, rotation) > _SAME_LINE


def holds_centre(outline: Outline, box: Box) -> bool:
    """Whether the centre of a box lies inside a polygon, by counting the edges that a ray from it crosses."""
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    edges = zip(outline, [*outline[1:], outline[0]], strict=True)
    return (
        sum((y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0) for (x0, y0), (x1, y1) in edges) % 2 == 1
    )


def line_rotation(baseline: Sequence[Point], page_rotation: int) -> int:
    """The page's rotation, plus the quarter turns by which a line's baseline runs across the page's other lines."""
    if len(baseline) < 2 or baseline[0] == baseline[-1]:
        return page_rotation % 360
    own = -math.degrees(math.atan2(baseline[-1][1] - baseline[0][1], baseline[-1][0] - baseline[0][0]))
    return (page_rotation + 90 * round((own - page_rotation) / 90)) % 360


def place_among(lines: Sequence[KeptLine], outline: Outline, rotation: int) -> int:
    """The index at which a new line belongs: after the nearest line that is above it or to its left in its row."""
    left, top, right, bottom = upright_bounds(outline, rotation)
    earlier = []
    for index, line in enumerate(lines):
        x0, y0, x1, y1 = upright_bounds(line.outline, rotation)
        rise, gap = (top + bottom - y0 - y1) / 2, max(x0 - right, left - x1, 0)
        in_row = abs(rise) < min(bottom - top, y1 - y0) / 2
        if x0 <= left if in_row else rise > 0:
            # A line of the same column is preferred to one beside it, and of a row its last line.
            earlier.append((not in_row and gap > 0, 0 if in_row else rise, -x0, index))
    return min(earlier)[-1] + 1 if earlier else 0
