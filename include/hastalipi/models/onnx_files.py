"""Networks as ONNX files.

The file that programs read with is also the one that retraining starts from: its weights keep their torch names, and
nothing is fused. They are stored in half precision; ONNX Runtime widens and fuses them as it loads the file.
"""

import warnings
from io import BytesIO
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn

from hastalipi.errors import TrainingError
from hastalipi.reading.networks.cards import METADATA_KEY, NetworkCard

_HALF, _NARROW, _SCALE = ".half", ".narrow", ".scale"
_LEAST_NARROWED = 8192  # Smaller kernels weigh nothing, and are the most sensitive.


def halve_weights(graph: onnx.GraphProto) -> None:
    """Store the matrices and kernels of a graph in half precision."""
    casts = []
    for weight in graph.initializer:
        values = numpy_helper.to_array(weight)
        if values.dtype == np.float32 and values.ndim > 1:
            casts.append(helper.make_node("Cast", [weight.name + _HALF], [weight.name], to=onnx.TensorProto.FLOAT))
            weight.CopyFrom(numpy_helper.from_array(values.astype(np.float16), weight.name + _HALF))
    nodes = casts + list(graph.node)
    for node in nodes:
        node.doc_string = ""  # It holds the exporting machine's paths.
    graph.ClearField("node")
    graph.node.extend(nodes)


def narrow_file(path: Path) -> None:
    """Store a file's large half-precision weights in 8 bits, with a scale for each row. It computes as it did."""
    model = onnx.load(path)
    graph, nodes = model.graph, list(model.graph.node)
    for weight in [each for each in graph.initializer if each.name.endswith(_HALF)]:
        name, values = weight.name.removesuffix(_HALF), numpy_helper.to_array(weight).astype(np.float32)
        if values.size >= _LEAST_NARROWED:
            scale = np.abs(values).max(axis=(1, 2, 3) if values.ndim == 4 else -1, keepdims=True) / 127 + 1e-12
            at = next(at for at, node in enumerate(nodes) if weight.name in node.input)
            nodes[at : at + 1] = [
                helper.make_node("Cast", [name + _NARROW], [name + ".wide"], to=onnx.TensorProto.FLOAT),
                helper.make_node("Mul", [name + ".wide", name + _SCALE], [name]),
            ]
            weight.CopyFrom(numpy_helper.from_array((values / scale).round().astype(np.int8), name + _NARROW))
            graph.initializer.append(numpy_helper.from_array(scale.astype(np.float32), name + _SCALE))
    graph.ClearField("node")
    graph.node.extend(nodes)
    path.write_bytes(model.SerializeToString())


def _stored_weights(path: Path) -> dict[str, torch.Tensor]:
    stored = onnx.load(path, load_external_data=False).graph.initializer
    weights = {each.name.removesuffix(_HALF): torch.tensor(numpy_helper.to_array(each)) for each in stored}
    for name in [each.removesuffix(_NARROW) for each in weights if each.endswith(_NARROW)]:
        weights[name] = weights.pop(name + _NARROW) * weights.pop(name + _SCALE)
    return weights


def save_network(network: nn.Module, card: NetworkCard, path: Path) -> None:
    """Export a network that takes a batch of grey images of any number and size."""
    network = network.cpu().eval()
    example = torch.zeros(1, 1, card.size, card.size)
    outputs = network(example)
    names = [f"output{index}" for index in range(len(outputs) if isinstance(outputs, tuple) else 1)]
    exported = BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            (example,),
            exported,  # type: ignore[arg-type]
            input_names=["images"],
            output_names=names,
            dynamic_axes={"images": {0: "batch", 2: "height", 3: "width"}} | {name: {0: "batch"} for name in names},
            opset_version=17,
            do_constant_folding=False,
            keep_initializers_as_inputs=True,  # Otherwise equal weights are merged and lose their names.
            dynamo=False,
        )
    model = onnx.load_from_string(exported.getvalue())
    del model.graph.input[1:]
    for output in model.graph.output:
        output.type.tensor_type.ClearField("shape")
    halve_weights(model.graph)
    helper.set_model_props(model, {METADATA_KEY: card.model_dump_json()})
    path.write_bytes(model.SerializeToString())


def read_card(path: Path) -> NetworkCard:
    """The card of an exported network."""
    properties = onnx.load(path, load_external_data=False).metadata_props
    return NetworkCard.model_validate_json(next(entry.value for entry in properties if entry.key == METADATA_KEY))


def load_weights(network: nn.Module, path: Path) -> None:
    """Give a network the weights of an exported one of the same design.

    Where a head has gained classes, its old rows are loaded, and the new classes start out unlikely.
    """
    state = network.state_dict()
    for name, values in _stored_weights(path).items():
        if name not in state or state[name].shape[1:] != values.shape[1:] or len(state[name]) < len(values):
            raise TrainingError(f"{path.name} does not fit its architecture at {name}; train with warm_start: none.")
        state[name][: len(values)] = values
        if name.endswith("bias"):
            state[name][len(values) :] = values.min() - 2
