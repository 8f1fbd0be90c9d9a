"""Teaching a classifier of graphemes or characters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import affine_grid, grid_sample, interpolate

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.heads import head_scores
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import for_recognizer, like_sized, stacked
from hastalipi.models.akhcrnet import PenalizedLinear
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.script import Parts, split_parts
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective


def grapheme_classes(graphemes: Iterable[str], known: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """The roots, vowel signs and consonant signs in `known`, then those of `graphemes` that it lacks."""
    parts = [Parts(""), *map(split_parts, set(graphemes))]
    classes = {}
    for head, names in zip(Parts._fields, zip(*parts, strict=True), strict=True):
        old = known.get(head, ())
        classes[head] = old + tuple(sorted(set(names) - set(old)))
    return classes


def _jittered(images: Tensor, strength: float, rng: Random) -> Tensor:
    def normal(*shape: int) -> Tensor:
        return torch.from_numpy(rng.standard_normal(shape, np.float32)) * strength

    affine = torch.eye(2, 3) + normal(len(images), 2, 3) * torch.tensor([[0.06, 0.13, 0.04], [0.06, 0.06, 0.04]])
    elastic = interpolate(normal(len(images), 2, 4, 4) * 0.04, images.shape[2:], mode="bilinear", align_corners=True)
    grid = affine_grid(affine, list(images.shape), align_corners=False) + elastic.permute(0, 2, 3, 1)
    return (grid_sample(images, grid, align_corners=False) * (normal(len(images), 1, 1, 1) * 0.25).exp()).clamp(max=1)


class ClassifierObjective(Objective):
    """Name each head's class; the loss is the mean of the heads' cross-entropies."""

    def __init__(
        self,
        network: nn.Module,
        card: NetworkCard,
        draw: Callable[[Random], Specimen],
        validation: Sequence[Specimen],
        jitter: float,
        prepare: Callable[[Ink], Ink] | None = None,
        smoothing: float = 0.02,
    ) -> None:
        self.network, self._card, self._draw, self._validation, self._jitter = network, card, draw, validation, jitter
        self._prepare = prepare or partial(for_recognizer, size=card.size)
        self._error = nn.CrossEntropyLoss(ignore_index=-1, label_smoothing=smoothing)

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            drawn = [self._draw(rng) for _ in range(size)]
            images = torch.from_numpy(stacked([self._prepare(grapheme.ink) for grapheme in drawn]))
            targets = torch.from_numpy(self._card.class_numbers([grapheme.text for grapheme in drawn]))
            yield {"images": _jittered(images, self._jitter, rng) if self._jitter else images, "targets": targets}

    def loss(self, batch: Batch) -> Tensor:
        heads = zip(self.network(batch["images"]), batch["targets"].T, strict=True)
        loss = torch.stack([self._error(*head) for head in heads]).mean()
        return loss + sum(layer.penalty() for layer in self.network.modules() if isinstance(layer, PenalizedLinear))

    def predict(self, graphemes: Sequence[Specimen]) -> NDArray[np.int64]:
        """The likeliest class of each head, for each image."""
        batches = like_sized([self._prepare(grapheme.ink) for grapheme in graphemes], 1, 128)
        found = [
            torch.stack([head.argmax(1) for head in self.network(self.on_device(batch))], 1) for _, batch in batches
        ]
        return torch.cat(found).cpu().numpy()

    def validate(self) -> dict[str, float]:
        truth = self._card.class_numbers([grapheme.text for grapheme in self._validation])
        return head_scores(list(self._card.classes), truth, self.predict(self._validation))
