"""The baselines and outlines that the writers need, also for lines that have only their words' boxes."""

from collections.abc import Sequence

from hastalipi.imaging.boxes import Box
from hastalipi.imaging.outlines import Outline, corners, hull
from hastalipi.reading.results import Line, Page, Point

_BASELINE_IN_BOX = 0.75  # From the top of the letters, as a share of the box's height.


def on_page(points: Outline, page: Page) -> list[Point]:
    """Points in whole pixels and inside the image, which PAGE demands and other tools assume."""
    return [(min(max(round(x), 0), page.width), min(max(round(y), 0), page.height)) for x, y in points]


def quarter_turns(line: Line, rotation: int) -> int:
    """The quarter turns clockwise that make a line upright. Without a baseline, the page's `rotation` decides."""
    if len(line.baseline) < 2:
        return round(rotation / 90) % 4
    (x0, y0), (x1, y1) = line.baseline[0], line.baseline[-1]
    return (0 if x1 >= x0 else 2) if abs(x1 - x0) >= abs(y1 - y0) else (1 if y1 < y0 else 3)


def _box_baseline(box: Box, rotation: int) -> Outline:
    # The corners run clockwise, and each quarter turn makes the one before the top left of the writing.
    points, first = corners(box), -round(rotation / 90)
    top_left, top_right, bottom_right, bottom_left = (points[(first + step) % 4] for step in range(4))
    return [
        (top[0] + _BASELINE_IN_BOX * (bottom[0] - top[0]), top[1] + _BASELINE_IN_BOX * (bottom[1] - top[1]))
        for top, bottom in ((top_left, bottom_left), (top_right, bottom_right))
    ]


def baseline_of(line: Line, page: Page) -> list[Point]:
    """A line's baseline in reading order, or else a straight one through its box."""
    return on_page(line.baseline if len(line.baseline) > 1 else _box_baseline(line.box, page.rotation), page)


def outline_of(line: Line, page: Page) -> list[Point]:
    """A line's outline, or else its box."""
    return on_page(line.outline if len(line.outline) > 2 else corners(line.box), page)


def region_outline(indices: Sequence[int], page: Page) -> list[Point]:
    """The convex outline of some lines. Unlike their box, it keeps clear of the next paragraph on a skewed page."""
    points = [point for index in indices for point in outline_of(page.lines[index], page)]
    return on_page(around if len(around := hull(points)) > 2 else points, page)
