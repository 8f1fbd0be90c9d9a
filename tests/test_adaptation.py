"""Adapting to one hand, and the gate's ways with few writers."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from hastalipi.adaptation.forgetting import best_paths, drift, synthetic_words
from hastalipi.adaptation.hand import Hand
from hastalipi.adaptation.tuning import Tuner
from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.gate import Contest, Drift, decide
from hastalipi.evaluation.page_scores import by_lines, page_text
from hastalipi.evaluation.scores import edits
from hastalipi.reading.language.own_words import save_own_words
from hastalipi.reading.spelling.speller import Speller
from hastalipi.settings.workflow import GateSettings, load_settings
from support.making import WORDS, word


def decided(own, rival, **more):
    """With so many errors in each of some lines of eight words."""
    labels = ["কখ " * 8] * len(own)
    own, rival = (["গগ " * count + "কখ " * (8 - count) for count in counts] for counts in (own, rival))
    return decide(Contest(labels, [""] * len(labels), own, own, "starter", rival, 1, 1, [], **more), GateSettings())


def test_the_gate_rejects_a_model_that_has_learnt_its_few_words_by_heart(starter, tmp_path):
    hand, parent = Hand(words=[word(text) for text in WORDS[:3]]), starter.folder / "sequence.onnx"
    tuner, others = Tuner(parent, hand, lines=False), synthetic_words(Speller(starter.folder).context.words)[:120]
    usual, passed = load_settings("cpu").adaptation.schedule.model_copy(update={"samples": 120, "batch_size": 8}), []
    for rate in (usual.learning_rate / 4, 20 * usual.learning_rate):
        tuner.save(
            [tuner.tuned("test", hand, usual.model_copy(update={"learning_rate": rate}), 2)], 1, tmp_path / "child"
        )
        decision = decided([0] * 20, [1] * 20, drifts={"sequence": drift(parent, tmp_path / "child", others)})
        passed.append(decision.passed)
    assert passed == [True, False]
    assert [reason[:26] for reason in decision.reasons if "Failed" in reason] == ["Failed: Forgetting check, "]


def test_the_guard_reads_so_many_words_that_their_choice_does_not_decide(starter, tmp_path):
    hand, parent = Hand(words=[word(text) for text in WORDS]), starter.folder / "sequence.onnx"
    tuner, others = Tuner(parent, hand, lines=False), synthetic_words(Speller(starter.folder).context.words)
    usual = load_settings("cpu").adaptation.schedule.model_copy(update={"samples": 480})
    tuner.save([tuner.tuned("test", hand, usual, 2)], 1, tmp_path / "child")
    labels = [each.text for each in others]
    before, after = (edits(labels, best_paths(network, others)) for network in (parent, tmp_path / "child"))
    standard_error = np.linalg.norm(after - before) / before.sum()
    assert 0 < standard_error < GateSettings().most_drift / 10


@pytest.mark.parametrize(
    ("drifted", "passed"), [((0.091, 0.108, 0.057), True), ((0.091, 0.139, 0.08), False), ((0.091, 0.1, 0.1), False)]
)
def test_the_guard_allows_for_print_being_forgotten_before_any_hand(drifted, passed):
    assert decided([0] * 20, [1] * 20, drifts={"word_reader": Drift(*drifted)}).passed == passed


def test_with_too_little_the_gate_says_how_much_more_and_that_is_enough():
    own, rival = [0, 1, 1, 0, 2, 1], [1, 0, 2, 1, 1, 2]
    decision = decided(own, rival)
    more = int(decision.reasons[0].partition("needs about ")[2].split()[0])
    times = 1 + -(-more // 48)
    assert (decision.passed, times < 12, decided(own * times, rival * times).passed) == (False, True, True)


def test_a_clear_loss_and_a_flawless_rival_ask_for_no_more_of_the_same():
    assert "more words" not in decided([3] * 40, [1] * 40).reasons[0]
    assert "reads all of this rightly" in decided([0] * 4, [0] * 4).reasons[0]


@given(st.lists(st.text("কখ।", min_size=1, max_size=4), min_size=1, max_size=30), st.text("কখগ ", max_size=60))
def test_cutting_a_page_into_lines_keeps_its_text_and_its_errors(words, reading):
    transcript = "".join(each + (" " if at % 3 else "\n") for at, each in enumerate(words, start=1))
    labels, pieces = by_lines(transcript, [reading])
    assert ("".join(labels), "".join(pieces)) == (page_text(transcript), reading)
    assert sum(map(Levenshtein.distance, labels, pieces)) == Levenshtein.distance(page_text(transcript), reading)


@pytest.mark.parametrize(("pages", "whole"), [("aaabbbccd", True), ("aaaaaaaab", False), ("aaaaaaaaa", False)])
def test_folds_are_even_and_keep_pages_whole_where_they_can(pages, whole):
    folds = Hand(words=[Specimen(np.ones((2, 2), np.uint8), "ক", writer=page) for page in pages]).folds(3)
    assert sorted(map(folds.count, range(3))) == [3, 3, 3]
    assert (len(set(zip(pages, folds, strict=True))) == len(set(pages))) == whole


def test_a_users_own_word_becomes_known_and_others_stay_as_they_were(starter, tmp_path):
    folder, texts = shutil.copytree(starter.folder, tmp_path / "model"), ["ঢমরুল", "আকাশ"]
    save_own_words({texts[0]: 3}, folder)
    (before, _), (after, listed) = Speller(starter.folder).priors(texts), Speller(folder).priors(texts)
    assert (after[0] > before[0] + 5, after[1] == before[1], listed.all()) == (True, True, True)
