"""A trained CNN's description of word images."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import adaptive_avg_pool2d

from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import like_sized
from hastalipi.models.backbones import last_maps
from hastalipi.zero_shot.signatures import Matrix


def column_features(network: nn.Module, images: Sequence[Ink], columns: int) -> Matrix:
    """The feature map before a backbone's last pooling, averaged in so many columns. The images are of one size.

    With one column, it is what the backbone itself gives.
    """

    def described(batch: Tensor) -> Tensor:
        return (
            network(batch) if columns == 1 else adaptive_avg_pool2d(last_maps(network, batch), (1, columns)).flatten(1)
        )

    with torch.no_grad():
        vectors = [described(torch.from_numpy(batch)) for _, batch in like_sized(images, 1, 64)]
    return torch.cat(vectors).numpy().astype(np.float64)
