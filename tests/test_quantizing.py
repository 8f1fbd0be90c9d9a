"""8-bit copies of the starter's networks."""

import shutil

import numpy as np
import pytest

from hastalipi.reading.loading import load_model, make_pipeline
from hastalipi.reading.options import Options
from hastalipi.training.quantizing import quantize
from support.making import WORDS, word

SAMPLES = [word(text) for text in WORDS]


@pytest.fixture
def folder(starter, tmp_path):
    left_out = shutil.ignore_patterns("*.int8.onnx", "word_reader.onnx")
    return shutil.copytree(starter.folder, tmp_path / "model", ignore=left_out)


def frames(folder):
    choices = make_pipeline(load_model(folder), Options("sequence")).decoder.decode_words(
        [each.ink for each in SAMPLES]
    )
    return np.exp(np.concatenate([choice.leading.lattice.frames for choice in choices]))


def test_a_cpu_reads_with_the_copy_and_nearly_as_before(folder, monkeypatch):
    exact = frames(folder)
    costs = quantize(folder, [each.ink for each in SAMPLES], SAMPLES, most_cost=1)
    assert {path.name for path in folder.glob("*.int8.onnx")} == {f"{name}.int8.onnx" for name in costs}
    assert 0 < np.abs(frames(folder) - exact).sum(axis=1).mean() < 0.05
    monkeypatch.setattr("hastalipi.reading.model.has_cuda", lambda: True)
    np.testing.assert_array_equal(frames(folder), exact)


def test_a_copy_that_costs_too_much_is_left_out(folder):
    costs = quantize(folder, [np.zeros((30, 90), np.uint8)], SAMPLES, most_cost=0.002)
    assert costs["sequence"] > 0.002, "ranges taken from blank paper should spoil the copy"
    assert not (folder / "sequence.int8.onnx").exists()
