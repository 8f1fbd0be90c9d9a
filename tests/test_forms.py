import csv
import json
import sys
from io import BytesIO, StringIO

import numpy as np
import openpyxl
import pytest
import yaml
from PIL import Image
from rapidfuzz.distance import Levenshtein
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.errors import SettingsError
from hastalipi.forms import Copy, Form, Value
from hastalipi.forms.writers import copies_as_xlsx
from support.hands import BLUE, FontHand, Paper, photographed
from support.making import WORDS, page_image
from support.registers import blank_form, filled_form

HAND = FontHand()
NAMES = ("name", "phone", "born", "amount", "member", "place", "card")


def write_form(folder, blank, fields):
    (folder / "places.txt").write_text("\n".join(WORDS), encoding="utf-8")
    (folder / "form.yaml").write_text(yaml.safe_dump({"format": 1, "blank": blank, "fields": fields}, sort_keys=False))
    return folder / "form.yaml"


@pytest.fixture(scope="module")
def blank():
    return blank_form(np.random.default_rng(0), NAMES)


@pytest.fixture(scope="module")
def form_file(blank, tmp_path_factory):
    folder = tmp_path_factory.mktemp("form")
    blank[0].save(folder / "blank.png")
    return write_form(folder, "blank.png", blank[1])


@pytest.fixture(scope="module")
def form(form_file, starter):
    return Form.load(form_file, starter)


def filled_in(blank, **texts):
    paper = Paper(*blank[0].size)
    paper.pixels[:] = np.asarray(blank[0])
    for name, text in texts.items():
        x0, y0, _, y1 = blank[1][name]["box"]
        paper.put(HAND.write(text, 50), x0 + 30, (y0 + y1) / 2, BLUE)
    return paper


def texts(copy):
    return {name: value.text for name, value in copy.values.items()}


def assert_nearly(copy, right):
    """Another model may misread a character or two of the font."""
    assert {name: bool(text) for name, text in texts(copy).items()} == {
        name: bool(text) for name, text in right.items()
    }
    assert sum(Levenshtein.distance(text, right[name]) for name, text in texts(copy).items()) <= 2
    assert not copy.problems


@pytest.mark.parametrize("turn", [0, 90, 180])
def test_a_photo_is_read_whichever_way_up_it_is(form, blank, turn):
    rng = np.random.default_rng(turn)
    image, right = filled_form(*blank, HAND, rng)
    (copy,) = form.read([photographed(image.rotate(turn, expand=True), rng)])
    assert_nearly(copy, right)


def test_the_print_alone_gives_no_values(form, blank):
    (copy,) = form.read([photographed(blank[0], np.random.default_rng(1), bend=0.012)])
    assert (texts(copy), copy.check) == (dict.fromkeys(NAMES, "") | {"member": "no"}, ())


def test_what_does_not_suit_its_kind_is_doubted(form, blank):
    paper = filled_in(blank, born="৪৫/১৭/২০২৪", amount="আমার বাংলা", card="১২৩৪৫", place="কম্পিউটার")
    (copy,) = form.read([paper.image()])
    assert copy.check == ("born", "amount", "place", "card")
    assert len(copy.values["card"].text) == 5


def test_western_digits_stay_western(form, blank):
    right = {"born": "12/07/1975", "amount": "4,350", "card": "0171234568"}
    (copy,) = form.read([filled_in(blank, **right).image()])
    assert {name: copy.values[name].text for name in right} == right


def test_letters_in_boxes_make_words(blank, starter, tmp_path):
    blank[0].save(tmp_path / "blank.png")
    (x0, y0, _, y1), paper = (box := blank[1]["phone"]["box"]), filled_in(blank)
    for at, letter in enumerate(["আ", "মা", "র", "", "দে", "শ"]):
        if letter:
            paper.put(HAND.write(letter, 36), x0 + 8 + at * (y1 - y0), (y0 + y1) / 2, BLUE)
    form = Form.load(write_form(tmp_path, "blank.png", {"name": {"box": box, "kind": "text"}}), starter)
    assert [len(word) for word in next(form.read([paper.image()])).values["name"].text.split()] == [4, 3]


