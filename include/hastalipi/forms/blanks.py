"""Finding the places on a blank form that are meant to be filled in, and the label of each."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import cv2
import numpy as np

from hastalipi.imaging.boxes import Box, as_boxes, enclosing, intersections
from hastalipi.imaging.components import connected_components, runs
from hastalipi.imaging.ink import STROKE, Ink, cropped, ink_box

Shape = Literal["box", "comb", "line", "tick"]

# In pixels of the blank at its working size, where a line of print is about 35 high.
_SMALLEST = 15
_LARGEST_TICK, _LARGEST_DIGIT_BOX = 72, 120
_SHORTEST_LINE, _THICKEST_LINE = 70, 7
_ABOVE_A_LINE, _BELOW_A_LINE = 66, 14
_LEAST_ROOM = 130  # Beside a label that is printed inside a box.
_BETWEEN_WORDS = 45
_NEXT_LINE = 110


class Slot(NamedTuple):
    """A place for an answer."""

    box: Box
    shape: Shape
    cells: int = 1
    """The number of boxes in a comb."""
    label: Box | None = None


def _rectangles(mask: Ink) -> Iterator[Box]:
    """The rectangular holes in the print, with their borders."""
    closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    contours, hierarchy = cv2.findContours(closed, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for contour, (*_, parent) in zip(contours, hierarchy[0] if contours else [], strict=True):
        x, y, width, height = cv2.boundingRect(contour)
        if parent >= 0 and min(width, height) >= _SMALLEST:
            filled = cv2.contourArea(cv2.convexHull(contour)) / np.prod(cv2.minAreaRect(contour)[1])
            if filled > 0.93:
                yield x - 1, y - 1, x + width + 1, y + height + 1


def _text_and_lines(ink: Ink) -> tuple[Ink, list[Box]]:
    """The print without its boxes and lines, and the dotted and solid lines that stand by themselves."""
    mask = (ink >= STROKE // 2).astype(np.uint8)
    labels, boxes, areas = connected_components(mask > 0)
    widths, heights = (boxes[:, 2:] - boxes[:, :2]).T
    is_flat = (areas <= _THICKEST_LINE * widths) & (heights <= _THICKEST_LINE + 0.03 * widths)
    flat = np.append(False, is_flat)[labels].astype(np.uint8)
    joined, spans, _ = connected_components(cv2.morphologyEx(flat, cv2.MORPH_CLOSE, np.ones((2, 19), np.uint8)) > 0)
    is_line = spans[:, 2] - spans[:, 0] >= _SHORTEST_LINE
    erased = cv2.dilate(np.append(False, is_line)[joined].astype(np.uint8), np.ones((5, 5), np.uint8))
    return ink * (erased == 0), [tuple(each) for each in spans[is_line].tolist()]


def _inside(box: Box) -> Box:
    inset = 5 + (box[2] - box[0]) // 150  # A scanned blank is a little tilted.
    return box[0] + 5, box[1] + inset, max(box[2] - 5, box[0] + 6), max(box[3] - inset, box[1] + inset + 1)


def _print_in(text: Ink, box: Box) -> Box | None:
    """The box around the print within a box, if there is more than dust."""
    ink = cropped(text, box)
    if np.count_nonzero(ink >= STROKE) < 30 or not (found := ink_box(ink)):
        return None
    return found[0] + box[0], found[1] + box[1], found[2] + box[0], found[3] + box[1]


def _is_level(first: Box, second: Box) -> bool:
    return min(first[3], second[3]) - max(first[1], second[1]) > 0.5 * min(first[3] - first[1], second[3] - second[1])


def _combs_and_ticks(squares: Sequence[Box], text: Ink) -> Iterator[Slot]:
    """Small boxes that follow one another with no more than a separator between them are a comb."""
    rows: list[list[Box]] = []
    for square in sorted(squares):
        for row in rows:
            gap = (row[-1][2], square[1], max(square[0], row[-1][2] + 1), square[3])
            between = _print_in(text, gap)
            is_near = gap[2] - gap[0] < 1.1 * (square[3] - square[1]) and (not between or between[2] - between[0] < 22)
            if _is_level(row[-1], square) and is_near:
                row.append(square)
                break
        else:
            rows.append([square])
    for row in rows:
        box = enclosing(row)
        yield (
            Slot(box, "comb", len(row))
            if len(row) > 1
            else Slot(box, "tick" if box[3] - box[1] <= _LARGEST_TICK else "box")
        )


def _beside_its_label(box: Box, label: Box) -> Slot | None:
    """The room that a label leaves in the box in which it is printed."""
    if box[3] - label[3] > 1.3 * (label[3] - label[1]) + 10 and label[1] - box[1] < (box[3] - label[3]) / 2:
        return Slot((box[0], label[3], box[2], box[3]), "box", label=label)
    if box[2] - label[2] > max(_LEAST_ROOM, 3 * (label[0] - box[0])):
        return Slot((label[2] + 4, box[1], box[2], box[3]), "box", label=label)
    return None


def _boxes(rectangles: Sequence[Box], lines: Sequence[Box], text: Ink) -> Iterator[Slot]:
    # A rectangle that has others in it is a frame around a part of the form.
    innermost = [box for box in rectangles if not _holds(box, [*rectangles, *lines])]
    labels = {box: _print_in(text, _inside(box)) for box in innermost}
    empty = [box for box, label in labels.items() if not label]
    squares = [
        box
        for box in empty
        if box[3] - box[1] <= _LARGEST_DIGIT_BOX and 0.5 < (box[2] - box[0]) / (box[3] - box[1]) < 1.6
    ]
    yield from _combs_and_ticks(squares, text)
    yield from (Slot(box, "box") for box in empty if box not in squares and box[3] - box[1] > 2 * _SMALLEST)
    for box, label in labels.items():
        if label and not any(_heads(box, each) for each in empty) and (slot := _beside_its_label(box, label)):
            yield slot


def _heads(cell: Box, other: Box) -> bool:
    """Whether a cell of a table has another directly to its right or beneath it."""
    beneath = abs(other[1] - cell[3]) < _SMALLEST and abs(other[0] - cell[0]) < _SMALLEST
    return beneath or (_is_level(cell, other) and abs(other[0] - cell[2]) < _SMALLEST)


def _holds(box: Box, others: Sequence[Box]) -> bool:
    return any(
        each != box and box[0] < each[0] and box[1] < each[1] and each[2] < box[2] and each[3] < box[3]
        for each in others
    )


def _on_line(line: Box, text: Ink, lines: Sequence[Box]) -> Slot | None:
    """The room above a line, unless the line underlines print."""
    x0, y0, x1, y1 = line
    above = cropped(text, (x0 + 4, y0 - _ABOVE_A_LINE, x1 - 4, y0)) >= STROKE
    if above[-36:].any(axis=0).mean() > 0.5:
        return None
    ceilings = [each[3] + _BELOW_A_LINE for each in lines if each[3] < y0 - 20 and each[0] < x1 and each[2] > x0]
    printed = np.flatnonzero(above[:-30].any(axis=1))
    top = max([y0 - _ABOVE_A_LINE + int(printed.max(initial=0)), 0, *ceilings])
    return Slot((x0, min(top, y0 - 10), x1, min(y1 + _BELOW_A_LINE, len(text))), "line")


def _phrases(text: Ink, area: Box) -> list[Box]:
    """The runs of print in an area that no wide gap parts, from left to right."""
    if area[2] <= area[0] or area[3] <= area[1]:
        return []
    inked = (cropped(text, area) >= STROKE).any(axis=0)
    starts, stops = runs(np.convolve(inked, np.ones(_BETWEEN_WORDS)) > 0)
    spans = (
        (area[0] + start, area[1], min(area[0] + stop, area[2]), area[3])
        for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
    )
    return [found for span in spans if (found := _print_in(text, span)) and found[2] - found[0] > _SMALLEST]


def _label(slot: Slot, slots: Sequence[Slot], text: Ink) -> Box | None:
    """The print to a slot's left; or to the right of a tick box if that is nearer; or else above or beneath it."""
    x0, y0, x1, y1 = box = slot.box
    level = [each.box for each in slots if each is not slot and _is_level(each.box, box)]
    top, bottom = (y1 - 66, y1 + 4) if slot.shape == "line" else (y0 - 8, min(y1 + 8, y0 + 100))
    left = _phrases(text, (max([0, *(each[2] for each in level if each[2] <= x0 + 6)]), top, x0, bottom))[-1:]
    if slot.shape == "tick":
        right = _phrases(text, (x1, top, min([text.shape[1], *(each[0] for each in level if each[0] >= x1)]), bottom))[
            :1
        ]
        if right and right[0][0] - x1 < min([2 * _BETWEEN_WORDS, *(x0 - each[2] + 8 for each in left)]):
            return right[0]
    if left:
        return left[0]
    stacked = [(x0, y0 - 60, x1, y0), (x0, y1 - 8, x1, y1 + 55)][: 1 + (slot.shape == "line")]
    free = [
        area
        for area in stacked
        if intersections(as_boxes(area), as_boxes([each.box for each in slots if each is not slot])).max(initial=0)
        < 0.3 * (x1 - x0) * 60
    ]
    return next((found[0] for area in free if (found := _phrases(text, area))), None)


