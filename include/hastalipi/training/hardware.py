"""The device, precision and threads to train with."""

import ctypes
import logging
import os
import platform
import warnings
from dataclasses import dataclass

import cv2
import torch

from hastalipi.environment import chosen_device, thread_count, whole_number
from hastalipi.errors import TrainingError

log = logging.getLogger(__name__)

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # From malloc.h.


@dataclass(frozen=True)
class Hardware:
    """Where tensors go, and the type that matrix products are computed in."""

    device: torch.device
    dtype: torch.dtype

    def __str__(self) -> str:
        name = f"the GPU {torch.cuda.get_device_name(self.device)}" if self.device.type == "cuda" else "the CPU"
        return f"{name} in {str(self.dtype).removeprefix('torch.')}"

    @property
    def loaders(self) -> int:
        """How many other processes make batches: ``HASTALIPI_LOADERS``, or beside a GPU one for each spare core."""
        chosen = whole_number("HASTALIPI_LOADERS", 0)
        usual = max(thread_count() - 1, 1) if self.device.type == "cuda" else 0
        return (usual if chosen is None else chosen) if hasattr(os, "fork") else 0

    def autocast(self) -> torch.autocast:
        """A context in which a network runs at this precision."""
        return torch.autocast(self.device.type, torch.bfloat16, enabled=self.dtype == torch.bfloat16)


def _keep_freed_memory() -> None:
    """Stop glibc from handing each step's tensors back to the kernel. Faulting them in again takes a fifth longer."""
    if platform.libc_ver()[0] == "glibc":
        for parameter in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(parameter, 1 << 30)


def is_out_of_memory(error: Exception) -> bool:
    """On a CPU, torch raises a plain RuntimeError for that."""
    return isinstance(error, torch.OutOfMemoryError) or "can't allocate memory" in str(error)


def _first_sentence(message: str) -> str:
    return message.strip().partition("\n")[0].partition(". ")[0].rstrip(".")


def _try_gpu() -> None:
    """Run one kernel. A card that is older than torch's build counts as available, and fails only here."""
    torch.ones(1, device="cuda").add(1).item()


def _has_usable_gpu() -> bool:
    """Whether torch can compute on a GPU. Raises a `TrainingError` if there is one that it cannot use."""
    # A driver that is too old shows only as a warning, and an old card prints a paragraph of them.
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            if torch.cuda.is_available():
                _try_gpu()
                return True
            causes = [str(each.message) for each in caught or () if "CUDA" in str(each.message)]
        except (RuntimeError, AssertionError) as error:
            if is_out_of_memory(error) or "out of memory" in str(error):
                raise TrainingError("The GPU has no free memory; stop the other programs that use it.") from None
            causes = [str(error)]
    if causes:
        raise TrainingError(
            f"torch {torch.__version__} cannot use this GPU ({_first_sentence(causes[0])}); docs/operating.md names "
            "the least card and driver, and HASTALIPI_DEVICE=cpu trains without it."
        )
    return False


def _uses_gpu() -> bool:
    if (wanted := chosen_device()) == "cpu":
        return False
    try:
        usable = _has_usable_gpu()
    except TrainingError as error:
        if wanted == "cuda":
            raise
        log.warning("Training on the CPU: %s", error)
        return False
    if wanted == "cuda" and not usable:
        raise TrainingError(
            "This worker is meant to have a GPU (HASTALIPI_DEVICE=cuda), and torch sees none; check the driver and "
            "that the container is given the device."
        )
    return usable


def detect_hardware() -> Hardware:
    """CUDA if it works, and bfloat16 where the hardware computes it natively. Also sets up threads and memory."""
    torch.set_num_threads(thread_count())
    cv2.setNumThreads(1)
    _keep_freed_memory()
    if _uses_gpu():
        device, native = "cuda", torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        device, native = "cpu", torch.cpu._is_avx512_bf16_supported()
    return Hardware(torch.device(device), torch.bfloat16 if native else torch.float32)
