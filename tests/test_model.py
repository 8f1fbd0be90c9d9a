"""Which of a bundle's networks read, and where they run."""

import shutil

import numpy as np
from PIL import ImageFilter

from hastalipi.imaging.ink import find_ink
from hastalipi.reading.loading import load_model, make_pipeline
from hastalipi.reading.networks.network import has_cuda
from hastalipi.reading.options import Options
from support.making import word_image

NAMES = ["ঝিনাইগাতী", "ফুলছড়ি", "তেঁতুলিয়া", "কাহারোল", "মিঠামইন", "থানচি"]


def test_a_bundle_without_a_word_reader_reads_words_with_its_line_reader(starter, tmp_path):
    for name, without in (("both", "*.int8.onnx"), ("one", "word_reader*")):
        shutil.copytree(starter.folder, tmp_path / name, ignore=shutil.ignore_patterns("*.int8.onnx", without))
    shutil.copyfile(tmp_path / "one/sequence.onnx", tmp_path / "both/word_reader.onnx")
    inks = [find_ink(np.asarray(word_image(name).filter(ImageFilter.GaussianBlur(2.8)))) for name in NAMES]
    both, one = (
        make_pipeline(load_model(tmp_path / name), Options()).decoder.decode_words(inks) for name in ("both", "one")
    )
    assert any("hybrid" in each.recognitions for each in one)
    assert [(each.text, each.confidence()) for each in one] == [(each.text, each.confidence()) for each in both]


def test_cuda_is_used_only_when_it_is_asked_for(monkeypatch):
    monkeypatch.setattr("onnxruntime.get_available_providers", lambda: ["CUDAExecutionProvider"])
    assert not has_cuda()
    monkeypatch.setenv("HASTALIPI_DEVICE", "cuda")
    assert has_cuda()
