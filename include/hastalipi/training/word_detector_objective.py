"""Teaching the word detector."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.box_scores import box_scores
from hastalipi.imaging.boxes import Boxes, as_boxes
from hastalipi.imaging.prepare import stacked
from hastalipi.models.word_detector import STRIDE, WordDetector
from hastalipi.reading.segmentation.word_detection import word_boxes
from hastalipi.synthesis.page_pieces import Layout, page_piece
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective

_WIDTH, _HEIGHT = 384, 128  # Wide, or few long words would be whole in it.
_MARGIN = as_boxes([-2.5, -2.5, 2.5, 2.5])  # So that even a thin দাঁড়ি covers a cell, and no stroke is cut off.


def _targets(boxes: Boxes) -> NDArray[np.float32]:
    """For each cell: how central it is in a box, the distances to that box's sides, and its weight in their loss."""
    targets = np.zeros((6, _HEIGHT // STRIDE, _WIDTH // STRIDE), np.float32)
    targets[1:5] = 1
    centres = (np.arange(_WIDTH // STRIDE, dtype=np.float32) + 0.5) * STRIDE
    for x0, y0, x1, y1 in (boxes + _MARGIN).tolist():
        rows, columns = (
            slice(*centres[: targets.shape[1]].searchsorted([y0, y1])),
            slice(*centres.searchsorted([x0, x1])),
        )
        xs, ys = np.meshgrid(centres[columns], centres[rows])
        if xs.size:
            central = np.exp(-3.5 * (((2 * xs - x0 - x1) / (x1 - x0)) ** 2 + ((2 * ys - y0 - y1) / (y1 - y0)) ** 2))
            central /= central.max()
            own = np.stack([central, xs - x0, ys - y0, x1 - xs, y1 - ys, central / central.sum()])
            np.copyto(targets[:, rows, columns], own, where=central > targets[0, rows, columns])
    return targets


def _area(distances: Tensor) -> Tensor:
    return (distances[:, 0] + distances[:, 2]) * (distances[:, 1] + distances[:, 3])


class WordDetectorObjective(Objective):
    """Mark the middle of each word, and from there measure its box."""

    network: WordDetector

    def __init__(self, network: WordDetector, layouts: Sequence[Layout], validation: Sequence[Specimen]) -> None:
        self.network, self._layouts, self._validation = network, layouts, validation

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            pieces = [
                page_piece(self._layouts[index], _WIDTH, _HEIGHT, rng)
                for index in rng.integers(len(self._layouts), size=size)
            ]
            yield {
                "images": torch.from_numpy(stacked([piece.ink for piece in pieces])),
                "targets": torch.from_numpy(np.stack([_targets(as_boxes(piece.boxes)) for piece in pieces])),
            }

    def loss(self, batch: Batch) -> Tensor:
        logits, distances = self.network.maps(batch["images"])
        central, wanted, weights = batch["targets"][:, :1], batch["targets"][:, 1:5], batch["targets"][:, 5]
        # Small boxes have few cells; the weights let a comma count for nearly as much as a word.
        emphasis = ((logits.sigmoid() - central).square() + 0.02) * (1 + 15 * weights[:, None])
        score_loss = (binary_cross_entropy_with_logits(logits, central, reduction="none") * emphasis).sum()
        shared = _area(torch.minimum(distances, wanted))
        box_loss = (-torch.log((shared + 1) / (_area(distances) + _area(wanted) - shared + 1)) * weights).sum()
        return (0.4 * score_loss + box_loss) / weights.sum().clamp(min=1)

    def validate(self) -> dict[str, float]:
        found = []
        for page in self._validation:
            image = stacked([page.ink], 32)
            found.append(word_boxes([self.network(self.on_device(image))[0][0].cpu().numpy()], image.shape[2]))
        return box_scores([as_boxes(page.boxes) + _MARGIN for page in self._validation], found)
