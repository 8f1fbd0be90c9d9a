"""Teaching the sheet finder."""

from collections.abc import Callable, Iterator, Sequence

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from hastalipi.imaging.ink import Gray
from hastalipi.imaging.prepare import stacked
from hastalipi.models.sheet_finder import SheetFinder
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective

Photo = tuple[Gray, Gray]
"""A thumbnail and the mask of its paper."""

_PAPER_WEIGHT = 2.0  # Paper that is cut off loses words, and a strip of the table only adds work.


def _batch(photos: Sequence[Photo]) -> Batch:
    images, masks = (torch.from_numpy(stacked(each)) for each in zip(*photos, strict=True))
    return {"images": images, "masks": masks}


class SheetFinderObjective(Objective):
    """Mark the paper in composed photos."""

    def __init__(self, network: SheetFinder, draw: Callable[[Random], Photo], validation: Sequence[Photo]) -> None:
        self.network, self._draw, self._validation = network, draw, validation

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            yield _batch([self._draw(rng) for _ in range(size)])

    def loss(self, batch: Batch) -> Tensor:
        weights = 1 + (_PAPER_WEIGHT - 1) * batch["masks"]
        return binary_cross_entropy_with_logits(self.network(batch["images"])[0], batch["masks"], weights)

    def validate(self) -> dict[str, float]:
        batch = _batch(self._validation)
        found = torch.cat([self.network(self.on_device(some))[0].cpu() for some in batch["images"].split(32)]) > 0
        paper = batch["masks"] > 0.5
        return {
            "error": float((found != paper).float().mean()),
            "paper_lost": float((paper & ~found).sum() / paper.sum().clamp(min=1)),
        }
