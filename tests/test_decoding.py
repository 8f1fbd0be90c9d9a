"""Lattices, the lexicon and the choice among candidates, on lattices made by hand."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.errors import DataError
from hastalipi.reading.calibration import Calibration
from hastalipi.reading.ctc.beam_search import best_texts
from hastalipi.reading.ctc.lattice import Lattice, best_path, likelihoods
from hastalipi.reading.decoding.rescoring import decode, fused_evidence, pooled_candidates, rescore
from hastalipi.reading.language.bigrams import BigramModel
from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.reading.language.letter_model import LetterModel
from hastalipi.reading.language.lexicon import Lexicon
from hastalipi.reading.language.word_lists import WordList
from hastalipi.reading.loading import load_model
from hastalipi.reading.recognition import Recognition
from hastalipi.script import Alphabet, to_drawn
from hastalipi.settings.workflow import SpellerSettings
from hastalipi.training.language_modelling import context_model, word_models
from support import making

KNOWN = {"কলম": 0.3, "গরম": 0.2, "ভাত": 0.2, "হাত": 0.2, "খাই": 0.05, "ধুই": 0.05}
ALPHABET = Alphabet().grown([*KNOWN, "ন১২।প"])


def random_lattice(seed, frames=5):
    return Lattice(
        np.log(np.random.default_rng(seed).dirichlet([0.6] * 3, frames) + 1e-9).astype(np.float32), Alphabet(("a", "b"))
    )


def spelled(text, alphabet=ALPHABET, doubt=None):
    """A lattice that shows a text. `doubt` gives, for a token, another that it may be and the chance of that."""
    tokens = to_drawn(text)
    frames = np.full((2 * len(tokens) + 1, len(alphabet)), 1e-7)
    frames[::2, 0] = 1
    for frame, token in zip(frames[1::2], tokens, strict=True):
        other, chance = (doubt or {}).get(token, (token, 0))
        frame[alphabet.classes[token]] = 1 - chance
        frame[alphabet.classes[other]] += chance
    return Lattice(np.log(frames).astype(np.float32), alphabet)


def chosen(language, sequence, hybrid=None):
    rough = Calibration()
    first = decode(
        "sequence", [Recognition(None, sequence, sequence, (0, 1))], language, rough.weights("sequence", True)
    )
    if not hybrid:
        return first[0]
    texts, evidence = pooled_candidates(first, [hybrid], language), fused_evidence(first, [[sequence]], [[hybrid]])
    return replace(rescore(first, texts, evidence, language)[0], weights=rough.weights("fused", True))


@pytest.fixture(scope="module")
def speller(tmp_path_factory):
    folder = tmp_path_factory.mktemp("speller")
    corpus = ["গরম ভাত খাই", "কলম হাত ধুই", "আজ বই পড়ি", "কাল নদী দেখি"] * 300
    vectors = context_model(corpus, SpellerSettings(epochs=20))
    LanguageModel.save(folder, *word_models(KNOWN), vectors, BigramModel.of(corpus, 1000))
    return LanguageModel(folder)


@given(st.integers(0, 10_000))
def test_likelihoods_are_the_sums_over_all_paths(seed):
    lattice, sums = random_lattice(seed), defaultdict(float)
    for path in itertools.product(range(3), repeat=5):
        sums[lattice.alphabet.decode(best_path(np.eye(3)[list(path)]))] += math.exp(
            lattice.frames[range(5), path].sum()
        )
    np.testing.assert_allclose(np.exp(lattice.likelihoods(list(sums))), list(sums.values()), rtol=1e-4)
    assert lattice.likelihoods(["aaaa"])[0] < -600
    assert max(sums, key=sums.get) in best_texts([lattice], 8)[0]


@given(st.integers(0, 10_000))
def test_a_wide_search_ranks_words_by_their_likelihood(seed):
    lattice, words = random_lattice(seed), ["a", "b", "aa", "ab", "ba", "aba", "bab"]
    found = Lexicon.of(dict.fromkeys(words, 1.0)).search([lattice], 0, width=99)[0]
    assert sorted(found) == sorted(words)
    assert np.diff(lattice.likelihoods(found)).max() < 1e-4


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(1, 12)), min_size=2, max_size=6))
def test_words_decoded_together_come_out_as_each_does_alone(drawn):
    lattices = [random_lattice(*each) for each in drawn]
    lexicon = Lexicon.of({"a": 0.4, "ab": 0.3, "abb": 0.2, "baba": 0.1})
    texts = best_texts(lattices, 3)
    assert texts == [best_texts([each], 3)[0] for each in lattices]
    assert lexicon.search(lattices, 0.5) == [lexicon.search([each], 0.5)[0] for each in lattices]
    for each, own, scores in zip(lattices, texts, likelihoods(lattices, texts), strict=True):
        np.testing.assert_allclose(scores, each.likelihoods(own))


@given(making.words)
def test_a_clear_lattice_reads_and_aligns_as_its_text(text):
    lattice = spelled(text, Alphabet().grown([text]))
    assert lattice.text() == best_texts([lattice], 1)[0][0] == text
    assert lattice.align(text) == [2 * index + 1.5 for index in range(len(to_drawn(text)))]
    assert lattice.align(text * 4) is None


@given(st.lists(making.words, min_size=1, max_size=12, unique=True))
def test_a_lexicon_holds_exactly_its_words_and_finds_each(words):
    words = [word for word in words if not set(word) & set("।,")] or ["ক"]
    probabilities = {word: 1 / rank for rank, word in enumerate(words, start=2)}
    lexicon = Lexicon.of(probabilities)
    assert lexicon.probabilities() == pytest.approx(probabilities, rel=0.06)
    for word in words:
        assert lexicon.log_probability(word) == pytest.approx(math.log(probabilities[word]), abs=0.06)
        assert lexicon.log_probability(word + "x") == -math.inf
        assert lexicon.search([spelled(word, lexicon.alphabet)], 0.5)[0][0] == word


def test_the_letter_model_is_a_distribution_that_prefers_what_it_saw():
    alphabet = Alphabet(("a", "b"))
    model = LetterModel.of(["ab", "abb", "aab", "b"], alphabet)
    texts = ["".join(letters) for length in range(11) for letters in itertools.product("ab", repeat=length)]
    assert 0.98 < np.exp(model.log_probabilities(texts)).sum() < 1.001  # The rest belongs to longer texts.
    assert np.subtract(*model.log_probabilities(["aabb", "baba"])) > 0


def test_a_doubtful_letter_is_corrected_and_the_punctuation_stays(speller):
    choice = chosen(speller, sequence=spelled("কনম।", doubt={"ন": ("ল", 0.3)}))
    assert (choice.raw, choice.text) == ("কনম।", "কলম।")


def test_a_stop_that_may_be_a_letter_is_also_tried_as_that(speller):
    assert speller.fits([spelled("কল।", doubt={"।": ("ম", 0.01)})], ["কল।"]) == [["কলম।", "কলম"]]


def test_a_clearly_written_unknown_word_wins(speller):
    assert chosen(speller, sequence=spelled("কনম")).text == "কনম"


def test_a_number_is_not_turned_into_letters_and_format_1_offers_nothing_else(speller, tmp_path):
    lattice = spelled("১২", doubt={"১": ("ক", 0.49), "২": ("ম", 0.49)})
    assert chosen(speller, sequence=lattice).text == "১২"
    LanguageModel.save(tmp_path, *word_models(KNOWN), speller.context)
    assert chosen(load_model(tmp_path).language_model, sequence=lattice).texts == ["১২"]


def test_a_second_view_settles_what_the_first_leaves_open(speller):
    torn = spelled("ভাত", doubt={"ভ": ("হ", 0.45)})
    assert chosen(speller, sequence=torn).text == "ভাত"
    assert chosen(speller, sequence=torn, hybrid=spelled("হাত")).text == "হাত"


def test_neighbours_favour_the_word_that_goes_with_them(speller):
    assert speller.context.fits(["ভাত", "হাত"], ["গরম", "খাই"]).argmax() == 0
    assert speller.context.fits(["ভাত", "হাত"], ["কলম", "ধুই"]).argmax() == 1
    assert not speller.context.fits(["ভাত", "অচেনা"], ["অজানা"]).any()


def test_a_word_list_restricts_the_reading_even_to_letters_never_learnt():
    places = WordList(["ঢাকা", "কলম পুর", "", "খুলনা"])
    assert places.entry(chosen(places, sequence=spelled("কলমপর")).text) == "কলম পুর"
    assert chosen(places, sequence=spelled("ভাকা")).text == "ঢাকা"


@pytest.mark.parametrize(("entries", "cause"), [(["ঢাকা", "evsjv"], "row 2: .*Bijoy"), ([" "], "no words")])
def test_a_bad_word_list_is_refused(entries, cause):
    with pytest.raises(DataError, match=cause):
        WordList(entries)
