"""A convolution that trains with a quarter of the multiplications, or fewer (Lavin and Gray 2016).

torch has no such kernel for CPUs. It pays where a layer has over a hundred channels on both sides.
"""

from functools import cache

import torch
from torch import Tensor, nn

_TILE = 4
_POINTS = (0, 1, -1, 2, -2, 0.5, -0.5)  # Small and symmetric, so that little precision is lost.


def _evaluation(points: int, terms: int) -> Tensor:
    """From the coefficients of a polynomial to its values, the last of them at infinity."""
    finite = torch.vander(torch.tensor(_POINTS[: points - 1], dtype=torch.float64), terms, increasing=True)
    return torch.cat([finite, torch.eye(terms)[-1:]])


@cache
def _transforms(side: int, kernel: int) -> tuple[Tensor, Tensor, Tensor]:
    """The matrices for a whole side of the input with its padding, for a whole kernel, and for a whole output tile."""
    points, padding = _TILE + kernel - 1, kernel // 2
    windows = torch.eye(side + 2 * padding, dtype=torch.float64)[:, padding:-padding].unfold(0, points, _TILE)
    inward = torch.einsum("wp,tsw->pts", _evaluation(points, points).inverse(), windows).flatten(0, 1)
    kernels, outward = _evaluation(points, kernel), _evaluation(points, _TILE)
    return inward.float(), torch.kron(kernels, kernels).float(), torch.kron(outward, outward).T.float()


class WinogradConv2d(nn.Conv2d):
    """A convolution of 3 × 3 or 5 × 5 that keeps the size. Only torch, in float32 on a CPU, takes the shorter way."""

    bias: Tensor

    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__(inputs, outputs, kernel, padding=kernel // 2)

    def forward(self, input: Tensor) -> Tensor:
        if not input.is_cpu or torch.is_autocast_enabled("cpu") or torch.onnx.is_in_onnx_export():
            return super().forward(input)
        count, channels, height, width = input.shape
        if height % _TILE or width % _TILE:
            return super().forward(input)
        kernel, rows, columns = self.kernel_size[0], height // _TILE, width // _TILE
        down, kernels, outward = _transforms(height, kernel)
        across, points = _transforms(width, kernel)[0], _TILE + kernel - 1
        spread = (down @ input.permute(2, 3, 0, 1).reshape(height, -1)).view(len(down), width, -1)
        spread = torch.bmm(across.expand(len(down), -1, -1), spread).view(points, rows, points, -1).transpose(1, 2)
        weights = (kernels @ self.weight.permute(2, 3, 1, 0).reshape(kernel**2, -1)).view(points**2, channels, -1)
        tiles = outward @ torch.bmm(spread.reshape(points**2, -1, channels), weights).flatten(1)
        output = tiles.view(_TILE, _TILE, rows, columns, count, -1).permute(4, 2, 0, 3, 1, 5)
        return (output.reshape(count, height, width, -1) + self.bias).permute(0, 3, 1, 2)
