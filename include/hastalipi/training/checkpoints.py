"""All that is needed to go on with an interrupted training, as one safetensors object."""

import json
from collections.abc import Sequence
from typing import Any

import torch
from safetensors.torch import load, save
from torch import Tensor

from hastalipi.errors import TrainingError
from hastalipi.evaluation.history import Epoch, History

__all__ = ["FORMAT", "Epoch", "History", "Weights", "pack", "unpack"]

FORMAT = 1
Weights = dict[str, Tensor]


def pack(history: History, weights: dict[str, Weights], optimizers: Sequence[torch.optim.Optimizer]) -> bytes:
    """Serialize the history, named sets of weights, and the optimizers' states."""
    tensors = {f"{group}/{name}": tensor for group, state in weights.items() for name, tensor in state.items()}
    for number, optimizer in enumerate(optimizers):
        for index, state in optimizer.state_dict()["state"].items():
            tensors |= {f"optimizer{number}/{index}/{name}": tensor for name, tensor in state.items()}
    header = json.dumps({"format": FORMAT, "history": history.model_dump()}).encode()
    tensors["header/json"] = torch.frombuffer(bytearray(header), dtype=torch.uint8)
    return save({name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()})


def unpack(content: bytes, optimizers: Sequence[torch.optim.Optimizer]) -> tuple[History, dict[str, Weights]]:
    """Restore the optimizers in place, and return the history and the sets of weights."""
    groups: dict[str, Weights] = {}
    for key, tensor in load(content).items():
        group, _, name = key.partition("/")
        groups.setdefault(group, {})[name] = tensor
    header = json.loads(groups.pop("header")["json"].numpy().tobytes())
    if header["format"] > FORMAT:
        raise TrainingError(f"The checkpoint has format {header['format']}; upgrade Hastalipi to resume from it.")
    for number, optimizer in enumerate(optimizers):
        states: dict[int, dict[str, Any]] = {}
        parameters = optimizer.param_groups[0]["params"]
        for key, tensor in groups.pop(f"optimizer{number}", {}).items():
            index, _, name = key.partition("/")
            # Fused optimizers walk a parameter and its state in memory order, so the two need the same layout.
            like = parameters[int(index)]
            laid_out = torch.empty_like(like).copy_(tensor) if tensor.shape == like.shape else tensor
            states.setdefault(int(index), {})[name] = laid_out
        optimizer.load_state_dict({"state": states, "param_groups": optimizer.state_dict()["param_groups"]})
    return History.model_validate(header["history"]), groups
