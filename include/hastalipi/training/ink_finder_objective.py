"""Training the ink finder."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from hastalipi.imaging.prepare import stacked
from hastalipi.models.ink_finder import InkFinder
from hastalipi.synthesis.colour_pages import ColourPiece
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective

_WRITING_WEIGHT = 1.5  # A stroke that is lost costs a word, and a speck that is kept seldom does.
_NEW_SHARE, _RECENT = 0.4, 600
_VALIDATION_BATCH = 16


def _batch(pieces: Sequence[ColourPiece]) -> Batch:
    images = stacked([piece.pixels.reshape(len(piece.pixels), -1) for piece in pieces])
    return {"images": torch.from_numpy(images), "masks": torch.from_numpy(stacked([each.writing for each in pieces]))}


class InkFinderObjective(Objective):
    """Mark the writing on composed colour pages."""

    def __init__(
        self, network: InkFinder, draw: Callable[[Random], ColourPiece], validation: Sequence[ColourPiece]
    ) -> None:
        self.network, self._draw, self._validation = network, draw, validation

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        """Composing a piece takes longer than learning from it, so a part of each batch is recent pieces again."""
        recent: deque[ColourPiece] = deque(maxlen=_RECENT)
        while True:
            new = [self._draw(rng) for _ in range(math.ceil(_NEW_SHARE * size))]
            recent.extend(new)
            yield _batch(new + [recent[at] for at in rng.integers(len(recent), size=size - len(new))])

    def loss(self, batch: Batch) -> Tensor:
        weights = 1 + (_WRITING_WEIGHT - 1) * batch["masks"]
        return binary_cross_entropy_with_logits(self.network(batch["images"])[0], batch["masks"], weights)

    def validate(self) -> dict[str, float]:
        """One less the F-measure of the pixels of writing, by which binarization is usually scored."""
        batch = _batch(self._validation)
        logits = [self.network(self.on_device(some))[0].cpu() for some in batch["images"].split(_VALIDATION_BATCH)]
        found, wanted = torch.cat(logits) > 0, batch["masks"] > 0.5
        right, given, due = (int(each.sum()) for each in (found & wanted, found, wanted))
        return {
            "error": 1 - 2 * right / max(given + due, 1),
            "precision": right / max(given, 1),
            "recall": right / max(due, 1),
        }
