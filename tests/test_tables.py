import csv

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from hastalipi.imaging.ink import find_ink
from hastalipi.reading.results import Cell, Table
from hastalipi.reading.tables.grid import Place, merged_places
from hastalipi.reading.tables.page import _is_register
from hastalipi.reading.tables.ruling import find_ruling
from support.hands import BLUE, FontHand, Paper, photographed, printed
from support.making import WORDS
from support.registers import register

HAND = FontHand()
XS, YS = [60, 420, 700, 940], [60, 140, 220, 300, 380]


def ink_of(paper):
    return find_ink(np.asarray(paper.image().convert("L")))


def ruled(xs=XS, ys=YS, size=(1000, 440)):
    paper = Paper(*size)
    for x in xs:
        paper.line((x, ys[0]), (x, ys[-1]))
    for y in ys:
        paper.line((xs[0], y), (xs[-1], y))
    return paper


def write(paper, rows, middles, xs=XS):
    for row, middle in zip(rows, middles, strict=True):
        for text, x in zip(row, xs, strict=False):
            if text:
                paper.put(HAND.write(text, 40), x + 20, middle, BLUE)
    return paper


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


def assert_nearly(found, right):
    """The same grid with the same empty cells. Another model may misread a few characters."""
    assert [[bool(text) for text in row] for row in found] == [[bool(text) for text in row] for row in right]
    pairs = [pair for rows in zip(found, right, strict=True) for pair in zip(*rows, strict=True)]
    assert sum(Levenshtein.distance(*pair) for pair in pairs) <= 0.08 * sum(len(text) for _, text in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("style", ["closed", "open", "broken", "touching", "merged", "unruled"])
def test_a_photographed_register_is_read_cell_by_cell(starter, style):
    rng = np.random.default_rng(1)
    image, right = register(HAND, rng, style, ("text", "date", "amount"), rows=5)
    (page,) = starter.read(photographed(image, rng)).pages
    (table,) = page.tables
    assert_nearly(texts(table), right)
    assert table.rows[-1][0].column_span == (2 if style == "merged" else 1)
    assert page.text == f"{page.lines[0].text}\n{table.text}"
    assert table.lines == tuple(range(1, len(page.lines)))
    for cell in (cell for row in table.rows for cell in row if cell.text):
        x0, y0, x1, y1 = page.lines[cell.lines[0]].box
        assert cell.box[0] < (x0 + x1) / 2 < cell.box[2]
        assert cell.box[1] < (y0 + y1) / 2 < cell.box[3]


@pytest.mark.slow
@pytest.mark.parametrize("turn", [90, 180])
def test_a_turned_register_of_numbers_is_read_upright(starter, turn):
    image, right = register(HAND, np.random.default_rng(2), "closed", ("date", "digits"), rows=5)
    (page,) = starter.read(image.rotate(turn, expand=True)).pages
    assert page.rotation == turn
    assert_nearly(texts(page.tables[0]), right)


def test_a_cell_holds_several_lines_and_text_stays_above_and_below_its_table(starter):
    paper = ruled(ys=[120, 280, 440], size=(1000, 560))
    write(paper, [["আমার দেশ", "নদী", "১২০"], ["সোনার বাংলা"], ["আকাশ", "", "৩৫০"]], [165, 235, 360])
    write(paper, [["আমার সোনার বাংলা"], ["আকাশ বাতাস নদী"]], [60, 500])
    (page,) = starter.read(paper.image()).pages
    assert_nearly(texts(page.tables[0]), [["আমার দেশ সোনার বাংলা", "নদী", "১২০"], ["আকাশ", "", "৩৫০"]])
    assert page.tables[0].rows[0][0].lines == (1, 2)
    assert [len(block) for block in page.blocks] == [1, 6, 1]


def test_a_ledger_gets_a_row_for_each_entry():
    paper = write(ruled(ys=[60, 120, 400]), [["নাম", "দেশ", "১২০"]] * 5, [90, 160, 225, 290, 355])
    (table,) = find_ruling(ink_of(paper)).tables
    assert table.grid.shape == (5, 3)
    assert all(table.strips)


def test_columns_drawn_on_notebook_lines_end_where_their_rules_do():
    paper = Paper(1100, 700)
    for y in range(60, 700, 80):
        paper.line((0, y), (1097, y), colour=(130, 150, 200))
    for x in XS:
        paper.line((x, 140), (x, 380), 3, BLUE)
    (table,) = find_ruling(ink_of(write(paper, [["আমার", "দেশ", "১২০"]] * 3, [180, 260, 340]))).tables
    assert table.grid.shape == (3, 3)


def test_a_stroke_that_crosses_a_rule_stays_whole_and_in_its_own_cell():
    paper, word = write(ruled(), [["আমার", "দেশ", "১২০"]] * 2, [100, 340]), HAND.write("বিদ্যালয়", 48)
    paper.put(word, XS[1] - 8, YS[2] + 8 - len(word) / 2, BLUE)
    ruling = find_ruling(ink_of(paper))
    strips = ruling.tables[0].strips
    assert [bool(strip) for strip in strips[3:9]] == [False, True, False, False, False, False]
    assert np.count_nonzero(strips[4].ink > 96) == pytest.approx(np.count_nonzero(word > 96), rel=0.15)
    assert not (ruling.ink > 96).any()


@pytest.mark.parametrize("neighbour", ["", "৫০"])
def test_a_long_number_keeps_the_digit_that_runs_over_its_wall(neighbour):
    paper, number = write(ruled(), [["আমার", "দেশ", "১২০"]] * 2, [100, 340]), HAND.write("০১৭১২৩৪৫৬৭৪", 44)
    paper.put(number, XS[1] + 36 - number.shape[1], 180, BLUE)
    write(paper, [[neighbour]], [180], [XS[1] + 80])
    own, beside = find_ruling(ink_of(paper)).tables[0].strips[3:5]
    assert (len(own.tops), bool(beside)) == (pytest.approx(number.shape[1], abs=3), bool(neighbour))


@pytest.mark.parametrize(
    ("xs", "ys"),
    [
        ([], range(40, 760, 70)),
        ([120], range(40, 760, 70)),
        ([120, 128, 980], range(40, 760, 70)),
        (range(10, 1000, 70), range(40, 760, 70)),
        (range(10, 1000, 16), range(10, 760, 16)),
        ([500], [250, 530]),
    ],
    ids=["ruled", "margin", "two margins", "squared", "graph", "folded"],
)
def test_prose_on_ruled_or_folded_paper_is_no_table(xs, ys):
    paper = Paper(1000, 780)
    for x in xs:
        paper.line((x, 0), (x, 777), colour=(110, 120, 150))
    for y in ys:
        paper.line((0, y), (997, y), colour=(110, 120, 150))
    for row, middle in enumerate(range(78, 740, 70)):
        paper.put(printed(" ".join(np.roll(WORDS, 3 * row)[:9]), 40)[:, :800], 150, middle)
        paper.put(printed("১২৩"[row % 3], 40), 60, middle)
    ruling = find_ruling(ink_of(paper))
    assert (list(ruling.tables), list(ruling.combs)) == ([], [])


@pytest.mark.parametrize(
    ("row", "is_register"),
    [
        (["রহিম মিয়া", "৫০০"], True),
        (["রহিম", "ঢাকা", "জেলে"], True),
        (["১", "আমার দেশ"], False),
        (["১।", "জন্ম তারিখ:", "১২/০৩/২৪"], False),
        (["১২", "+ ৩০", "= ৪২"], False),
        (["আমি", "ভাত", "খাই।"], False),
    ],
)
def test_only_some_words_in_columns_are_a_register(row, is_register):
    cells = tuple(Cell(text, 0.9, (0, 0, 1, 1)) for text in row)
    assert _is_register(Table((0, 0, 1, 1), (cells,) * 6)) == is_register


def test_a_single_column_has_no_table(starter):
    image = write(ruled(), [["আমার", "দেশ", "১২০"]] * 4, [100, 180, 260, 340]).image()
    assert [len(starter.read(image, single_column=each).pages[0].tables) for each in (False, True)] == [1, 0]


@given(st.integers(0, 9999), st.integers(1, 6), st.integers(1, 6))
def test_merged_cells_cover_a_grid_exactly_once(seed, rows, columns):
    rng = np.random.default_rng(seed)
    floors, walls = rng.random((rows - 1, columns)) < 0.6, rng.random((rows, columns - 1)) < 0.6
    covered = np.zeros((rows, columns), int)
    for row, column, row_span, column_span in merged_places(floors, walls):
        covered[row : row + row_span, column : column + column_span] += 1
        assert not walls[row : row + row_span, column : column + column_span - 1].any()
        assert not floors[row : row + row_span - 1, column : column + column_span].any()
    assert (covered == 1).all()


def scribbled_rules(seed):
    """Solid and dotted lines in all directions, many of them level or upright and running off the page, and blots."""
    rng = np.random.default_rng(seed)
    ink = np.zeros(rng.choice([1, 9, 70, 400, 950], 2, p=[0.05, 0.05, 0.2, 0.4, 0.3]), np.uint8)
    for _ in range(rng.integers(1, 30)):
        start, end = (rng.uniform(-0.4, 1.4, (2, 2)) * ink.shape[::-1]).astype(int)
        axis = rng.integers(2)
        end[axis] = start[axis] + rng.normal(0, rng.choice([0, 6, 60]))
        cv2.line(ink, start.tolist(), end.tolist(), 255, int(rng.integers(1, 5)))
        cv2.circle(ink, (rng.random(2) * ink.shape[::-1]).astype(int).tolist(), 12, 255, 2)
    if rng.random() < 0.3:
        ink[:, np.arange(ink.shape[1]) % 8 > 2] = 0
    return ink


@pytest.mark.parametrize("seed", range(20))
def test_any_lines_give_cells_on_the_page_and_leave_the_ink_as_it_was(seed):
    ink = scribbled_rules(seed)
    ruling = find_ruling(ink)
    assert np.array_equal(ink, scribbled_rules(seed))
    assert (ruling.ink <= ink).all()
    assert all(0 <= strip.left <= ink.shape[1] - len(strip.tops) for strip in ruling.cells)


def test_headings_span_rows_and_columns():
    paper = ruled()
    paper.pixels[YS[1] : YS[1] + 2, XS[0] + 2 : XS[1]] = paper.pixels[YS[0] + 2 : YS[1], XS[2] : XS[2] + 2] = 255
    write(paper, [["নাম", "জমা"], ["আমার", "দেশ", "১২০"], ["নদী", "ভাষা", "৫০"]], [100, 260, 340])
    places = find_ruling(ink_of(paper)).tables[0].grid.places
    assert places[:4] == (Place(0, 0, 2, 1), Place(0, 1, 1, 2), Place(1, 1), Place(1, 2))


@pytest.mark.slow
def test_real_sheets_have_their_grids_and_their_words(starter, real_data):
    errors = length = 0
    for path in sorted((real_data / "tables").glob("writer*-2.jpg")):
        right = list(csv.reader((path.parent / "sheet-2.csv").read_text("utf-8-sig").splitlines()))
        (table,) = starter.read(path).pages[0].tables
        assert [len(row) for row in table.rows] == [2] * len(right)
        errors += sum(Levenshtein.distance(row[1].text, own[1]) for row, own in zip(table.rows, right, strict=True))
        length += sum(len(own[1]) for own in right)
    assert errors / length <= 0.03
