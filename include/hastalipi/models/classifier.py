"""Classifiers of single graphemes and characters."""

import math
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import interpolate

from hastalipi.models.backbones import make_backbone


class Classifier(nn.Module):
    """A backbone with one linear head for each list of classes. Gives each head's log-probabilities."""

    def __init__(self, backbone: str, classes: Mapping[str, Sequence[str]]) -> None:
        super().__init__()
        self.backbone, features = make_backbone(backbone)
        self.dropout = nn.Dropout(0 if backbone == "akhcrnet" else 0.1)  # AKHCRNet has its own.
        self.heads = nn.ModuleList(nn.Linear(features, len(names)) for names in classes.values())

    def forward(self, images: Tensor) -> tuple[Tensor, ...]:
        features = self.dropout(self.backbone(images))
        return tuple(head(features).float().log_softmax(-1) for head in self.heads)


class Committee(nn.Module):
    """Classifiers with the same classes, each with the side of its input. Gives the log of their mean probabilities."""

    def __init__(self, members: Sequence[tuple[Classifier, int]]) -> None:
        super().__init__()
        self.members = nn.ModuleList(member for member, _ in members)
        self._sides = [side for _, side in members]

    def forward(self, images: Tensor) -> tuple[Tensor, ...]:
        votes = [
            member(interpolate(images, (side, side), mode="bilinear"))
            for member, side in zip(self.members, self._sides, strict=True)
        ]
        return tuple(torch.stack(head).logsumexp(0) - math.log(len(votes)) for head in zip(*votes, strict=True))
