import unicodedata

import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.script import (
    Alphabet,
    Parts,
    from_drawn,
    join_parts,
    label_fault,
    normalize,
    split_graphemes,
    split_parts,
    to_drawn,
)
from support import making

anything = st.text("কতরযডঅািৌোঁ়্ৎং\u200c\u200d\u200b\ufeff a১", max_size=12)


@pytest.mark.parametrize(
    ("typed", "normal"),
    [
        ("বা\u09dcি", "বাড\u09bcি"),
        ("হ\u09df", "হয\u09bc"),
        ("ক\u09c7\u09beন", "ক\u09cbন"),
        ("ক\u09be\u09c7ন", "ক\u09cbন"),
        ("ন\u09c7\u09d7কা", "ন\u09ccকা"),
        ("অ\u09beম", "আম"),
        ("হঠাত\u09cd\u200d", "হঠাৎ"),
        ("দিক্\u200c\u200cচক্র", "দিক্\u200cচক্র"),
        ("র\u200c্যাব", "র\u200d্যাব"),
        ("\ufeff\u200b আমি\u200c\u00a0", "আমি"),
        ("চ\u0981\u09beদ", "চাঁদ"),
        ("ম\u09c1\u09c1খ", "মুখ"),
    ],
)
def test_keyboard_variants_become_one(typed, normal):
    assert normalize(typed) == normal


@pytest.mark.parametrize("word", ["উত্তর", "ফেব্রুয\u09bcারি", "কার্য", "র\u200d্যাব", "অ্যাসিড", "হ্যাঁ", "দুঃখ", "NA", "007", "?"])
def test_valid_labels_are_neither_altered_nor_refused(word):
    assert normalize(word) == word
    assert label_fault(word) is None


@given(anything)
def test_normal_form_is_nfc_and_settled(text):
    normal = normalize(text)
    assert unicodedata.is_normalized("NFC", normal)
    assert normalize(normal) == normal


@given(anything.map(normalize))
def test_any_text_survives_being_taken_apart(text):
    pieces = split_graphemes(text)
    assert "".join(pieces) == text
    assert [join_parts(split_parts(piece)) for piece in pieces] == pieces


@given(making.parts)
def test_parts_round_trip(parts):
    assert split_parts(join_parts(parts)) == parts


@given(making.words)
def test_drawn_order_round_trips(word):
    assert from_drawn(to_drawn(word)) == word


@given(st.lists(st.sampled_from(["ি", "ে", "া", "ক", "র", "র্", "্য", "্ষ", "্", "ঁ", "অ", "।"]), max_size=8))
def test_any_tokens_decode_to_normal_text(tokens):
    assert normalize(from_drawn(tokens)) == from_drawn(tokens)


def test_graphemes_parts_and_tokens_of_known_words():
    assert split_graphemes("কর্মক্ষেত্রে,") == ["ক", "র্ম", "ক্ষে", "ত্রে", ","]
    assert split_parts("ন্দ্রী") == Parts("ন্দ", "ী", "্র")
    assert split_parts("র্য") == Parts("য", "", "র্")
    assert split_parts("র\u200d্যা") == Parts("র", "া", "্য")
    assert to_drawn("ক\u09cbর্টি") == ["ে", "ক", "া", "ি", "ট", "র্"]
    assert to_drawn("and") == ["a", "n", "d"]


def test_a_grown_alphabet_keeps_its_numbers():
    small = Alphabet().grown(["মন"])
    large = small.grown(["কলম"])
    assert large.encode("মন") == small.encode("মন")
    assert large.decode(large.encode("কলম")) == "কলম"


@pytest.mark.parametrize(
    ("label", "cause"),
    [
        ("evsjv", "Bijoy"),
        ("Avwg", "Bijoy"),
        ("à¦›à¦¾", "mojibake"),
        ("???", "lost its letters"),
        ("া", "lone vowel sign"),
        ("", "empty"),
    ],
)
def test_damaged_labels_are_named(label, cause):
    assert cause in label_fault(normalize(label))


@pytest.mark.parametrize("label", ["victory", "have", "solve", "Dhaka", "COVID", "Govt.", "Pvt. Ltd."])
def test_english_is_not_taken_for_bijoy(label):
    assert label_fault(label) is None


def test_all_bengaliai_graphemes_round_trip_and_match_their_classes(real_data):
    columns = ["grapheme", "grapheme_root", "vowel_diacritic", "consonant_diacritic"]
    table = pq.read_table(sorted(map(str, (real_data / "bengaliai").glob("*.parquet"))), columns=columns)
    rows = {tuple(row.values()) for row in table.group_by(columns).aggregate([]).to_pylist()}
    assert len({row[0] for row in rows}) == 1295
    pairs = set()
    for text, *numbers in rows:
        assert join_parts(split_parts(text)) == from_drawn(to_drawn(text)) == normalize(text) == text
        pairs |= set(zip(range(3), numbers, split_parts(text), strict=True))
    assert len(pairs) == 168 + 11 + 8
