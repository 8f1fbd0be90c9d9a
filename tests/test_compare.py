"""`registry compare`, the hard set, and what `evaluate` reports."""

import json
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.errors import HastalipiError
from hastalipi.evaluation import simulation
from hastalipi.evaluation.comparison import compare, sets_in
from hastalipi.evaluation.data_folder import opened_data
from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.hard.composer import Composer
from hastalipi.evaluation.hard.writing import sum_text
from hastalipi.evaluation.measure import evaluate
from hastalipi.evaluation.page_scores import page_text
from hastalipi.evaluation.scores import word_error_rate
from hastalipi.registry.references import fetch
from hastalipi.script.letters import DIGITS
from hastalipi.settings.gate import GateSettings
from hastalipi.store import open_store
from support.bundles import (
    changed_starter,
    worse_language_model,
    worse_line_reader,
    worse_word_detector,
    write_transcribed,
)
from support.making import encoded, page_image, word_image, write_pages, write_table, write_words

SETTINGS = GateSettings(most_milliseconds=10_000)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    return write_transcribed(tmp_path_factory.mktemp("data") / "blurred", 5, blur=2.8)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Words by five test writers and one validation writer, and digits by one of each."""
    folder, header = tmp_path_factory.mktemp("data"), ("file", "text", "writer", "split")
    rows = write_words(folder / "words", 6, 26)
    write_table(folder / "words", [[*row, "validation" if row[2] == "w0" else "test"] for row in rows], header)
    (folder / "digits").mkdir()
    digits = [
        [f"{split}{at}.png", text, split, split] for split in ("validation", "test") for at, text in enumerate(DIGITS)
    ]
    for seed, (name, text, _, _) in enumerate(digits):
        word_image(text, seed).save(folder / "digits" / name)
    write_table(folder / "digits", digits, header)
    (folder / "datasets.yaml").write_text("datasets: {words: {path: words}, digits: {path: digits, kind: characters}}")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("change", [worse_line_reader, worse_word_detector, worse_language_model])
def test_the_gate_sees_each_part_of_the_page_reader_changed_alone(change, pages, tmp_path):
    worse, starter, sets = (
        fetch(str(changed_starter(tmp_path / "m", change))),
        fetch("starter"),
        sets_in(pages, SETTINGS),
    )
    decision = compare(worse, starter, "starter", sets, SETTINGS)
    assert [reason for reason in decision.reasons if reason.startswith("Failed")] == decision.reasons[:1]
    assert decision.sets[0].cer > decision.sets[0].rival_cer
    # A gate that is blind to the change would reject it too, but it could not then pass the way back.
    assert compare(starter, worse, "the worse one", sets, SETTINGS).passed


@pytest.mark.slow
def test_compare_judges_a_plain_folder_and_stores_nothing(pages):
    result = json.loads(run("registry", "compare", "starter", "starter", "--data", pages, "--json"))
    assert (result["passed"], "no gain" in result["reasons"][0]) == (False, True)
    assert [(each["name"], each["units"]) for each in result["sets"]] == [("blurred", 5)]
    assert open_store().entries("") == []


@pytest.mark.slow
def test_compare_reads_only_what_is_held_out(data, tmp_path):
    def names(folder):
        return [(each.name, len(each.examples)) for each in sets_in(folder, SETTINGS)]

    assert names(data) == [("words/test", 130), ("the hard set", 8)]
    write_pages(tmp_path / "pages", 3)
    (tmp_path / "datasets.yaml").write_text("datasets: {pages: {path: pages}}")
    assert names(tmp_path) == [("pages/validation", 1)]
    write_transcribed(tmp_path / "pages/test", 5, seed=20)
    assert names(tmp_path) == names(tmp_path / "pages") == [("pages/test", 5)]
    (tmp_path / "datasets.yaml").write_text("datasets: {pages: {path: pages, language: en}}")
    with pytest.raises(HastalipiError, match="no labelled Bangla"):
        names(tmp_path)


@pytest.mark.slow
def test_the_hard_set_is_seeded_and_keeps_to_the_writers_of_its_split(data):
    with opened_data(data) as opened:
        first, again = (Composer(*opened).hard_set(96) for _ in range(2))
        assert {each.writer for each in Composer(*opened, "validation").pages(8)} == {"w0", "validation"}
    assert first == again
    assert {each.writer for each in first} <= {"w1", "w2", "w3", "w4", "w5", "test"}
    assert len({each.where.partition("-")[0] for each in first}) == 8
    assert all(Image.open(BytesIO(each.content)).mode == "RGB" and each.text.count("\n") == 3 for each in first)


@pytest.mark.slow
def test_the_labels_of_composed_pages_say_what_is_on_them(data, starter):
    with opened_data(data) as opened:
        page = Composer(*opened).page("highlighter", 0)
    assert word_error_rate([page.text], [starter.read(page.content).text]) < 0.4


def test_composed_sums_are_right_and_use_every_sign():
    rng, plain = np.random.default_rng(0), str.maketrans(DIGITS + "×÷", "0123456789*/")
    sums = [sum_text(rng) for _ in range(200)]
    assert set("".join(sums)) == set(DIGITS + "+-×÷=%() ")
    assert all(eval(text.translate(plain).replace("=", "==").replace("%", "/100")) for text in sums)


def test_wer_counts_words_and_neither_marks_nor_the_spaces_in_a_sum_count():
    assert word_error_rate(["আমার দেশ।সোনার বাংলা", "নদী"], ["আমার দেস সোনার,বাংলা", "ন দী"]) == 3 / 5
    assert page_text("১২ + ৮ = ২০") == page_text("১২+৮ =২০") != page_text("১ ২+৮=২০")


@pytest.mark.slow
def test_evaluate_gives_each_item_and_no_measure_of_words_for_pages(tmp_path):
    folder = write_transcribed(tmp_path / "pages", 2)
    label = (folder / "1.gt.txt").read_text("utf-8").split()
    (folder / "1.gt.txt").write_text(" ".join(["ঝঞ্ঝা", *label[1:4]]) + "\n" + " ".join(label[4:]), encoding="utf-8")
    result = json.loads(run("evaluate", folder, "--json"))
    right, wrong = result["items"]
    assert (right["source"], right["cer"], right["label"]) == (str(folder / "0.png"), 0, right["text"])
    assert (wrong["text"], wrong["cer"] > 0, result["wer"]) == (" ".join(label), True, 1 / 16)
    assert result["word_accuracy"] is result["spoiled"] is result["without_speller"]["mean_word_cer"] is None
    printed = run("evaluate", folder)
    assert [each in printed for each in ("WER", "1.png", "0.png", "right", "mean CER")] == [True] * 2 + [False] * 3


@pytest.mark.slow
def test_a_line_that_holds_a_confident_wrong_word_is_counted(starter):
    image = encoded(page_image(["আমার সোনার বাংলা"])[0])
    lines = [Example(image, label, "", "") for label in ("আমার সোনার বাংলা", "আমার সোনার দেশ")]
    result, _ = evaluate(starter, lines, "fused", "line")
    assert (result.word_accuracy, result.confident_word_errors) == (0.5, 0.5)


def test_in_the_simulation_an_equal_model_seldom_passes_and_a_better_one_does():
    units = simulation.units_of(["ab cd ef " * 30] * 10, ["ax cd ef " * 30] * 10, list("abcdefghij"))
    assert (units[0].characters, units[0].errors.tolist()) == (270, [1] * 30)
    equal, better = (
        simulation.promotion_rate(lambda _: [units], gain, None, simulation.Noise(), 300) for gain in (0, 0.3)
    )
    assert (0.03 < equal < 0.14, better > 0.95) == (True, True)
