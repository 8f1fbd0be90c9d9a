"""AKHCRNet (Roy 2020), for 32 × 32 characters."""

from itertools import pairwise
from typing import cast

import torch
from torch import Tensor, nn

from hastalipi.models.winograd import WinogradConv2d

_L2 = 1e-4  # The paper does not give its factor.


class PenalizedLinear(nn.Linear):
    """A dense layer whose weights, but not biases, add an L2 penalty to the loss."""

    def penalty(self) -> Tensor:
        """The penalty."""
        return _L2 * self.weight.square().sum()


def _same(inputs: int, outputs: int, kernel: int) -> nn.Sequential:
    if kernel > 1 and inputs >= 128:
        return nn.Sequential(WinogradConv2d(inputs, outputs, kernel), nn.ReLU())
    return nn.Sequential(nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2), nn.ReLU(inplace=True))


class _Inception(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            [
                nn.Sequential(_same(32, 128, 1), _same(128, 128, 3)),
                nn.Sequential(_same(32, 128, 1), _same(128, 128, 5)),
                _same(32, 128, 1),
                nn.Sequential(nn.MaxPool2d(3, 1, 1), _same(32, 64, 3)),
            ]
        )

    def forward(self, features: Tensor) -> Tensor:
        return torch.cat([branch(features) for branch in self.branches], dim=1)


def akhcrnet() -> tuple[nn.Module, int]:
    """The network up to its last hidden layer, and that layer's width."""
    layers: list[nn.Module] = [_same(1, 32, 5), _same(32, 32, 5), nn.BatchNorm2d(32), nn.MaxPool2d(2), _Inception()]
    for inputs, outputs in ((448, 256), (256, 512)):
        layers += [_same(inputs, outputs, 3), nn.MaxPool2d(2), nn.BatchNorm2d(outputs), nn.MaxPool2d(2)]
    layers.append(nn.Flatten())
    for inputs, outputs in pairwise((512, 1024, 512, 256, 128)):
        layers += [PenalizedLinear(inputs, outputs), nn.ReLU(inplace=True), nn.Dropout(0.5 if outputs == 512 else 0)]
    network = nn.Sequential(*layers)
    for layer in network.modules():
        if isinstance(layer, nn.Conv2d | nn.Linear):  # Keras's defaults, which the paper used.
            nn.init.xavier_uniform_(layer.weight)
            nn.init.zeros_(cast(Tensor, layer.bias))
    return network, 128
