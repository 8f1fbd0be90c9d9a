"""The sheet finder: a U-shaped network that tells paper from what it lies on, in a thumbnail of a photo."""

from itertools import pairwise

from torch import Tensor, nn
from torch.nn.functional import interpolate

from hastalipi.models.blocks import convolution, stage

_WIDTHS = (8, 16, 24, 32, 48)


class SheetFinder(nn.Module):
    """Gives the logit of paper, for each cell of two by two pixels."""

    def __init__(self) -> None:
        super().__init__()
        stages = (stage(inputs, outputs, int(outputs > 16), 2) for inputs, outputs in pairwise(_WIDTHS))
        self.down = nn.ModuleList([convolution(1, _WIDTHS[0], 5, 2), *stages])
        self.whole = nn.Conv2d(_WIDTHS[-1], _WIDTHS[-1], 1)
        self.narrow = nn.ModuleList(convolution(inputs, outputs, 1) for inputs, outputs in pairwise(_WIDTHS[::-1]))
        self.up = nn.ModuleList(convolution(width, width) for width in _WIDTHS[-2::-1])
        self.head = nn.Conv2d(_WIDTHS[0], 1, 1)

    def forward(self, images: Tensor) -> tuple[Tensor]:
        features, skips = images - images.mean((2, 3), keepdim=True), []
        for layer in self.down:
            features = layer(features)
            skips.append(features)
        # Whether a plain patch is an empty margin or a table depends on the rest of the picture.
        features = features + self.whole(features.mean((2, 3), keepdim=True))
        for narrow, layer, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            features = layer(interpolate(narrow(features), scale_factor=2.0) + skip)
        return (self.head(features).float(),)