def _in_reading_order(slots: Sequence[Slot]) -> list[Slot]:
    rows: list[list[Slot]] = []
    for slot in sorted(slots, key=lambda each: each.box[1]):
        if rows and _is_level(rows[-1][0].box, slot.box):
            rows[-1].append(slot)
        else:
            rows.append([slot])
    return [slot for row in rows for slot in sorted(row, key=lambda each: each.box[0])]


def find_slots(ink: Ink) -> tuple[list[Slot], Ink]:
    """The places for answers on a page in reading order, and the page's print without its boxes and lines."""
    rectangles = list(_rectangles((ink >= STROKE // 2).astype(np.uint8)))
    borders = np.zeros_like(ink)
    for x0, y0, x1, y1 in rectangles:
        cv2.rectangle(borders, (x0, y0), (x1 - 1, y1 - 1), 1, 7)
    text, lines = _text_and_lines(ink * (borders == 0))
    # What is left of a tilted border is no line to write on.
    lines = [
        line
        for line in lines
        if cropped(borders, (line[0], line[1] - 6, line[2], line[3] + 6)).any(axis=0).mean() < 0.5
    ]
    slots = [*_boxes(rectangles, lines, text), *filter(None, (_on_line(line, text, lines) for line in lines))]
    found: list[Slot] = []
    for slot in _in_reading_order(slots):
        slot = slot._replace(label=slot.label or _label(slot, slots, text))
        last = found[-1] if found else None
        if slot.label or slot.shape != "line":
            found.append(slot)
        elif last and last.shape == "line" and slot.box[3] - last.box[3] < _NEXT_LINE:
            found[-1] = last._replace(box=enclosing([last.box, slot.box]))  # The answer goes on in a second line.
        elif slot.box[2] - slot.box[0] < 0.7 * ink.shape[1]:
            found.append(slot)
    return found, text
