import json

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.evaluation.box_scores import box_scores
from hastalipi.evaluation.gate import not_finite
from hastalipi.evaluation.heads import head_scores
from hastalipi.evaluation.page_scores import page_errors, page_text
from hastalipi.evaluation.scores import cer_interval, confusions, text_scores
from hastalipi.imaging.boxes import as_boxes
from hastalipi.models.crnn_architectures import ARCHITECTURES
from hastalipi.models.onnx_files import save_network
from hastalipi.reading.networks.cards import NetworkCard
from support.making import write_table, write_words


def test_text_scores():
    scores = text_scores(["কলম", "আ"], ["কলমটি", "ই"])
    assert (scores.cer, scores.word_accuracy, scores.precision, scores.recall) == (3 / 4, 0, 3 / 6, 3 / 4)
    assert scores.mean_word_cer == pytest.approx((2 / 3 + 1) / 2)
    assert confusions(["কলম", "কল"], ["কনম", "কন"])[0] == ("ল", "ন", 2)


def test_errors_that_come_from_one_writer_widen_the_interval():
    labels, readings = ["ab"] * 100, ["xx"] * 10 + ["ab"] * 90
    one_hand, spread = (
        cer_interval(labels, readings, [writer(n) for n in range(100)])
        for writer in (lambda n: n // 10, lambda n: n % 10)
    )
    assert one_hand[0] < spread[0] == 0.1 == spread[1] < one_hand[1]


def test_box_and_head_scores():
    boxes = box_scores(
        [as_boxes([[0, 0, 10, 10], [20, 0, 30, 10]])], [as_boxes([[0, 0, 10, 8], [0, 0, 10, 6], [50, 0, 60, 10]])]
    )
    assert (boxes["mean_iou"], boxes["precision"], boxes["recall"]) == pytest.approx((0.8, 1 / 3, 1 / 2))
    heads = head_scores(["root", "vowel"], np.array([[0, 0], [0, 1], [1, 1]]), np.array([[0, 0], [1, 1], [1, 1]]))
    assert (heads["root_accuracy"], heads["root_recall"], heads["2_heads_right"]) == pytest.approx((2 / 3, 0.75, 2 / 3))


def test_a_nan_weight_is_found(tmp_path):
    network, card = ARCHITECTURES["tiny"](5), NetworkCard(architecture="tiny", size=32)
    save_network(network, card, tmp_path / "good.onnx")
    network.head.weight.data[1, 2] = torch.nan
    save_network(network, card, tmp_path / "bad.onnx")
    assert not_finite(tmp_path) == ["bad.onnx"]


def test_evaluate_counts_bangla_labels_and_gives_all_labels_beside_them(tmp_path, cli):
    rows = write_words(tmp_path / "set", 1, 4)
    write_table(
        tmp_path / "set", [[rows[0][0], "আমরা", "w"], [rows[1][0], "x", "w"], *rows[2:], ["gone.png", "আম", "w"]]
    )
    ended = cli("evaluate", tmp_path / "set", "--json")
    result = json.loads(ended.stdout)
    assert (result["count"], result["all_labels"]["count"], result["left_out"]) == (3, 4, 1)
    assert result["cer"] == 2 / len("আমরা" + rows[2][1] + rows[3][1])
    assert result["bottleneck"] in result["stages"]
    assert "gone.png" in ended.stderr
    assert "bottleneck" in cli("evaluate", tmp_path / "set", "--engine", "hybrid").stdout


def test_the_benchmark_times_each_reader_on_the_same_words(tmp_path, cli):
    write_words(tmp_path / "set", 1, 4)
    rows = json.loads(cli("benchmark", tmp_path / "set", "--json").stdout)["rows"]
    assert [row["reader"] for row in rows][:4] == ["fused", "hybrid", "sequence", "student"]
    assert (rows[0]["images"], rows[0]["cer"]) == (4, 0)
    assert [bool(row["runtime_share"]) for row in rows] == [row["reader"] != "tesseract" for row in rows]


def test_starter_scores_on_the_300_words_what_its_manifest_says(real_data, cli, starter):
    measured = json.loads(cli("evaluate", real_data / "words300", "--json").stdout)
    assert measured["count"] == 300
    assert measured["cer"] == pytest.approx(starter.manifest.metrics["engines"]["fused"]["cer"], abs=0.003)


def test_page_cer_ignores_how_a_collection_types():
    assert page_text("সে বলল , “ যাই ” ৷\nমা – বাবা *") == page_text("সে বলল, 'যাই'। মা-বাবা") == 'সে বলল,"যাই"।মা-বাবা'


@pytest.mark.parametrize(
    ("reading", "kind", "count"),
    [
        ("আমার দেস।১৯৭১ সালে BBC খবর", "misread words", 1),
        ("আমার ঝঞ্ঝ দেশ।১৯৭১ সালে BBC খবর", "invented words", 5),
        ("দেশ।১৯৭১ সালে BBC খবর", "missed words", 5),
        ("আমারদেশ।১৯৭১ সালে BBC খ বর", "splits and joins", 2),
        ("আমার দেশ ১৯৭১ সালে BBC খবর,", "punctuation", 2),
        ("আমার দেশ।১৯১১ সালে BBC খবর", "numbers", 1),
        ("আমার দেশ।১৯৭১ সালে ঘঘঘ খবর", "Latin", 3),
    ],
)
def test_each_kind_of_error_on_a_page_is_told_apart(reading, kind, count):
    label = "আমার দেশ।১৯৭১ সালে BBC খবর"
    errors = page_errors([label], [reading])
    assert {name: share for name, share in errors.kinds.items() if share} == {kind: count / len(label)}
    assert errors.dari_recall == ("।" in reading)


@given(*[st.text("আমদ১B ।,", max_size=20).map(page_text)] * 2)
def test_the_kinds_of_error_add_up_to_the_cer(label, reading):
    assert sum(page_errors([label], [reading]).kinds.values()) == pytest.approx(text_scores([label], [reading]).cer)
