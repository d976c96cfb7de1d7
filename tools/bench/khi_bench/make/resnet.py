"""The first three stages of ResNet-50, put together in ONNX from the weights that timm publishes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..workload import Array

MODEL = "timm/resnet50.a1_in1k"
BLOCKS_PER_STAGE = {"layer1": 3, "layer2": 4, "layer3": 6}
# The side of the square of pixels that one vector describes.
STRIDE = 16
# Of ImageNet's red, green and blue, which the network was trained on.
MEAN, DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


def third_stage() -> Callable[[Array], Array]:
    """What turns an RGB image into 1,024 features for each square, row by row."""
    import onnxruntime

    session = onnxruntime.InferenceSession(_Network().serialized())

    def features(image: Array) -> Array:
        batch = np.moveaxis((image / 255 - MEAN) / DEVIATION, 2, 0)[None].astype(np.float32)
        channels = np.asarray(session.run(None, {"image": batch})[0][0])
        return channels.reshape(len(channels), -1).T

    return features


class _Network:
    def __init__(self) -> None:
        from huggingface_hub import hf_hub_download
        from safetensors.numpy import load_file

        self.weights = load_file(hf_hub_download(MODEL, "model.safetensors"))
        self.steps: list[tuple[str, list[str], dict[str, list[int]]]] = []
        stem = self._step("Relu", self._convolution("image", "conv1", "bn1", stride=2))
        self.output = self._step("MaxPool", stem, kernel_shape=[3, 3], strides=[2, 2], pads=[1, 1, 1, 1])
        for stage, blocks in BLOCKS_PER_STAGE.items():
            for block in range(blocks):
                halves = block == 0 and stage != "layer1"
                self.output = self._bottleneck(self.output, f"{stage}.{block}", stride=2 if halves else 1)

    def _step(self, operator: str, *inputs: str, **settings: list[int]) -> str:
        """Returns the name of the step's output."""
        self.steps.append((operator, list(inputs), settings))
        return f"step{len(self.steps)}"

    def _convolution(self, source: str, kernel: str, norm: str, stride: int = 1) -> str:
        pad = self.weights[f"{kernel}.weight"].shape[-1] // 2
        convolved = self._step("Conv", source, f"{kernel}.weight", strides=[stride, stride], pads=4 * [pad])
        statistics = (f"{norm}.{name}" for name in ("weight", "bias", "running_mean", "running_var"))
        return self._step("BatchNormalization", convolved, *statistics)

    def _bottleneck(self, source: str, block: str, stride: int) -> str:
        narrow = self._step("Relu", self._convolution(source, f"{block}.conv1", f"{block}.bn1"))
        narrow = self._step("Relu", self._convolution(narrow, f"{block}.conv2", f"{block}.bn2", stride))
        wide = self._convolution(narrow, f"{block}.conv3", f"{block}.bn3")
        if f"{block}.downsample.0.weight" in self.weights:
            source = self._convolution(source, f"{block}.downsample.0", f"{block}.downsample.1", stride)
        return self._step("Relu", self._step("Add", wide, source))

    def serialized(self) -> bytes:
        from onnx import TensorProto, helper, numpy_helper

        nodes = [
            helper.make_node(operator, inputs, [f"step{number}"], **settings)
            for number, (operator, inputs, settings) in enumerate(self.steps, 1)
        ]
        used = {name for _, inputs, _ in self.steps for name in inputs} & self.weights.keys()
        graph = helper.make_graph(
            nodes,
            MODEL,
            inputs=[helper.make_tensor_value_info("image", TensorProto.FLOAT, None)],
            outputs=[helper.make_tensor_value_info(self.output, TensorProto.FLOAT, None)],
            initializer=[numpy_helper.from_array(self.weights[name], name) for name in sorted(used)],
        )
        model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
        return bytes(model.SerializeToString())
