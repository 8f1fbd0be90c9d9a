"""Image backbones by name: the thesis's twenty from torchvision, AKHCRNet, and three small ones for CPUs."""

from itertools import pairwise

import torch
from torch import Tensor, nn

from hastalipi.models.akhcrnet import akhcrnet
from hastalipi.models.blocks import convolution, stage


def _strided(widths: tuple[int, int, int, int], blocks: int) -> tuple[nn.Module, int]:
    features = 2 * widths[3]
    layers = [stage(inputs, outputs, blocks, 2) for inputs, outputs in pairwise(widths)]
    pooled = [convolution(widths[3], features, 1), nn.AdaptiveAvgPool2d(1), nn.Flatten()]
    return nn.Sequential(convolution(1, widths[0], 5, 2), *layers, *pooled), features


def _for_words() -> tuple[nn.Module, int]:
    """It keeps four columns apart, since words differ in where their letters stand and not only in which they have."""
    layers = [convolution(1, 16, 5, 2), stage(16, 32, 0, 2), stage(32, 64, 1, 2), stage(64, 128, 0, (2, 1))]
    pooled = [nn.Dropout2d(0.1), convolution(128, 256, 1), nn.AdaptiveAvgPool2d((1, 4)), nn.Flatten()]
    return nn.Sequential(*layers, *pooled), 4 * 256


class _Colour(nn.Module):
    def forward(self, images: Tensor) -> Tensor:
        return torch.cat([images] * 3, dim=1)


class _Depthwise(nn.Conv2d):
    """Computes in 32 bits on a CPU, where the gradient of most depthwise kernels takes eight times as long in 16."""

    def forward(self, features: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            return super().forward(features.float()).to(features.dtype)


def _ready_to_learn(efficientnet: nn.Module) -> None:
    """With torchvision's first weights, a deep EfficientNet stays at chance for hundreds of steps."""
    for layer in efficientnet.modules():
        if isinstance(layer, nn.Conv2d) and layer.groups > 1:
            layer.__class__ = _Depthwise
            nn.init.kaiming_normal_(layer.weight)  # They are so small that one step would overwrite them.
        elif getattr(layer, "use_res_connect", False):
            *_, last = (each for each in layer.modules() if isinstance(each, nn.BatchNorm2d))
            nn.init.zeros_(last.weight)  # Each residual block starts as the identity.


def _torchvision(name: str) -> tuple[nn.Module, int]:
    from torchvision.models import get_model

    network = get_model(
        name, weights=None, **({"aux_logits": False, "init_weights": True} if name == "googlenet" else {})
    )
    if name == "vgg16":  # Its two hidden dense layers give its features.
        return nn.Sequential(_Colour(), network.features, network.avgpool, nn.Flatten(), network.classifier[:-1]), 4096
    if name.startswith("efficientnet"):
        _ready_to_learn(network)
    head = "fc" if hasattr(network, "fc") else "classifier"
    first = next(layer for layer in getattr(network, head).modules() if isinstance(layer, nn.Linear))
    setattr(network, head, nn.Identity())
    return nn.Sequential(_Colour(), network), first.in_features


def make_backbone(name: str) -> tuple[nn.Module, int]:
    """An untrained network from grey images to feature vectors, and the length of those."""
    if name == "tiny":
        return _strided((8, 16, 32, 64), 0)
    if name == "compact":
        return _strided((32, 64, 128, 192), 1)
    if name == "compact_words":
        return _for_words()
    return akhcrnet() if name == "akhcrnet" else _torchvision(name)


def last_maps(backbone: nn.Module, images: Tensor) -> Tensor:
    """The feature maps before a backbone's last pooling."""
    maps: list[Tensor] = []
    pooling = [module for module in backbone.modules() if isinstance(module, nn.AdaptiveAvgPool2d)][-1]
    with pooling.register_forward_pre_hook(lambda _, inputs: maps.append(inputs[0])):
        backbone(images)
    return maps[0]
