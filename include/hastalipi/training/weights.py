"""Averaging the weights of networks that were trained from the same start."""

from collections.abc import Sequence

import torch
from torch import nn

from hastalipi.training.checkpoints import Weights


def copied_weights(network: nn.Module) -> Weights:
    """A network's parameters and buffers, which further training does not change."""
    return {name: tensor.detach().clone() for name, tensor in network.state_dict().items()}


def mean_weights(runs: Sequence[Weights]) -> Weights:
    """The mean of several runs' weights. Counters, which are whole numbers, are the first run's."""
    return {
        name: torch.stack([run[name] for run in runs]).mean(dim=0) if tensor.is_floating_point() else tensor
        for name, tensor in runs[0].items()
    }


def interpolated(start: Weights, end: Weights, share: float) -> Weights:
    """The weights that lie a `share` of the way from `start` to `end`."""
    return {
        name: tensor.lerp(end[name], share) if tensor.is_floating_point() else tensor for name, tensor in start.items()
    }
