"""Reading handwriting with a bundle of ONNX networks, without torch.

`reader` is the public interface, `pipeline` takes a page through all stages in order, and `results` holds the outcome.
Each stage has its own package: `preprocessing`, `segmentation`, `recognition`, `decoding` and `assembly`.
"""
