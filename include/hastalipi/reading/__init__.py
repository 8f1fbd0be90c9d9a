"""Reading handwriting with a bundle of ONNX networks, without torch.

`reader` is the way in. A page goes through `sheet`, `layout`, `engines` and `text`, and comes out as `results`.
"""
