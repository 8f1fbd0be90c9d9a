"""Teaching the grapheme detector."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.box_scores import box_scores
from hastalipi.imaging.boxes import as_boxes
from hastalipi.imaging.prepare import for_detector, like_sized, stacked
from hastalipi.models.yolo import YoloDetector
from hastalipi.reading.networks.detection import grapheme_detections
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import noisy, other_pen
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import Batch, Objective, by_width


class DetectorObjective(Objective):
    """Find the boxes of words. `noise` is the amount of noise added to each; at 0 they are only distorted."""

    network: YoloDetector

    def __init__(
        self,
        network: YoloDetector,
        height: int,
        draw: Callable[[Random], Specimen],
        validation: Sequence[Specimen],
        noise: float,
    ) -> None:
        self.network, self._height, self._draw, self._validation, self._noise = network, height, draw, validation, noise

    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        while True:
            images, boxes = [], []
            for _ in range(4 * size):
                word = distorted(self._draw(rng), rng, 0.6)
                prepared = for_detector(
                    noisy(other_pen(word.ink, rng), rng, self._noise) if self._noise else word.ink, self._height
                )
                images.append(prepared.pixels)
                boxes.append(np.clip(prepared.to_pixels(as_boxes(word.boxes)), 0, prepared.pixels.shape[::-1] * 2))
            for chosen in by_width(images, size, rng):
                yield {
                    "images": torch.from_numpy(stacked([images[index] for index in chosen], 32)),
                    "boxes": torch.from_numpy(as_boxes(np.concatenate([boxes[index] for index in chosen]))),
                    "owners": torch.arange(size).repeat_interleave(
                        torch.tensor([len(boxes[index]) for index in chosen])
                    ),
                }

    def loss(self, batch: Batch) -> Tensor:
        return self.network.loss(batch["images"], batch["boxes"], batch["owners"])

    def validate(self) -> dict[str, float]:
        prepared = [for_detector(word.ink, self._height) for word in self._validation]
        found = [as_boxes([])] * len(prepared)
        for indices, batch in like_sized([each.pixels for each in prepared], 32):
            levels = [level.cpu().numpy() for level in self.network(self.on_device(batch))]
            for index, maps in zip(indices, zip(*levels, strict=True), strict=True):
                found[index] = prepared[index].to_source(grapheme_detections(maps, self._height).boxes)
        return box_scores([as_boxes(word.boxes) for word in self._validation], found)
