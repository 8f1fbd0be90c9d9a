"""Copies of exported networks whose convolutions compute in 8 bits, which a CPU does two or three times as fast."""

import logging
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static

from hastalipi.models.onnx_files import halve_weights, narrow_file


class _Batches(CalibrationDataReader):
    def __init__(self, batches: Iterable[NDArray[np.float32]]) -> None:
        self._feeds = ({"images": batch} for batch in batches)

    def get_next(self) -> dict[str, NDArray[np.float32]] | None:
        return next(self._feeds, None)


def save_quantized(source: Path, batches: Iterable[NDArray[np.float32]], target: Path) -> None:
    """Write the copy. The batches fix each layer's range, so an image reads the same whatever it is read with."""
    with TemporaryDirectory() as folder:
        fused = Path(folder, "fused.onnx")
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        options.optimized_model_filepath, options.log_severity_level = str(fused), 3
        onnxruntime.InferenceSession(source, options, ["CPUExecutionProvider"])
        logging.disable(logging.WARNING)  # It advises, on the root logger, another format and the fusing done above.
        try:
            quantize_static(
                fused,
                target,
                _Batches(batches),
                QuantFormat.QOperator,
                ["Conv", "Add", "Relu"],
                per_channel=True,
                reduce_range=True,  # Weights of 7 bits, or the sums overflow on CPUs without VNNI.
                activation_type=QuantType.QUInt8,
                nodes_to_exclude=_final_sums(onnx.load(fused).graph),
            )
        finally:
            logging.disable(logging.NOTSET)
    model = onnx.load(target)
    halve_weights(model.graph)
    onnx.save(model, target)
    narrow_file(target)


def _final_sums(graph: onnx.GraphProto) -> list[str]:
    """The additions after the last convolution. Rounding them would cost accuracy and save no time."""
    last = max(at for at, node in enumerate(graph.node) if node.op_type == "Conv")
    return [node.name for node in graph.node[last:] if node.op_type == "Add"]
