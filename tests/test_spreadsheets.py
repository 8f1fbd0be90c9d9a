import csv
from io import BytesIO, StringIO

import openpyxl
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.export.spreadsheets import csv_row, tables_as_csv, tables_as_xlsx
from hastalipi.reading.results import Cell, Page, Table

BOX = (0, 0, 9, 9)
ROWS = [["নাম", "01712345678", "৪৯,২৫০/-"], ["=1+1", "", "@ক"], ["+880", "-৫", 'বলল "না"']]


def page_of(*tables, source="register.jpg", number=1):
    cells = [[[each if isinstance(each, Cell) else Cell(each, 0.9, BOX) for each in row] for row in t] for t in tables]
    return Page(source, number, 9, 9, (), tables=tuple(Table(BOX, tuple(map(tuple, rows))) for rows in cells))


def workbook_of(*pages):
    return openpyxl.load_workbook(BytesIO(b"".join(tables_as_xlsx(pages))))


def test_csv_has_a_byte_order_mark_the_rows_of_all_tables_and_no_formula():
    content = b"".join(tables_as_csv([page_of(ROWS), page_of(), page_of([["ক", "খ"]], [[""]])]))
    assert content.startswith(b"\xef\xbb\xbf")
    assert list(csv.reader(StringIO(content.decode("utf-8-sig")))) == [
        ROWS[0],
        ["'=1+1", "", "'@ক"],
        ["'+880", "'-৫", 'বলল "না"'],
        ["ক", "খ"],
        [""],
    ]


@given(st.lists(st.text('ক০0 ,;"\n\r\t=-'), min_size=1, max_size=4))
def test_any_row_comes_back_from_csv(values):
    (row,) = csv.reader(StringIO(csv_row(values).decode(), newline=""))
    assert [value.removeprefix("'") for value in row] == values
    assert not any(value.lstrip().startswith(("=", "-")) for value in row)


def test_every_value_in_a_workbook_is_text_as_it_was_read():
    sheet = workbook_of(page_of(ROWS)).active
    assert [[cell.value or "" for cell in row] for row in sheet.rows] == ROWS
    assert {(cell.data_type, cell.number_format) for row in sheet.rows for cell in row if cell.value} == {("s", "@")}


def test_merged_cells_are_merged_and_doubtful_ones_coloured():
    sheet = workbook_of(page_of([[Cell("=মোট", 0.9, BOX, column_span=2), ""], ["ক", Cell("খ", 0.2, BOX)]])).active
    assert [str(each) for each in sheet.merged_cells.ranges] == ["A1:B1"]
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=মোট", "s")
    assert [sheet[place].fill.fill_type for place in ("A2", "B2")] == [None, "solid"]


def test_worksheets_get_names_that_excel_allows():
    long = "ক" * 40 + ".pdf"
    pages = [page_of(ROWS, ROWS, source="a/[x]?.jpg"), page_of(ROWS, source="X"), page_of(ROWS, source=long, number=2)]
    assert workbook_of(*pages).sheetnames == ["x", "x (2)", "X (3)", "ক" * 24 + " page 2"]


def test_pages_without_tables_give_an_empty_workbook():
    assert list(workbook_of(page_of()).active.rows) == []
