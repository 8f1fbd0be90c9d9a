"""How well boxes agree with reference boxes."""

from collections.abc import Sequence

import numpy as np

from hastalipi.imaging.boxes import Boxes, iou

_MATCH = 0.5


def box_scores(references: Sequence[Boxes], found: Sequence[Boxes]) -> dict[str, float]:
    """Precision and recall at an IoU of 0.5, and the mean IoU of the matches. `error` is one less their F1."""
    overlaps = []
    for wanted, boxes in zip(references, found, strict=True):
        table = iou(wanted, boxes)
        while table.size and table.max() >= _MATCH:
            row, column = np.unravel_index(table.argmax(), table.shape)
            overlaps.append(float(table[row, column]))
            table[row], table[:, column] = 0, 0
    wanted_count, found_count = sum(map(len, references)), sum(map(len, found))
    return {
        "error": 1 - 2 * len(overlaps) / max(wanted_count + found_count, 1),
        "mean_iou": sum(overlaps) / max(len(overlaps), 1),
        "precision": len(overlaps) / max(found_count, 1),
        "recall": len(overlaps) / max(wanted_count, 1),
    }
