"""The steps from a bundle to its report, on bundles that are made without any training."""

import logging
import shutil
from typing import NamedTuple

import pytest
import yaml

from hastalipi.evaluation.models_page import models_page
from hastalipi.evaluation.usage import recorded_usage
from hastalipi.registry.ancestry import LINE_READER, Ancestor, unadapted_ancestor
from hastalipi.registry.bundle import MANIFEST
from hastalipi.registry.references import STARTER_FOLDER, fetch
from hastalipi.registry.registry import Decision, Registry
from hastalipi_tasks import ingest, promote
from hastalipi_tasks.align import align
from hastalipi_tasks.context import REPORT, steps
from hastalipi_tasks.evaluate import evaluate_bundle
from hastalipi_tasks.gating import judged_on
from hastalipi_tasks.plan import load_plan, make_plan
from hastalipi_tasks.report import write_report
from support.bundles import add_noise, changed_starter, worse_line_reader, write_transcribed
from support.making import write_pages, write_table, write_words

pytestmark = pytest.mark.slow
FULL = {"adaptation": {"below_words": 0}, "gate": {"most_milliseconds": 10_000}}


def plan_of(folder, sets, config=FULL):
    (folder / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    data = str(folder)
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    snapshot = ingest.keep_snapshot(data, read, ingest.validate_sets(data, read, "quick", None))
    return align(make_plan(snapshot, "quick", config))


def changed_plan(plan, **changes):
    summary = steps().summary(plan) | changes
    return steps().run("aligned-plan", 0, [plan], changes, lambda _: summary)


class Run(NamedTuple):
    model: str
    gate: str
    decision: Decision


def released(plan, folder):
    """Evaluate, register and gate the files in a folder, as if a run had trained them."""

    def work(space):
        shutil.copytree(folder, space.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(MANIFEST, "*.md"))
        return {"networks": {"recognizer": load_plan(plan).inherited["recognizer"]}, "adaptation": ""}

    bundle = steps().run("bundle", 0, [plan], str(folder), work)
    evaluation = evaluate_bundle(plan, bundle)
    model = promote.register(plan, bundle, evaluation, [], [])
    gate = promote.gate(plan, model, evaluation)
    return Run(model, gate, Decision.model_validate(steps().summary(gate)))


def report_of(run):
    return " ".join(steps().file(write_report(run.model, run.gate), REPORT).read_text("utf-8").split())


def test_a_gain_on_the_test_pages_is_promoted_and_no_model_reads_them_twice(tmp_path, caplog):
    write_pages(tmp_path / "pages", 5)
    write_transcribed(tmp_path / "pages/test", 5, seed=20)
    (tmp_path / "pages/train/4.gt.txt").write_text("ঝড়ঝঞ্ঝা ঘূর্ণিঝড়ে খণ্ডিত\nঢেঁকিছাঁটা ঐতিহ্যে ঋদ্ধ", encoding="utf-8")
    plan, registry = (
        changed_plan(plan_of(tmp_path, {"pages": {"path": "pages"}}), held_back=[]),
        Registry(steps().store),
    )

    worse = released(plan, changed_starter(tmp_path / "worse", lambda folder: worse_line_reader(folder, 0.42)))
    assert (promote.outcome(worse.model, worse.gate), promote.promote(worse.model, worse.gate)) == ("reject", False)
    assert [(each.name, each.units, each.unit) for each in worse.decision.sets] == [("pages/test", 5, "pages")]
    registry.promote("bangla", 1, "by hand")
    with caplog.at_level(logging.INFO):
        better = released(plan, STARTER_FOLDER)
    reading = [line for line in caplog.messages if line.startswith("read pages/test")]
    assert {line.partition(": ")[2] for line in reading} == {"already done"}
    assert (better.decision.rival, promote.promote(better.model, better.gate)) == ("bangla@1", True)
    card = (fetch(better.model).folder / "MODEL_CARD.md").read_text("utf-8")
    assert "come from the sets that gate it" in card
    assert "| pages | pages | training | 3 |" in card

    (used,) = recorded_usage(steps(), registry.resolve(better.model))
    assert (used.given, used.learnt, used.validated, used.held_out, used.unfit) == (10, 3, 1, 5, 1)
    for page in (report_of(better), models_page(registry)):
        assert "does not fit the image in 1 of 10" in page
        assert "<td>pages/test</td><td>5 pages</td>" in page

    assert promote.outcome(better.model, better.gate) == "unchanged"
    assert "has been the champion since" in promote.why_unchanged(better.model)
    registry.rollback("bangla", "a test")
    assert "It was rolled back on" in promote.why_unchanged(better.model)


def test_with_nothing_labelled_the_gate_rejects_and_the_report_shows_what_was_kept(tmp_path):
    write_pages(tmp_path / "pages", 2)
    plan = plan_of(tmp_path, {"pages": {"path": "pages"}})
    planned = load_plan(plan)
    kept = {"set": "pages", "pages": 2, "words_read": 200, "words_kept": 154, "lines": 6}
    ingested = steps().summary(planned.snapshot)
    ingested["snapshot"]["sets"]["pages"]["kind"] = "untranscribed"
    snapshot = steps().run("snapshot", 0, [], None, lambda _: ingested)
    alignment = steps().run("alignment", 0, [], None, lambda _: {"pages": [], "self_labelled": [kept]})
    inherited = {"inherited": planned.inherited, "settings": steps().summary(plan)["settings"], "parent": "starter"}
    first = steps().run("plan", 0, [snapshot], None, lambda _: inherited | {"snapshot": snapshot})
    labelled = steps().run(
        "aligned-plan", 0, [first, alignment], None, lambda _: steps().summary(first) | {"alignment": alignment}
    )
    run = released(labelled, STARTER_FOLDER)
    assert (run.decision.passed, "Correct about 100 lines" in run.decision.reasons[0]) == (False, True)
    assert "154 of 200 words were kept (77%)" in report_of(run)
    promote.promote(run.model, run.gate)
    assert "Correct about 100 lines" in models_page(Registry(steps().store))


def test_which_sets_judge_a_run(tmp_path):
    rows = write_words(tmp_path / "words", 7, 28)
    splits = {"w0": "train", "w1": "validation"}
    write_table(
        tmp_path / "words", [[*row, splits.get(row[2], "test")] for row in rows], ("file", "text", "writer", "split")
    )
    write_words(tmp_path / "judged", 1, 3, first_writer=10)
    write_words(tmp_path / "english", 1, 3, first_writer=20)
    sets = {
        "words": {"path": "words"},
        "judged": {"path": "judged", "role": "evaluation"},
        "english": {"path": "english", "role": "evaluation", "language": "en"},
    }
    found = judged_on(load_plan(plan_of(tmp_path, sets)))
    assert [(each.name, len(each.examples)) for each in found] == [
        ("judged", 3),
        ("words/test", 140),
        ("the hard set", 8),
    ]
    assert not {each.writer for each in found[-1].examples} & set(splits)

    few = [[*row, splits.get(row[2], "test")] for row in rows if row[2] <= "w2"]
    write_table(tmp_path / "words", few, ("file", "text", "writer", "split"))
    found = judged_on(load_plan(plan_of(tmp_path, {"words": sets["words"]})))
    assert [each.name for each in found] == ["the validation words", "words/test"]
    adapted = judged_on(load_plan(plan_of(tmp_path, {"words": sets["words"], "judged": sets["judged"]}, None)))
    assert [each.name for each in adapted] == ["its own 56 words, by cross-validation", "judged", "words/test"]


def test_forgetting_is_measured_against_the_first_ancestor_that_was_not_adapted(tmp_path):
    registry, done = Registry(steps().store), steps()

    def child(parent, adapted):
        """Register a model that continued from a parent, with the plan that such a run leaves."""
        number = len(registry.versions("bangla"))

        def inherit(space):
            shutil.copyfile(parent.line_reader, space.folder / "network.onnx")
            return {}

        inherited = done.run("inherited", 0, [], number, inherit)
        plan = done.run("plan", 0, [inherited], None, lambda _: {"inherited": {"sequence": inherited}})
        folder = changed_starter(
            tmp_path / str(number),
            lambda folder: add_noise(folder / LINE_READER, 0.01, number),
            metrics={"adapted": adapted},
            lineage={"parent": parent.name, "steps": {plan: 1}},
        )
        manifest = fetch(str(folder)).manifest
        version = registry.register(manifest, {name: folder / name for name in manifest.files})
        return Ancestor(version.reference, folder / LINE_READER)

    def ancestor(model):
        found = unadapted_ancestor(model, registry)
        return found.name, found.line_reader.read_bytes()

    starter = Ancestor("starter", STARTER_FOLDER / LINE_READER)
    twice = child(child(starter, True), True)
    retrained = child(twice, False)
    again = child(child(retrained, True), True)
    assert ancestor(twice) == ancestor(starter) == ("starter", starter.line_reader.read_bytes())
    assert ancestor(again) == ancestor(retrained) == ("bangla@3", retrained.line_reader.read_bytes())
    assert ancestor(again._replace(name="bangla@champion"))[0] == "bangla@3"
