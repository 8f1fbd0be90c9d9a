"""Classifiers of single graphemes and characters."""

from collections.abc import Mapping, Sequence

from torch import Tensor, nn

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
