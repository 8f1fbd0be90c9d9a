"""Optimizers and learning-rate schedules."""

from functools import lru_cache

import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import ReduceLROnPlateau

from hastalipi.settings.training import Schedule

_PLATEAU, _COOLDOWN = 5, 3  # In epochs, as in the thesis.


class Muon(torch.optim.Optimizer):
    """Momentum with each update orthogonalized (Jordan et al. 2024), scaled to share AdamW's learning rates.

    torch's own takes only matrices, not convolution kernels, and always computes in bfloat16, which most CPUs emulate.
    """

    def __init__(self, parameters: list[nn.Parameter], lr: float, weight_decay: float, dtype: torch.dtype) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})
        self._dtype = dtype

    def _orthogonal(self, matrix: Tensor) -> Tensor:
        if len(matrix) > matrix.shape[1]:
            return self._orthogonal(matrix.T).T
        matrix = (matrix / (matrix.norm() + 1e-7)).to(self._dtype).contiguous()
        for _ in range(4):  # Newton-Schulz steps, which pull every singular value towards 1.
            gram = matrix @ matrix.T
            matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), matrix, beta=3.4445)
        return matrix

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is None:
                    continue
                gradient = parameter.grad.flatten(1)
                momentum = self.state[parameter].setdefault("momentum", torch.zeros_like(gradient))
                update = self._orthogonal(gradient.lerp(momentum.lerp_(gradient, 0.07), 0.93))
                parameter.mul_(1 - group["lr"] * group["weight_decay"])
                parameter.add_(update.reshape_as(parameter), alpha=-group["lr"] * 0.2 * max(update.shape) ** 0.5)


def make_optimizers(network: nn.Module, schedule: Schedule, dtype: torch.dtype) -> list[torch.optim.Optimizer]:
    """The optimizers that between them hold all trainable parameters."""
    named = {name: parameter for name, parameter in network.named_parameters() if parameter.requires_grad}
    rate, decay = schedule.learning_rate, schedule.weight_decay
    if schedule.optimizer == "sgd":
        return [torch.optim.SGD(named.values(), rate, momentum=0.9, weight_decay=decay)]
    if schedule.optimizer == "adam":
        return [torch.optim.AdamW(named.values(), rate, weight_decay=decay, fused=True)]
    # Muon is for hidden layers; heads, biases, norms and kernels over a single channel keep AdamW.
    hidden = {
        name for name, weight in named.items() if weight.ndim > 1 and min(weight.shape[:2]) > 4 and "head" not in name
    }
    return [
        Muon([named[name] for name in named if name in hidden], rate, decay, dtype),
        torch.optim.AdamW([named[name] for name in named if name not in hidden], rate, weight_decay=0, fused=True),
    ]


@lru_cache(maxsize=1)
def _on_plateau(rate: float, errors: tuple[float, ...]) -> float:
    """Replay the errors through torch's scheduler, so that a checkpoint need not hold its state."""
    optimizer = torch.optim.SGD([torch.zeros(1)], rate)
    scheduler = ReduceLROnPlateau(optimizer, factor=0.5, patience=_PLATEAU, threshold=0, cooldown=_COOLDOWN)
    for error in errors:
        scheduler.step(error)
    return float(optimizer.param_groups[0]["lr"])


def learning_rate(schedule: Schedule, step: int, errors: list[float]) -> float:
    """The rate at a step, given the validation error after each finished epoch."""
    if isinstance(schedule.decay, tuple):
        return schedule.learning_rate * schedule.decay[min(step // schedule.steps, len(schedule.decay) - 1)]
    if schedule.decay == "plateau":
        return _on_plateau(schedule.learning_rate, tuple(errors))
    total = schedule.epochs * schedule.steps
    warming = (step + 1) / min(0.05 * total + 1, 100)
    return schedule.learning_rate * min(warming, 1, 0.01 + (1 - step / total) / 0.8)
