"""From a detector's maps to boxes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hastalipi.imaging.boxes import Boxes, merge_overlapping
from hastalipi.reading.ctc.lattice import Floats

_MAX_VOTES = 40_000  # Three times the voting cells of a full page. The time to merge them grows with their square.
_GRAPHEME_SCORE = 0.25  # A cell with this score votes on a grapheme's box.
_GRAPHEME_OVERLAP = 0.45  # The IoU at which non-maximum suppression merges two of those boxes.
_MAX_SHARED_WIDTH = 0.6  # A box is dropped if surer ones cover this share of its width.


class Detections(NamedTuple):
    """Boxes and how sure the detector is of each."""

    boxes: Boxes
    scores: Floats

    def picked(self, chosen: object) -> "Detections":
        """Some of the boxes, by a mask or by indices."""
        indices = np.asarray(chosen)
        return Detections(self.boxes[indices], self.scores[indices])


def detections(
    maps: Sequence[Floats], height: int, least_score: float, overlap: float, least_peak: float = 0
) -> Detections:
    """The boxes in one image's maps, from left to right. `height` is that of the padded input.

    Cells above `least_score` vote on a box, of which one must be above `least_peak`.
    """
    boxes, scores = [], []
    for level in maps:
        rows, columns = np.nonzero(level[0] > least_score)
        centres = (np.stack([columns, rows], axis=1) + 0.5).astype(np.float32) * (height / level.shape[1])
        distances = level[1:, rows, columns].T
        boxes.append(np.hstack([centres - distances[:, :2], centres + distances[:, 2:]]))
        scores.append(level[0, rows, columns])
    votes = Detections(np.concatenate(boxes), np.concatenate(scores))
    if len(votes.scores) > _MAX_VOTES:
        votes = votes.picked(np.argsort(-votes.scores)[:_MAX_VOTES])
    found = Detections(*merge_overlapping(*votes, overlap, least_peak))
    return found.picked(np.argsort(found.boxes[:, 0] + found.boxes[:, 2]))


def grapheme_detections(maps: Sequence[Floats], height: int, least_score: float = _GRAPHEME_SCORE) -> Detections:
    """Like `detections`, for a word. Graphemes stand side by side, so a box mostly within surer ones is dropped."""
    found = detections(maps, height, least_score, _GRAPHEME_OVERLAP)
    kept: list[int] = []
    spans = found.boxes[:, ::2].tolist()
    for index in np.argsort(-found.scores).tolist():
        left, right = spans[index]
        shared = sum(max(min(right, spans[other][1]) - max(left, spans[other][0]), 0) for other in kept)
        if shared < _MAX_SHARED_WIDTH * (right - left):
            kept.append(index)
    return found.picked(np.array(sorted(kept), np.intp))
