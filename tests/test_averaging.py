"""Warm starts: the plan, the runs with different seeds, and the mean of their weights."""

import pytest
import torch

from hastalipi.errors import StoreError
from hastalipi.models.onnx_files import read_card
from hastalipi.registry.bundle import Lineage, Manifest
from hastalipi.settings.workflow import load_settings
from hastalipi.training.ctc_objective import sequence_network
from hastalipi.training.weights import mean_weights
from hastalipi_tasks import averaging, processes
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.plan import _already_learnt, load_plan, make_plan
from hastalipi_tasks.versions import STEP_VERSIONS, part_versions
from hastalipi_tasks.vocabulary import gather_vocabulary
from support.making import write_words
from support.planning import aligned_plan, snapshot_of

FULL = {"adaptation": {"below_words": 0}, "synthesis": {"common_words": 200}}
RUNS = {
    "averaging": {"seeds": 2, "cycles": 2},
    "sequence": {"schedule": {"epochs": 2, "samples": 8, "batch_size": 8}},
}


def weights_of(reference):
    return sequence_network(read_card(network_file(reference)), network_file(reference)).state_dict()


@pytest.fixture
def words(tmp_path):
    write_words(tmp_path / "words", 4, 4)
    return tmp_path / "words"


@pytest.mark.slow
def test_each_cycle_starts_from_the_mean_of_runs_that_differ(words, monkeypatch):
    plan = aligned_plan(words, FULL | RUNS)
    vocabulary = gather_vocabulary(plan)
    assert averaging.seed_groups(plan) == ["1, 2"]
    monkeypatch.setenv("HASTALIPI_TRAINING_SLOTS", "3")
    assert averaging.seed_groups(plan) == ["1", "2"]

    groups = [averaging.train_runs(plan, vocabulary, "", 1, group) for group in ("2", "1")]
    first = averaging.average_runs(plan, "", 1, groups)
    runs = [weights_of(groups[1]["1"]), weights_of(groups[0]["2"])]
    assert not torch.equal(runs[0]["head.weight"], runs[1]["head.weight"])
    (cycle,) = steps().summary(first)["cycles"]
    assert (cycle["kept"] == "mean") == (0.95 * cycle["mean"] <= min(cycle["runs"]))
    wanted = {"mean": mean_weights(runs), "run 1": runs[0], "run 2": runs[1]}[cycle["kept"]]
    torch.testing.assert_close(weights_of(first), wanted, atol=1e-5, rtol=1e-3)
    assert read_card(network_file(first)).reads_sharp

    monkeypatch.delenv("HASTALIPI_TRAINING_SLOTS")
    last = averaging.train_all_cycles(plan, vocabulary)
    assert first in steps().lineage(last), "how the runs are dealt out changes nothing"
    assert [epoch["number"] for epoch in steps().summary(last)["history"]["epochs"]] == [0, 1, 2]
    assert averaging.average_runs(plan, last, 3, [averaging.train_runs(plan, vocabulary, last, 3, "1")]) == last


@pytest.mark.slow
def test_processes_side_by_side_give_their_results_in_order_and_pass_on_a_clear_error(monkeypatch):
    monkeypatch.setattr(processes, "_process_count", lambda calls: 2)
    monkeypatch.setenv("HASTALIPI_THREADS", "2")
    assert processes.run_side_by_side("versions.part_versions", [[], [], []]) == [part_versions()] * 3
    with pytest.raises(StoreError, match="has no plan/none"):
        processes.run_side_by_side("context.network_file", [["plan/none"], ["plan/none"]])


@pytest.mark.slow
def test_a_warm_start_warns_of_the_designs_it_ignores_and_records_the_real_ones(words, caplog):
    snapshot = snapshot_of(words)
    settings = load_plan(make_plan(snapshot, "cpu", FULL | {"sequence": {"height": 48}})).settings
    assert "sequence.height is 32, not 48" in caplog.text
    assert (settings.sequence.height, settings.sequence.architecture) == (32, "compact")
    assert settings.sequence.schedule.learning_rate == pytest.approx(0.0008)
    assert settings.sequence.schedule.epochs * settings.sequence.schedule.samples <= 100 * 16

    afresh = load_plan(make_plan(snapshot, "cpu", {"warm_start": "none", "sequence": {"height": 48}})).settings
    assert (afresh.sequence.height, afresh.averaging.seeds, afresh.averaging.cycles) == (48, 1, 1)


@pytest.mark.slow
def test_only_a_warm_start_shortens_the_schedules(words):
    snapshot = snapshot_of(words)

    def epochs(**config):
        config |= {"warm_length": 0.25, "averaging": {"most_passes": None}, "student": {"schedule": {"epochs": 0}}}
        settings = load_plan(make_plan(snapshot, "cpu", FULL | config)).settings
        schedules = settings.sequence.schedule, settings.recognizer.fine_tuning, settings.student.schedule
        return [schedule.epochs for schedule in (*schedules, settings.word_detector)]

    assert epochs() == [12, 5, 0, 6]
    assert epochs(warm_start="none") == [48, 20, 0, 6]


@pytest.mark.slow
def test_a_part_that_is_kept_on_request_does_not_count_as_learnt(words):
    plan = make_plan(snapshot_of(words), "cpu", FULL | {"keep": ["sequence", "speller"]})
    planned = load_plan(plan)
    assert averaging.train_all_cycles(plan, "") == planned.inherited["sequence"]
    assert set(part_versions()) - set(planned.versions) == set(planned.kept) == {"sequence", "speller"}


def test_a_part_whose_code_has_changed_is_not_kept_from_the_parent(monkeypatch):
    settings = load_settings("cpu")
    parent = Manifest(
        name="bangla",
        files={},
        settings=settings.model_dump(mode="json", exclude={"studies"}),
        metrics={"step_versions": part_versions()},
        lineage=Lineage(snapshot="snapshot/same"),
    )
    everything = set(_already_learnt(parent, "snapshot/same", settings))
    assert everything == set(part_versions())
    monkeypatch.setitem(STEP_VERSIONS, "sequence", STEP_VERSIONS["sequence"] + 1)
    assert everything - set(_already_learnt(parent, "snapshot/same", settings)) == {"sequence", "student"}
    assert not _already_learnt(parent.model_copy(update={"metrics": {}}), "snapshot/same", settings)


def test_the_settings_of_the_word_reader_still_open():
    settings = load_settings(
        "cpu", changes={"word_reader": {"frozen_stages": 1, "schedule": {"epochs": 2, "samples": 9}}}
    )
    assert settings.word_reader.schedule.epochs == 2
    assert "word_reader" not in settings.model_dump()
