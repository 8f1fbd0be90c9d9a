"""The gate's rules, on made-up readings."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.evaluation.examples import Example
from hastalipi.evaluation.gate import Contest, Drift, Evidence, decide, judge, unit_changes
from hastalipi.evaluation.pairing import PairedSet, paired
from hastalipi.evaluation.permutation import p_value
from hastalipi.settings.gate import GateSettings


def made_set(name, own, rival, length=200, writer="w"):
    """One label of some length for each writer, which each model reads with so many errors."""
    own, rival = (["x" * count + "a" * (length - count) for count in counts] for counts in (own, rival))
    return PairedSet(name, ["a" * length] * len(own), own, rival, [f"{writer}{at}" for at in range(len(own))])


def failures(*sets, **more):
    decision = judge(replace(Evidence(sets, "starter"), **more), GateSettings())
    failed = [reason.removeprefix("Failed: ") for reason in decision.reasons if reason.startswith("Failed")]
    assert decision.passed == (not failed)
    return failed


GAIN = made_set("words", [6] * 10, [10] * 10)


@given(st.lists(st.integers(-4, 4), max_size=7))
def test_the_p_value_is_the_share_of_all_signs_with_a_sum_as_low(differences):
    sums = [np.dot(signs, differences) for signs in product((1, -1), repeat=len(differences))]
    assert p_value(np.array(differences) / 3) == pytest.approx(np.mean(np.array(sums) <= sum(differences)))


def test_a_sampled_p_value_is_close_to_the_exact_one():
    assert p_value(np.array([-1.0] * 14 + [1.0] * 6)) == pytest.approx(0.0577, abs=0.006)  # The binomial tail.


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"sets": [made_set("words", [6] * 10, [6] * 10)]}, "no gain"),
        ({"sets": [made_set("words", [0] + [10] * 9, [40] + [10] * 9)]}, "too uncertain"),
        ({"sets": [made_set("words", [200] * 10, [0] * 10)], "rival": None}, "reading nothing"),
        ({"sets": []}, "Correct about 100 lines"),
        ({"sets": [], "rival": None}, "no labelled writing"),
        ({"milliseconds": 500}, "ms a word"),
        ({"milliseconds": float("nan")}, "ms a word"),
        ({"megabytes": 500}, "MB"),
        ({"not_finite": ["sequence.onnx"]}, "sequence.onnx"),
        ({"changed": (12, 5)}, "5 of 12 images differently"),
        ({"drifts": {"bangla@1": Drift(0.09, 0.14, 0.05)}}, "against 9.0% for bangla@1"),
    ],
)
def test_each_check_can_stop_a_challenger(change, reason):
    assert failures(GAIN) == []
    (failed,) = failures(GAIN, **change)
    assert reason in failed


def test_seven_pages_can_show_a_gain_although_one_of_them_is_worse():
    assert failures(made_set("pages", [30, 41, 12, 55, 20, 33, 70], [38, 50, 15, 52, 27, 37, 90], 800)) == []


def test_a_large_set_weighs_no_more_than_any_other():
    small, large = made_set("small", [9] * 10, [11] * 10), made_set("large", [11] * 200, [9] * 200, writer="v")
    assert unit_changes([small, large]).sum() == pytest.approx(0)
    assert "no gain" in failures(small, large)[0]


def test_a_set_that_repeats_the_same_writers_adds_no_certainty():
    doubtful = made_set("words", [8, 8, 8, 8, 12, 11], [10] * 6)
    copies = [replace(doubtful, name=f"copy {at}") for at in range(6)]
    assert "too uncertain" in failures(*copies)[0]
    assert failures(*(replace(each, units=[f"{each.name} {unit}" for unit in each.units]) for each in copies)) == []


@pytest.mark.parametrize(
    ("own", "length", "clear"),
    [([12] * 5, 200, True), ([12] * 5, 2000, False), ([15, 7, 14, 8, 12], 200, False)],
    ids=["on every page", "slight", "by chance"],
)
def test_a_gain_on_the_whole_does_not_hide_a_clear_loss_on_one_set(own, length, clear):
    gains = [replace(GAIN, name=f"words {at}") for at in range(5)]
    failed = failures(*gains, made_set("pages", own, [10] * 5, length, "page "))
    assert [reason[:8] for reason in failed] == ["On pages"] * clear


def test_a_gain_on_one_set_alone_is_enough():
    same = [made_set(f"set {at}", [9, 11] * 5, [11, 9] * 5, writer=f"{at} ") for at in range(3)]
    assert failures(*same, made_set("the hard set", [20] * 20, [60] * 20)) == []


@pytest.mark.parametrize(
    ("level", "writers", "units"),
    [
        ("word", "aabbccddee", (5, "writers")),
        ("word", "aabbccdd", (8, "words")),
        ("page", "aaaaaa", (6, "pages")),
        ("page", [""] * 7, (7, "pages")),
        ("page", "abc", (6, "lines")),
    ],
)
def test_the_unit_is_the_writer_or_else_the_image_or_else_the_line(level, writers, units):
    examples = [Example(bytes([at]), "ক খ গ\nঘ ঙ চ ছ", writer, "") for at, writer in enumerate(writers)]
    one = paired("set", level, examples, *[["ক খ গ ঘ ঙ চ জ"] * len(examples)] * 2)
    assert (len(set(one.units)), one.unit, one.errors.sum()) == (*units, len(examples))


def test_the_first_interface_of_the_gate_still_decides():
    better, worse = ["ab"] * 95 + ["ax"] * 5, ["ab"] * 70 + ["ax"] * 30
    contest = Contest(["ab"] * 100, [f"w{n % 10}" for n in range(100)], better, better, "bangla@1", worse, 5, 20, [])
    changes = [{}, {"rival_readings": better}, {"reloaded": worse}, {"rival": None, "rival_readings": None}]
    assert [decide(replace(contest, **each), GateSettings()).passed for each in changes] == [True, False, False, True]
