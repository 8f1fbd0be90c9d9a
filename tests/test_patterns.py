from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.reading.assembly.page_assembly import Block
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.results import Line, Word
from hastalipi.reading.tables.cell_reader import _is_in_doubt
from hastalipi.reading.tables.columns import column_patterns, running_numbers, script_of
from hastalipi.reading.tables.patterns import WESTERN, amount_pattern, date_pattern, digits_pattern
from hastalipi.script import Alphabet
from hastalipi.script.letters import DIGITS

ALPHABET = Alphabet((*DIGITS, *"/-।ও "))


def lattice_of(*frames):
    """Each frame is a token, or the chances of several. A blank frame follows each."""
    chances = np.full((2 * len(frames), len(ALPHABET)), 1e-9)
    chances[1::2, 0] = 1
    for at, frame in enumerate(frames):
        for token, chance in ({frame: 1} if isinstance(frame, str) else frame).items():
            chances[2 * at, ALPHABET.classes.get(token, 0)] = chance
    return Lattice(np.log(chances).astype(np.float32), ALPHABET)


def best(pattern, *frames):
    return pattern.search(pattern.prepared(lattice_of(*frames)), DIGITS)[:1]


def test_a_number_has_no_letters_and_has_its_length():
    frames = ["০", {"ও": 0.8, "৩": 0.2}, "-", {"": 0.7, "১": 0.3}, "৫", "৫"]
    assert [best(digits_pattern(length), *frames) for length in (None, 5, 9)] == [["০৩৫৫"], ["০৩১৫৫"], []]


def test_a_date_is_a_day_that_exists():
    assert best(date_pattern(), {"৩": 0.7, "২": 0.3}, "৮", "।", "০", "২", "/", "২", "৪") == ["২৮/০২/২৪"]


@pytest.mark.parametrize("text", ["২৯/০২/২০২৪", "1-2-99", "2024-12-31", "৩১.০২.১৪৩১"])
def test_dates(text):
    assert date_pattern().matches(text)


@pytest.mark.parametrize("text", ["২৯/০২/২০২৩", "12/13/24", "00/01/24", "1/2-99", "১২/০৩/৩০২৪", "৩১.০৭.১৪৩১"])
def test_what_is_no_date(text):
    assert not date_pattern().matches(text)


def test_a_date_in_boxes_has_no_separators():
    assert [date_pattern(8).matches(text) for text in ("১২০৭১৯৭০", "১২১৭১৯৭০")] == [True, False]


def test_amounts():
    assert all(map(amount_pattern().matches, ["৫", "৪৯,২৫০/-", "১,২০,০০০", "1,200,000", "৳১২.৫০", "৫০০/="]))
    assert not any(map(amount_pattern().matches, ["", "১২,১৫", "/-", "১.২.৩", "৫০০ক"]))


@given(st.integers(0, 9999), st.integers(1, 3))
def test_the_search_finds_the_likeliest_text_of_its_pattern(seed, length):
    chances = np.random.default_rng(seed).dirichlet([3, 1, 1], 5)
    lattice = Lattice(np.log(chances).astype(np.float32), Alphabet(("০", "১")))
    texts = ["".join(each) for each in product("০১", repeat=length)]
    assert digits_pattern(length).search(lattice, DIGITS)[0] == texts[lattice.likelihoods(texts).argmax()]


def test_a_column_has_the_pattern_of_most_of_its_cells():
    assert column_patterns(["তারিখ", "১২/০৩/২৪", "১৩/০৩/২৪", "১৪৭০৩/২৪", ""]) == [date_pattern()]
    assert column_patterns(["মোবাইল", "০১৭১২৩৪৫৬৭৮", "০১৮১২৩৪৫৬৭৮", "০১৯১২৩ও৫৬৭"])[0] == digits_pattern(11)
    assert column_patterns(["টাকা", "৫০০/-", "১,২০০", "ও০০"]) == [amount_pattern()]
    assert column_patterns(["নাম", "রহিম", "করিম", "১২"]) == []
    assert [script_of(each) for each in (["১২", "৩4"], ["12", "3৪"], ["১2"])] == [DIGITS, WESTERN, None]


def test_running_numbers_run():
    assert running_numbers(["ক্রমিক", "০১", "০২", "ও", "০৪।", "০৫"]) == [None, "০১", "০২", "০৩", "০৪", "০৫"]
    assert running_numbers(["৫", "২", "৯", "৩"]) == [None] * 4


@pytest.mark.parametrize(("mark", "expected", "again"), [("?", "২", True), ("-", "২", False), ("?", None, False)])
def test_a_mark_is_read_again_only_if_it_may_be_the_running_number(mark, expected, again):
    cell = Block((Line((Word(mark, mark, 0.8, (0, 0, 9, 9)),)),))
    assert _is_in_doubt(cell, expected) == again
