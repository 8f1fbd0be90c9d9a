import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from hastalipi.reading.assembly.foreign_words import _foreign_runs, placeholder
from hastalipi.reading.assembly.page_assembly import Block
from hastalipi.reading.results import Line, Word
from hastalipi.reading.tables.labels import with_whole_numbers
from hastalipi.reading.tables.ruling import find_ruling
from support.hands import BLUE, FontHand, Paper, photographed, printed
from support.registers import blank_form, filled_form

HAND, NUMBER = FontHand(), "০১৭২৩৪৫৬৮০২"


def is_nearly(found, right):
    return len(found) == len(right) and Levenshtein.distance(found, right) <= 1


@pytest.mark.parametrize(("level", "gap", "shift"), [("auto", 0, 16), ("line", 0, 1), ("auto", 10, 16)])
def test_digit_boxes_give_their_digits(starter, level, gap, shift):
    paper = Paper(900, 110)
    for at, digit in enumerate([*NUMBER, ""]):
        left = 20 + at * (60 + gap)
        paper.box(left, 24, left + 60, 84)
        if digit:
            paper.put(HAND.write(digit, 52), left + shift, 54, BLUE)
    assert is_nearly(starter.read(paper.image(), level=level).text, NUMBER)


@pytest.mark.parametrize(("count", "gap"), [(2, 16), (4, 40), (6, 60)])
def test_rows_of_digit_boxes_whose_walls_line_up_are_numbers_and_no_table(starter, count, gap):
    paper, numbers = Paper(900, 80 + count * (60 + gap)), [NUMBER[row % 3 :] for row in range(count)]
    for row, number in enumerate(numbers):
        top = 40 + row * (60 + gap)
        paper.box(60, top, 60 + 60 * len(number), top + 60, cells=len(number))
        for at, digit in enumerate(number):
            paper.put(HAND.write(digit, 46), 76 + 60 * at, top + 30, BLUE)
    (page,) = starter.read(paper.image()).pages
    assert (len(page.lines), page.tables) == (count, ())
    assert all(map(is_nearly, page.text.splitlines(), numbers)), page.text


@pytest.mark.parametrize(("step", "length"), [(7, 3), (12, 3), (16, 9)])
def test_a_dotted_line_is_erased_and_the_writing_on_it_is_not(step, length):
    plain = Paper(1400, 200)
    plain.put(printed("নাম:"), 40, 100)
    plain.put(HAND.write("আমার রহিম", 50), 420, 82, BLUE)
    writing = (255 - np.asarray(plain.image().convert("L"))) > 96
    plain.dots(150, 1300, 112, step, length)
    ruling = find_ruling(255 - np.asarray(plain.image().convert("L")))
    assert np.count_nonzero((ruling.ink > 96) != writing) < 0.03 * np.count_nonzero(writing)


def test_labels_stay_with_their_values(starter):
    rng = np.random.default_rng(0)
    blank, fields = blank_form(rng, ("name", "phone", "born", "amount", "remark"))
    image, right = filled_form(blank, fields, HAND, rng, empty=0)
    (page,) = starter.read(photographed(image, rng)).pages
    assert (len(page.lines), page.tables) == (1 + len(fields), ())
    for line, value in zip(page.lines[1:], right.values(), strict=True):
        assert Levenshtein.distance(line.text.rpartition(":")[2].strip(), value) <= 2


@pytest.mark.parametrize("gap", [40, 300])
def test_an_english_label_leaves_the_number_after_it_whole(starter, gap):
    paper, label = Paper(1300, 130), printed("মোবাইল (Mobile):")
    paper.put(label, 60, 65)
    paper.put(HAND.write(NUMBER, 50), 60 + label.shape[1] + gap, 62, BLUE)
    *_, english, number = starter.read(paper.image()).text.split()
    assert english == "(Mobile):"
    assert is_nearly(number, NUMBER)


def words_of(text):
    """Words that touch one another where the text has | between them, and stand apart where it has a space."""
    words, x = [], 0
    for group in text.split():
        for piece in group.split("|"):
            box = (x, 0, x + 20, 30)
            words.append(placeholder(box) if piece == "x" else Word(piece, piece, 0.9, box))
            x += 21
        x += 30
    return words


def test_the_marks_that_touch_a_foreign_word_are_read_with_it():
    words = words_of("নাম (|x , x|)|: - ১২ x|।")
    assert [word.text for word, own in zip(words, _foreign_runs(words, True), strict=True) if not own] == [
        "নাম",
        "-",
        "১২",
        "।",
    ]


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("টাকা: ৪৯, ২৫০/-", "টাকা: ৪৯,২৫০/-"),
        ("তারিখঃ ১২/ ০৩/ ২৪", "তারিখঃ ১২/০৩/২৪"),
        ("উত্তর: ১২, ১৫", "উত্তর: ১২, ১৫"),
        ("উত্তর: ১২ ১৫০", "উত্তর: ১২ ১৫০"),
        ("পাতা ৪৯, ২৫০", "পাতা ৪৯, ২৫০"),
    ],
)
def test_a_number_after_a_label_is_one_word(text, right):
    assert with_whole_numbers(Block((Line(tuple(words_of(text))),))).lines[0].text == right


@pytest.mark.parametrize("gap", [40, 70, 150, 300])
@pytest.mark.parametrize("amount", ["৫২০", "২৮৬৫"])
def test_two_numbers_that_stand_apart_are_not_joined(starter, amount, gap):
    paper, first = Paper(1200, 160), HAND.write(amount, 48)
    paper.put(first, 40, 80, BLUE)
    paper.put(HAND.write(NUMBER, 48), 40 + first.shape[1] + gap, 80, BLUE)
    assert list(map(len, starter.read(paper.image(), level="line").text.split())) == [len(amount), len(NUMBER)]


@pytest.mark.parametrize("pitch", [45, 65])
def test_digits_that_are_evenly_spread_stay_one_number(starter, pitch):
    paper = Paper(900, 160)
    for at, digit in enumerate(NUMBER):
        paper.put(HAND.write(digit, 48), 40 + pitch * at, 80, BLUE)
    assert is_nearly(starter.read(paper.image(), level="line").text, NUMBER)
