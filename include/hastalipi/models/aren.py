"""AREN, the attentive region embedding network (Xie et al. 2019), for words that are known by their signatures."""

import torch
from torch import Tensor, nn
from torch.nn.functional import normalize

from hastalipi.models.backbones import last_maps, make_backbone

_REGIONS = 10
_COMPRESSED = 20
_THRESHOLD = 0.7  # Of the highest peak of all masks. A mask that stays below it is taken for background.


class Aren(nn.Module):
    """Two streams from an image to a signature: what its attended regions hold, and their second-order statistics."""

    signatures: Tensor

    def __init__(self, backbone: str, signatures: Tensor) -> None:
        """`signatures` has a row for each word that it is trained on."""
        super().__init__()
        self.backbone = make_backbone(backbone)[0]
        with torch.no_grad():
            channels = last_maps(self.backbone.eval(), torch.zeros(1, 1, 64, 64)).shape[1]
        self.masks, self.compression = nn.Conv2d(channels, _REGIONS, 1), nn.Conv2d(channels, _COMPRESSED, 1)
        self.streams = nn.ModuleList(
            nn.Linear(channels * width, signatures.shape[1]) for width in (_REGIONS, _COMPRESSED)
        )
        self.register_buffer("signatures", signatures)

    def compatibilities(self, images: Tensor, signatures: Tensor) -> list[Tensor]:
        """For each stream, how well each image suits each signature."""
        maps = last_maps(self.backbone, images)
        masks = self.masks(maps).flatten(2).sigmoid()
        peaks = masks.amax(2, keepdim=True)
        regions = (masks * (peaks >= _THRESHOLD * peaks.amax(1, keepdim=True)))[:, :, None] * maps.flatten(2)[:, None]
        products = torch.einsum("brcp,bnp->brcn", regions, self.compression(maps).flatten(2)) / regions.shape[3]
        described = regions.amax(3), products.amax(1)
        return [
            stream(own.flatten(1)).float() @ normalize(signatures).T
            for stream, own in zip(self.streams, described, strict=True)
        ]

    def forward(self, images: Tensor) -> tuple[Tensor]:
        """The log-probabilities of the training words, by both streams."""
        return (torch.stack(self.compatibilities(images, self.signatures)).mean(0).log_softmax(-1),)
