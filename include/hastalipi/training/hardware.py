"""The device, precision and threads to train with."""

import ctypes
import os
import platform
from dataclasses import dataclass

import cv2
import torch

from hastalipi.environment import thread_count, whole_number
from hastalipi.errors import SettingsError, TrainingError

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


def detect_hardware() -> Hardware:
    """CUDA if it is there, and bfloat16 where the hardware computes it natively. Also sets up threads and memory."""
    torch.set_num_threads(thread_count())
    cv2.setNumThreads(1)
    _keep_freed_memory()
    if (wanted := os.environ.get("HASTALIPI_DEVICE") or "auto") not in ("auto", "cuda", "cpu"):
        raise SettingsError(f"HASTALIPI_DEVICE must be auto, cuda or cpu, and is {wanted!r}.")
    if wanted == "cuda" and not torch.cuda.is_available():
        raise TrainingError(
            "This worker is meant to have a GPU (HASTALIPI_DEVICE=cuda), and torch sees none; check the driver and "
            "that the container is given the device."
        )
    if wanted != "cpu" and torch.cuda.is_available():
        device, native = "cuda", torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        device, native = "cpu", torch.cpu._is_avx512_bf16_supported()
    return Hardware(torch.device(device), torch.bfloat16 if native else torch.float32)
