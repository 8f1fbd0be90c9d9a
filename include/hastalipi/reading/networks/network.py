"""Running an ONNX network."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hastalipi.environment import chosen_device, thread_count
from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import for_recognizer, like_sized
from hastalipi.reading.ctc.lattice import Floats
from hastalipi.reading.networks.cards import METADATA_KEY, NetworkCard

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

import onnxruntime

_BATCH = 16
_CUDA, _CPU = "CUDAExecutionProvider", "CPUExecutionProvider"


def has_cuda() -> bool:
    """Whether reading runs on CUDA: only if ``HASTALIPI_DEVICE=cuda`` asks for it and ONNX Runtime offers it."""
    return chosen_device() == "cuda" and _CUDA in onnxruntime.get_available_providers()


def open_session(model: Path | bytes) -> onnxruntime.InferenceSession:
    """Open an ONNX file, on CUDA if `has_cuda`."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = thread_count()
    options.log_severity_level = 3
    # Spinning threads would take the cores from decoding, and a memory plan is kept for each input size.
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False
    return onnxruntime.InferenceSession(model, options, [_CUDA, _CPU] if has_cuda() else [_CPU])


class Network:
    """One network of a bundle. It may be called from several threads."""

    def __init__(self, model: Path | bytes) -> None:
        self._session = open_session(model)
        self.card = NetworkCard.model_validate_json(self._session.get_modelmeta().custom_metadata_map[METADATA_KEY])

    def __call__(self, images: Sequence[Ink], multiple: int = 1) -> list[tuple[Floats, ...]]:
        """Each image's outputs. Images are padded to a multiple of so many pixels."""
        outputs: list[tuple[Floats, ...]] = [()] * len(images)
        for indices, batch in like_sized(images, multiple, _BATCH):
            for index, own in zip(indices, zip(*self._session.run(None, {"images": batch}), strict=True), strict=True):
                outputs[index] = own
        return outputs

    def classify(self, inks: Sequence[Ink]) -> tuple[NDArray[np.int64], Floats]:
        """For a classifier: each image's likeliest class in each head, and the chance that all of them are right."""
        outputs = self([for_recognizer(ink, self.card.size) for ink in inks])
        classes = np.array([[head.argmax() for head in heads] for heads in outputs], np.int64)
        return classes, np.exp([sum(head.max() for head in heads) for heads in outputs], dtype=np.float32)
