"""Learning from pages that have no transcript."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from hastalipi.alignment.self_labelling import confident_runs
from hastalipi.errors import DataError
from hastalipi.registry.registry import Registry
from hastalipi.synthesis.written import WrittenLine
from hastalipi_tasks import adapt, bundle, evaluate, promote, sequence, speller
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import SELF_LABELLED
from hastalipi_tasks.plan import load_plan
from support.making import WORDS, page_image, write_pages
from support.planning import aligned_plan

ARCHIVE = {"path": "archive", "kind": "untranscribed"}
LINES = ["কবিতা সমুদ্র পাহাড়", "বাজার রাস্তা শহর"]
SHORT = {"self_training": {"schedule": {"epochs": 1, "samples": 32, "batch_size": 8}}}


@pytest.fixture
def archive(tmp_path):
    (tmp_path / "archive").mkdir()
    page_image(LINES)[0].save(tmp_path / "archive/page.png")
    return tmp_path


@given(st.lists(st.sampled_from(WORDS[:4]), min_size=1, max_size=8), st.sets(st.sampled_from(WORDS[:4])))
def test_doubtful_words_are_cut_out_of_a_line_together_with_their_ink(words, doubtful):
    ink = np.repeat(np.array([[WORDS.index(each) for each in words]], np.uint8), 5, axis=1)
    runs = list(confident_runs(WrittenLine(ink, words, range(0, ink.size + 1, 5)), doubtful))
    assert [piece for run in runs for piece in run.pieces] == [each for each in words if each not in doubtful]
    for run in runs:
        for at, piece in enumerate(run.pieces):
            assert run.run(at, at + 1).ink.tolist() == [[WORDS.index(piece)] * 5]


@pytest.mark.slow
def test_self_labels_are_trained_on_and_used_for_nothing_else(archive):
    write_pages(archive / "pages", 6)
    plan = load_plan(
        aligned_plan(archive, {"adaptation": {"below_words": 0}}, archive=ARCHIVE, pages={"path": "pages"})
    )
    materials, own = plan.materials(), set(" ".join(LINES).split())
    assert not plan.tunes_only
    assert [line.run().text for line in materials.line_sources().self_labelled] == LINES
    assert steps().summary(plan.alignment)["self_labelled"] == [
        {"set": "archive", "pages": 1, "words_read": 6, "words_kept": 6, "lines": 2}
    ]
    others = [
        *(word.text for split in ("train", "validation") for word in materials.words(split)),
        *(each.text for each in materials.hand().wholes),
        *materials.running_texts(),
    ]
    assert others
    assert not own & set(" ".join(others).split())


@pytest.mark.slow
def test_a_page_that_is_labelled_too_gets_no_self_label(archive):
    write_pages(archive / "pages", 2)
    Image.open(archive / "pages/train/1.png").save(archive / "archive/copy.png")
    plan = load_plan(aligned_plan(archive, archive=ARCHIVE, pages={"path": "pages"}))
    assert (plan.self_training, plan.adapting) == (True, True)
    assert [line.run().text for line in plan.materials().lines("train", SELF_LABELLED)] == LINES


@pytest.mark.slow
def test_with_nothing_labelled_a_model_is_trained_but_not_promoted(archive):
    plan = aligned_plan(archive, SHORT | {"most_int8_cost": None}, archive=ARCHIVE)
    planned = load_plan(plan)
    reader = sequence.train_sequence(plan, "")
    assert steps().record(reader).checksums != steps().record(planned.inherited["sequence"]).checksums
    networks = {name: each for name, each in planned.inherited.items() if name not in ("rest", "copies")}
    made = bundle.make_bundle(
        plan, networks | {"sequence": reader}, speller.build_speller(plan, ""), adapt.adapt(plan, reader)
    )
    assert not [name for name in steps().record(made).checksums if name.startswith("word_reader")]
    evaluation = evaluate.evaluate_bundle(plan, made)
    model = promote.register(plan, made, evaluation, [], [])
    decided = promote.gate(plan, model, evaluation)
    assert not promote.promote(model, decided)
    assert Registry(steps().store).current("bangla") is None
    assert any("lines" in reason and "orrect" in reason for reason in steps().summary(decided)["reasons"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "message"),
    [({"warm_start": "none"}, "reads already"), ({"self_training": {"least_confidence": 1}}, "read no word")],
)
def test_where_self_training_cannot_work_the_run_says_why(archive, config, message):
    with pytest.raises(DataError, match=message):
        aligned_plan(archive, config, archive=ARCHIVE)
