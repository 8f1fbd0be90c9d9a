"""The device, precision and threads to train with."""

import ctypes
import platform
from dataclasses import dataclass

import cv2
import torch

from hastalipi.environment import thread_count

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # From malloc.h.


@dataclass(frozen=True)
class Hardware:
    """Where tensors go, and the type that matrix products are computed in."""

    device: torch.device
    dtype: torch.dtype

    def autocast(self) -> torch.autocast:
        """A context in which a network runs at this precision."""
        return torch.autocast(self.device.type, torch.bfloat16, enabled=self.dtype == torch.bfloat16)


def _keep_freed_memory() -> None:
    """Stop glibc from handing each step's tensors back to the kernel. Faulting them in again takes a fifth longer."""
    if platform.libc_ver()[0] == "glibc":
        for parameter in (_TRIM_THRESHOLD, _MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(parameter, 1 << 30)


def detect_hardware() -> Hardware:
    """CUDA if it is there, and bfloat16 where the hardware computes it natively. Also sets up threads and memory."""
    torch.set_num_threads(thread_count())
    cv2.setNumThreads(1)
    _keep_freed_memory()
    if torch.cuda.is_available():
        device, native = "cuda", torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        device, native = "cpu", torch.cpu._is_avx512_bf16_supported()
    return Hardware(torch.device(device), torch.bfloat16 if native else torch.float32)
