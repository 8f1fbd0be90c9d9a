from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.export.text import plain_text
from hastalipi.reading.paragraphs import with_paragraphs
from support.results import line_at, register, turned, typeset

FULL = "আমার সোনার বাংলা আমি তোমায় ভালোবাসি চিরদিন"
ENDED = FULL + "।"
INDENTED = "     " + FULL[5:]


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize(
    ("rows", "sizes"),
    [
        ([FULL, ENDED, FULL, FULL], [4]),
        ([FULL, FULL, "", FULL, FULL], [2, 2]),
        ([FULL, "", "", FULL], [1, 1]),
        ([INDENTED, ENDED, INDENTED, FULL], [2, 2]),
        ([FULL, "আমার বাংলা", FULL, FULL], [2, 2]),
        ([FULL, FULL[:28] + "।", FULL, FULL], [2, 2]),
        ([FULL, FULL[:32], FULL, FULL], [4]),
        (["১) " + FULL, ENDED, "২) " + FULL], [2, 1]),
        ([ENDED, "১৯৭১ " + FULL[5:], FULL], [3]),
        ([" " * 2 * row + ENDED for row in range(6)], [6]),
    ],
    ids=["none", "gap", "gap alone", "indent", "short", "ended", "ragged", "list", "year", "drifting margin"],
)
def test_where_paragraphs_start(rows, sizes, turns):
    page = typeset(rows)
    for _ in range(turns):
        page = turned(page)
    assert list(map(len, with_paragraphs(page).paragraphs)) == sizes


def test_a_word_between_the_lines_ends_no_paragraph():
    page = typeset([FULL] * 5)
    lines = (*page.lines[:2], line_at("নদী", 200, 162), *page.lines[2:])
    assert with_paragraphs(replace(page, lines=lines, blocks=())).paragraphs == ((0, 1, 2, 3, 4, 5),)


def test_each_cell_is_a_paragraph():
    assert with_paragraphs(register()).paragraphs == ((0,), (1,), (2, 3), (4,), (5,), (6,))


@pytest.mark.parametrize(
    ("end", "start", "joined"),
    [
        ("বিদ্যা-", "লয়ে", "বিদ্যালয়ে"),
        ("লাই-", "-ব্রেরি", "লাইব্রেরি"),
        ("গিয়েছি-", "লেন।", "গিয়েছিলেন।"),
        ("নারী-", "স্বাধীনতা,", "নারী-স্বাধীনতা,"),
        ("-", "নদী", "- নদী"),
        ("সাল-", "১৯৭১", "সাল- ১৯৭১"),
        ("Govern-", "ment", "Government"),
    ],
)
def test_a_hyphenated_word_is_joined_and_a_compound_keeps_its_hyphen(end, start, joined):
    lexicon = {"গিয়েছি", "লেন", "গিয়েছিলেন", "নারী", "স্বাধীনতা", "বিদ্যা"}
    page = with_paragraphs(typeset([f"{FULL} {end}", f"{start} {FULL}"]), lexicon.__contains__)
    assert plain_text(page, paragraphs=True) == f"{FULL} {joined} {FULL}"
    assert plain_text(page) == f"{FULL} {end}\n{start} {FULL}"


@given(st.lists(st.tuples(st.sampled_from([FULL, ENDED, "নদী-", "-"]), st.integers(0, 900), st.integers(0, 900))))
def test_any_lines_are_each_in_one_paragraph_and_no_letter_is_lost(placed):
    page = with_paragraphs(replace(typeset([]), lines=tuple(line_at(*each) for each in placed)))
    assert [index for paragraph in page.paragraphs for index in paragraph] == list(range(len(placed)))
    letters = ["".join(text.replace("-", "").split()) for text in (plain_text(page, paragraphs=True), page.text)]
    assert letters[0] == letters[1]
