"""A trained CNN's description of word images."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import adaptive_avg_pool2d

from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import like_sized
from hastalipi.zero_shot.signatures import Matrix


def column_features(network: nn.Module, images: Sequence[Ink], columns: int) -> Matrix:
    """The feature map before a backbone's last pooling, averaged in so many columns. The images are of one size.

    With one column, it is what the backbone itself gives.
    """
    if columns == 1:
        with torch.no_grad():
            vectors = [network(torch.from_numpy(batch)) for _, batch in like_sized(images, 1, 64)]
        return torch.cat(vectors).numpy().astype(np.float64)
    pooled: list[Tensor] = []
    pooling = [module for module in network.modules() if isinstance(module, nn.AdaptiveAvgPool2d)][-1]
    hook = pooling.register_forward_pre_hook(
        lambda _, inputs: pooled.append(adaptive_avg_pool2d(inputs[0], (1, columns)))
    )
    with hook, torch.no_grad():
        for _, batch in like_sized(images, 1, 64):
            network(torch.from_numpy(batch))
    return torch.cat(pooled).flatten(1).numpy().astype(np.float64)
