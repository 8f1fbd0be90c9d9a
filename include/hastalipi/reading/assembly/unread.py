"""Accounting for all the ink: writing that gave no text becomes a box with a reason. Lengths are in word heights."""

from collections.abc import Sequence
from statistics import median

from hastalipi.imaging.boxes import Box, areas, as_boxes, intersections
from hastalipi.reading.assembly.coverage import FAINT, Coverage, Patch
from hastalipi.reading.results import Line, Unread, UnreadReason

_WRITING = 0.4  # A patch with this strength is as dark as writing on the front of the sheet.
_STRUCK_OUT, _SOLID = 1.4, 2.6  # A struck-out word is darker than others, but less dark than a blot or a highlighter.
_VISIBLE = 0.25  # A fainter patch is reported if it has this strength,
_FAINT_WIDTH = 3  # and this width.
_FEW_FAINT = 2  # Show-through covers a page. Up to so many long faint patches are erased or faded lines instead.
_EDGE_WIDTH = 4  # A narrower patch at the side of the picture is the edge of the sheet.
_MIN_DROPPED_WIDTH = 0.5  # A dropped mark that is narrower than this is dust.
_STAIN_SIDE, _STAIN_ASPECT = 1.2, 2  # A stain is wider and higher than the first, and its sides differ by less.
_COVERED = 0.4  # A box is accounted for if others cover this share of it.

# A line's worth of writing is this share of the width of the page's usual line, within these limits.
_LINE_SHARE = 0.6
_SHORTEST_LINE, _LONGEST_LINE = 4, 10


def _width(box: Box) -> int:
    return box[2] - box[0]


def _length(box: Box) -> int:
    """The length of some writing, whichever way up its page is."""
    return max(box[2] - box[0], box[3] - box[1])


def is_covered(box: Box, others: Sequence[Box]) -> bool:
    """Whether a box is accounted for by others."""
    own = as_boxes(box)
    return bool(intersections(own, as_boxes(others)).sum() >= _COVERED * areas(own)[0])


def is_spanned(box: Box, words: Sequence[Box]) -> bool:
    """Whether the words inside a box account for its length. A patch on a patterned paper is higher than its words."""
    return sum(map(_length, words)) >= _COVERED * _length(box)


def is_stain(patch: Unread, height: float) -> bool:
    """Whether a patch that gave no text is too round for a line and too large for a word, as a cloud of chalk is."""
    short, long = sorted((_width(patch.box), patch.box[3] - patch.box[1]))
    return patch.reason == "illegible" and short > _STAIN_SIDE * height and long < _STAIN_ASPECT * short


def _is_edge(patch: Patch, coverage: Coverage) -> bool:
    (x0, y0, x1, y1), (width, height) = patch.box, coverage.size
    at_side = x0 <= 0 or x1 >= width
    return y0 <= 0 or y1 >= height or (at_side and x1 - x0 < _EDGE_WIDTH * coverage.height)


def _reason(patch: Patch, height: float) -> UnreadReason:
    """Why a patch that is as dark as writing gave no text."""
    is_struck = _STRUCK_OUT < patch.strength < _SOLID and _width(patch.box) < _LONGEST_LINE * height
    return "struck out" if is_struck else "illegible"


def find_unread(coverage: Coverage, read: Sequence[Box], dropped: Sequence[Unread]) -> list[Unread]:
    """All writing outside the boxes that were `read`, from the top down. `dropped` has what the rules took out."""
    height = coverage.height
    unread = [each for each in dropped if each.reason in ("struck out", "drawing")]

    def patches(least: float) -> list[Patch]:
        found = coverage.patches([*read, *(each.box for each in unread)], least)
        return [patch for patch in found if not _is_edge(patch, coverage)]

    if some := patches(FAINT):
        dark = patches(_WRITING)
        unread += [Unread(patch.box, _reason(patch, height)) for patch in dark]
        faint = [patch for patch in (patches(FAINT) if dark else some) if _width(patch.box) >= _FAINT_WIDTH * height]
        for patch in faint:
            is_line = len(faint) <= _FEW_FAINT and _width(patch.box) >= _LONGEST_LINE * height
            if patch.strength >= _VISIBLE:
                unread.append(Unread(patch.box, "illegible" if is_line else "show-through"))
    known = [*read, *(each.box for each in unread)]
    wide = (each for each in dropped if _width(each.box) >= _MIN_DROPPED_WIDTH * height)
    unread += [each for each in wide if not is_covered(each.box, known)]
    return sorted(unread, key=lambda each: (each.box[1], each.box[0]))


def lost_lines(unread: Sequence[Unread], lines: Sequence[Line], height: float) -> int:
    """About how many lines of writing were illegible, or 0 if it is less than a line's worth."""
    lost = sum(_length(each.box) for each in unread if each.reason == "illegible")
    usual = max(median(_length(line.box) for line in lines), _SHORTEST_LINE * height)
    enough = min(max(_LINE_SHARE * usual, _SHORTEST_LINE * height), _LONGEST_LINE * height)
    return max(round(lost / usual), 1) if lost >= enough else 0
