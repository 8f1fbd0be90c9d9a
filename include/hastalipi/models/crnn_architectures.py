"""The CRNNs: a CNN, column pooling, two BiLSTM layers and a CTC head. They know nothing of any script."""

from collections.abc import Callable
from typing import NamedTuple

from torch import Tensor, nn

from hastalipi.models.blocks import Residual, convolution, stage


class Frames(NamedTuple):
    """What a reader computes for each frame of a word; all have the shape (words, frames, ...)."""

    logits: Tensor
    shortcut_logits: Tensor
    """From the CNN alone. A small loss on them speeds training up (Retsinas et al. 2022)."""
    features: Tensor


class CRNN(nn.Module):
    """Gives the log-probability of each token, and of the blank, at each frame."""

    def __init__(self, columns: nn.Sequential, channels: int, hidden: int, classes: int, dropout: float) -> None:
        super().__init__()
        self.columns = columns
        self.dropout = nn.Dropout(dropout)
        self.recurrent = nn.LSTM(channels, hidden, num_layers=2, bidirectional=True, batch_first=True, dropout=dropout)
        self.head = nn.Linear(2 * hidden, classes)
        self.shortcut_head = nn.Linear(channels, classes)

    def frames(self, images: Tensor) -> Frames:
        """The outputs that training needs."""
        columns = self.dropout(self.columns(images).squeeze(2).transpose(1, 2))
        features = self.recurrent(columns)[0]
        return Frames(self.head(self.dropout(features)), self.shortcut_head(columns), features)

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor]:
        frames = self.frames(images)
        return frames.logits.float().log_softmax(-1), frames.shortcut_logits.float().log_softmax(-1)


class _ColumnPool(nn.Module):
    def forward(self, features: Tensor) -> Tensor:
        return features.amax(dim=2, keepdim=True)


def _along_row(inputs: int, outputs: int, kernel: int) -> nn.Sequential:
    mixing = nn.Conv2d(inputs, outputs, (1, kernel), padding=(0, kernel // 2), bias=False)
    return nn.Sequential(mixing, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


def _strided(
    widths: tuple[int, int, int, int], blocks: tuple[int, int, int], hidden: int, dropout: float
) -> Callable[[int], CRNN]:
    def build(classes: int) -> CRNN:
        columns = nn.Sequential(
            convolution(1, widths[0], 5, 2),
            stage(widths[0], widths[1], blocks[0], 2),
            stage(widths[1], widths[2], blocks[1], (2, 1)),
            stage(widths[2], widths[3], blocks[2], (2, 1)),
            _ColumnPool(),
            _along_row(widths[3], widths[3], 3),
        )
        return CRNN(columns, widths[3], hidden, classes, dropout)

    return build


def _report_teacher(classes: int) -> CRNN:
    """Table 3.1 of Nagpure and Gupta's report."""
    layers: list[nn.Module] = [convolution(1, 32, 7)]
    for inputs, outputs, count in ((32, 64, 2), (64, 128, 4), (128, 256, 4)):
        layers += [nn.MaxPool2d(2), Residual(inputs, outputs), *(Residual(outputs, outputs) for _ in range(count - 1))]
    return CRNN(nn.Sequential(*layers, _ColumnPool(), _along_row(256, 256, 5)), 256, 256, classes, 0.2)


def _report_student(classes: int) -> CRNN:
    """Table 3.2 of the same report. Its 1×2 pools halve the height and keep the width."""
    layers = [convolution(1, 8), nn.MaxPool2d((2, 1)), convolution(8, 8), nn.MaxPool2d(2)]
    for inputs in (8, 16, 16, 16):
        layers += [convolution(inputs, 16), nn.MaxPool2d((2, 1), ceil_mode=True)]
    return CRNN(nn.Sequential(*layers, _ColumnPool()), 16, 64, classes, 0.0)


ARCHITECTURES: dict[str, Callable[[int], CRNN]] = {
    "tiny": _strided((8, 16, 32, 48), (0, 0, 0), 32, 0.0),
    "small": _strided((16, 32, 64, 96), (0, 1, 0), 64, 0.0),
    "compact": _strided((32, 64, 96, 160), (1, 2, 1), 128, 0.1),
    "report-teacher": _report_teacher,
    "report-student": _report_student,
}
