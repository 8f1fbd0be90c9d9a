"""The ink finder: a small U-Net that binarizes a colour page, and keeps nothing but the writing."""

from itertools import pairwise

from torch import Tensor, nn
from torch.nn.functional import interpolate

from hastalipi.models.blocks import convolution, stage

CARD_SIZE = 96
"""The side of the smallest square input whose height and width the network can both halve four times."""

_WIDTHS = (16, 24, 32, 48)
_BLOCKS = (0, 1, 2)


class InkFinder(nn.Module):
    """Gives the logit of writing for each pixel.

    Its input is one channel in which each pixel takes three columns, red, green and blue, as an RGB image lies in
    memory. The image's height and width are multiples of 16.
    """

    def __init__(self) -> None:
        super().__init__()
        # A kernel of 4 by 4 pixels with a stride of 2.
        stem = nn.Conv2d(1, _WIDTHS[0], (4, 12), (2, 6), (1, 3), bias=False)
        stages = (stage(*widths, blocks, 2) for widths, blocks in zip(pairwise(_WIDTHS), _BLOCKS, strict=True))
        self.down = nn.ModuleList([nn.Sequential(stem, nn.BatchNorm2d(_WIDTHS[0]), nn.ReLU(inplace=True)), *stages])
        self.narrow = nn.ModuleList(convolution(inputs, outputs, 1) for inputs, outputs in pairwise(_WIDTHS[::-1]))
        self.up = nn.ModuleList(convolution(width, width) for width in _WIDTHS[-2::-1])
        self.head = nn.ConvTranspose2d(_WIDTHS[0], 1, 2, 2)

    def forward(self, images: Tensor) -> tuple[Tensor]:
        # Ink, highlighter and shadow each multiply the light, so in its logarithm they add up and can be taken apart.
        features, skips = (images + 0.1).log(), []
        for layer in self.down:
            features = layer(features)
            skips.append(features)
        for narrow, layer, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            features = layer(interpolate(narrow(features), scale_factor=2.0) + skip)
        return (self.head(features).float(),)
