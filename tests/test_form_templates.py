import numpy as np
import pytest
from PIL import Image

from hastalipi.errors import DataError, HastalipiError, SettingsError
from hastalipi.forms import Form
from hastalipi.forms.blanks import find_slots
from hastalipi.forms.drafting import draft_form
from hastalipi.forms.template import load_template
from hastalipi.imaging.boxes import as_boxes, iou
from hastalipi.imaging.ink import find_ink
from support.hands import Paper, printed
from support.making import WORDS
from support.registers import blank_form

HEAD = "format: 1\nblank: blank.png\nfields:\n"
BOX = "box: [10, 10, 90, 40]"


@pytest.fixture
def load(tmp_path):
    Image.new("L", (200, 100), 255).save(tmp_path / "blank.png")

    def loaded(text, encoding="utf-8"):
        (tmp_path / "form.yaml").write_text(text, encoding)
        return load_template(tmp_path / "form.yaml")

    return loaded


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (f"{{{BOX}, kind: digit}}", "write digits"),
        (f"{{{BOX}, knd: date}}", "write kind"),
        (f"{{{BOX}, kind: digits, length: 0}}", "whole number"),
        (f"{{{BOX}, kind: date, length: 8}}", "only the kind digits"),
        (f"{{{BOX}, kind: list}}", "needs entries"),
        (f"{{{BOX}, kind: list, entries: gone.txt}}", "gone.txt"),
        (f"{{{BOX}, kind: text, page: 2}}", "from 1 to 1"),
        (f"{{{BOX}}}", "needs a kind"),
        ("{kind: text}", "four numbers"),
        ("{box: [1, 2, 3], kind: text}", "four numbers"),
        ("{box: [1, 2, nan, 40], kind: text}", "four numbers"),
        ("{box: [90, 10, 10, 40], kind: text}", "empty"),
        ("{box: [10, 10, 900, 40], kind: text}", "200 × 100"),
        ("text", "needs a box"),
        (f"{{{BOX}, kind: text", "expected"),
        (f"{{{BOX}}}\n  phone: {{{BOX}}}", "twice"),
    ],
)
def test_a_mistake_is_one_sentence_with_the_name_of_its_field(load, field, cause):
    with pytest.raises(SettingsError, match=cause) as error:
        load(f"{HEAD}  name: {{{BOX}, kind: text}}\n  phone: {field}\n")
    assert "field phone" in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "must have format"),
        (HEAD, "at least one field"),
        (HEAD.replace("1", "2") + f"  a: {{{BOX}}}", "reads format 1"),
        (HEAD.replace("blank.png", "gone.png") + f"  a: {{{BOX}}}", "gone.png"),
        (HEAD + f"  check: {{{BOX}}}", "field check"),
        (HEAD + f"  two words: {{{BOX}}}", "one word"),
        (HEAD + f"  a:\n    {BOX}\n\tkind: text", "line 6 is indented with a tab"),
        ("\x00\x01\x02 binary", "not a YAML"),
    ],
)
def test_a_file_that_is_no_form_is_refused(load, text, cause):
    with pytest.raises(HastalipiError, match=cause):
        load(text)


def test_names_and_numbers_are_taken_as_they_are_typed(load):
    text = f"{HEAD}\tno: {{{BOX}, kind: tick}}\n\t01: {{box: [১০, 10, 90.0, 40], kind: digits, length: ১১}}\n"
    first, second = load(text, "utf-16").fields
    assert (first.name, second.name, second.box, second.length) == ("no", "01", first.box, 11)


def test_a_misspelt_entry_is_left_out_with_a_warning(load, tmp_path, caplog):
    (tmp_path / "list.txt").write_text("\n".join([*WORDS, "রাসূ্ল"]), "utf-8")
    assert load(f"{HEAD}  a: {{{BOX}, kind: list, entries: list.txt}}").fields[0].entries
    assert f"row {len(WORDS) + 1} is left out" in caplog.text


def test_a_blank_without_print_is_refused(load, starter):
    with pytest.raises(SettingsError, match="too little print"):
        Form(load(f"{HEAD}  a: {{{BOX}, kind: text}}"), starter)


def test_a_draft_has_the_fields_of_its_blank_under_their_labels(starter, tmp_path):
    image, right = blank_form(np.random.default_rng(0), ("name", "phone", "born", "amount", "member", "card"))
    image.save(tmp_path / "form.png")
    output = tmp_path / "drafts" / "form.yaml"
    _, (picture,) = draft_form(tmp_path / "form.png", output, starter)
    fields = load_template(output).fields
    assert [field.kind for field in fields] == ["text", "digits", "date", "amount", "tick", "text"]
    assert (fields[1].length, fields[1].name, fields[2].name) == (11, "মোবাইল_mobile", "জন্ম_তারিখ_born")
    overlaps = iou(as_boxes([field.box for field in fields]), as_boxes([field["box"] for field in right.values()]))
    assert overlaps.diagonal().min() > 0.8
    assert Image.open(picture).size == image.size
    with pytest.raises(SettingsError, match="exists already"):
        draft_form(tmp_path / "form.png", output, starter)


def test_a_page_without_fields_gives_no_draft(starter, tmp_path):
    Image.new("L", (800, 800), 255).save(tmp_path / "white.png")
    with pytest.raises(DataError, match="No boxes"):
        draft_form(tmp_path / "white.png", tmp_path / "form.yaml", starter)
    assert not (tmp_path / "form.yaml").exists()


def test_labels_are_found_beside_inside_and_beneath_their_fields():
    paper, labels = Paper(1650, 900), []

    def label(text, x, y):
        paper.put(ink := printed(text), x, y)
        labels.append((x, y - len(ink) / 2, x + ink.shape[1], y + len(ink) / 2))

    paper.box(30, 30, 1620, 870)
    paper.put(printed("আবেদন পত্র", 48), 700, 80)
    paper.line((690, 112), (930, 112))
    for text, x in (("পুরুষ", 100), ("মহিলা", 300)):
        paper.box(x, 160, x + 36, 196)
        label(text, x + 50, 178)
    for text, x in (("গ্রাম:", 100), ("জেলা:", 800)):
        label(text, x, 280)
        paper.dots(x + 100, x + 640, 292)
    label("কোড", 100, 385)
    for x in range(240, 600, 66):
        paper.box(x, 360, x + 54, 414)
    paper.box(100, 470, 1500, 550)
    label("পেশা:", 120, 510)
    paper.line((1100, 760), (1500, 760))
    label("স্বাক্ষর", 1250, 790)

    slots, _ = find_slots(find_ink(np.asarray(paper.image().convert("L"))))
    shapes = [("tick", 1), ("tick", 1), ("line", 1), ("line", 1), ("comb", 6), ("box", 1), ("line", 1)]
    assert [(slot.shape, slot.cells) for slot in slots] == shapes
    assert iou(as_boxes([slot.label for slot in slots]), as_boxes(labels)).diagonal().min() > 0.7
