"""A tiny objective that fails on cue."""

import copy
import os

import torch
from torch import nn

from hastalipi.training.loop import Objective


class Toy(Objective):
    def __init__(self, interrupt_at=None, kill_at=None, nan_at=(), errors=None):
        torch.manual_seed(0)
        self.network = nn.Sequential(
            nn.Conv2d(6, 8, 3), nn.BatchNorm2d(8), nn.Dropout(0.2), nn.Flatten(), nn.Linear(8, 1)
        )
        self.steps, self.validated, self.batches_seen = 0, [], []
        self._cues, self._nan_at, self._errors = (interrupt_at, kill_at), nan_at, errors

    def batches(self, size, rng):
        while True:
            yield {"x": torch.from_numpy(rng.standard_normal((size, 6, 3, 3), "float32"))}

    def loss(self, batch):
        self.steps += 1
        self.batches_seen.append(batch["x"].sum().item())
        interrupt, kill = (self.steps == cue for cue in self._cues)
        if interrupt:
            raise KeyboardInterrupt
        if kill:
            os.kill(os.getpid(), 9)
        images = batch["x"] * (torch.nan if self.steps in self._nan_at else 1)
        return (self.network(images)[:, 0] - images[:, 0, 0, 0]).square().mean()

    def validate(self):
        self.validated.append(copy.deepcopy(self.network))
        falling = 1 / (1 + self.network[1].num_batches_tracked.item())
        return {"error": self._errors[len(self.validated) - 1] if self._errors else falling}