def test_a_field_that_is_cut_off_or_covered_is_doubted(form, blank):
    paper = filled_in(blank)
    x0, y0, x1, y1 = blank[1]["born"]["box"]
    paper.pixels[y0 - 10 : y1 + 10, x0 - 10 : (x0 + x1) // 2] = 255
    (copy,) = form.read([paper.image().crop((0, 0, 1650, blank[1]["card"]["box"][1] + 20))])
    assert copy.check == ("born", "card")


@pytest.mark.slow
def test_a_picture_that_is_not_this_form_gets_no_values(form, blank):
    others = [
        blank_form(np.random.default_rng(1), NAMES[::-1])[0],
        page_image(["আমার সোনার বাংলা"] * 4)[0],
        Image.new("L", (800, 800), 255),
        Image.new("L", (1, 1)),
        b"not an image",
    ]
    copies = list(form.read(others))
    assert [(set(texts(copy).values()), copy.check, len(copy.problems)) for copy in copies] == [({""}, NAMES, 1)] * 5


def test_a_sister_form_with_another_title_is_reported_and_doubted(form, blank):
    rng = np.random.default_rng(2)
    sister = blank_form(np.random.default_rng(0), NAMES, "ঋণ পরিশোধের হিসাব")
    assert sister[1] == blank[1]
    covered = filled_in(blank)
    covered.pixels[50:150, 540:1200] = 255
    other, own = form.read([photographed(each, rng) for each in (sister[0], covered.image())])
    assert (other.check, own.check, own.problems) == (NAMES, (), ())
    assert "other wording" in other.problems[0]


@pytest.mark.slow
def test_the_pages_of_a_copy_make_one_row(starter, tmp_path):
    rng = np.random.default_rng(3)
    first, second = blank_form(rng, ("name", "born", "member")), blank_form(rng, ("amount", "phone"), "জমার বিবরণ")
    first[0].save(tmp_path / "blank.pdf", save_all=True, append_images=[second[0]], resolution=200)
    fields = first[1] | {name: field | {"page": 2} for name, field in second[1].items()}
    form = Form.load(write_form(tmp_path, "blank.pdf", fields), starter)
    (front, on_front), (back, on_back) = (filled_form(*page, HAND, rng, empty=0) for page in (first, second))
    back.save(tmp_path / "two.tif", save_all=True, append_images=[front, front, back])
    *whole, half = form.read([tmp_path / "two.tif", front, back, front])
    assert [copy.number for copy in whole] == [1, 3, 1]
    for copy in whole:
        assert_nearly(copy, on_front | on_back)
    assert {"amount", "phone"} <= set(half.check)
    assert "lacks page 2" in half.problems[0]


def run(*arguments):
    return CliRunner().invoke(app, ["form", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
def test_the_command_writes_a_row_for_each_file(form_file, blank, tmp_path):
    filled_in(blank, card="০১২৩৪৫৬৭৮০").image().save(tmp_path / "a.png")
    (tmp_path / "b.png").write_text("not an image")
    ended = run("read", form_file, tmp_path / "a.png", tmp_path / "b.png", "--digits", "western")
    header, good, bad = csv.reader(StringIO(ended.stdout_bytes.decode("utf-8-sig")))
    assert header == ["file", *NAMES, "check"]
    assert (good[0], good[-2][:3], bad) == ("a.png", "012", ["b.png", *[""] * len(NAMES), " ".join(NAMES)])
    assert (ended.exit_code, "b.png" in ended.stderr, "leading zero" in ended.stderr) == (1, True, True)

    arguments = ["read", form_file, tmp_path / "a.png", "--format", "json", "--output", tmp_path / "out.json"]
    assert run(*arguments).exit_code == 0
    assert json.loads((tmp_path / "out.json").read_bytes())["fields"]["card"]["text"][:3] == "০১২"
    with pytest.raises(SettingsError, match="exists already"):
        run(*arguments)


def test_the_command_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    with pytest.raises(SettingsError, match=r"\[forms\]"):
        run("new", "blank.png")


def test_a_workbook_colours_a_doubtful_value_and_shows_its_image():
    image = Image.new("L", (900, 100), 200)
    values = {"phone": Value("017", 0.99, False, image), "name": Value("=ক", 0.2, True, image)}
    sheet = openpyxl.load_workbook(BytesIO(b"".join(copies_as_xlsx(list(values), [Copy("a.pdf", 2, values)])))).active
    assert list(sheet.values) == [("file", "phone", "name", "check"), ("a.pdf, page 2", "017", "=ক", "name")]
    assert [(cell.data_type, cell.fill.fill_type) for cell in sheet[2][1:3]] == [("s", None), ("s", "solid")]
    (place,) = (each.anchor for each in sheet._images)
    assert (place._from.row, place._from.col) == (place.to.row, place.to.col) == (1, 2)
