"""Running the ONNX files of a bundle."""
