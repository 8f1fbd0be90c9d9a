"""Keeping pages: edits, their history, later readings and removal."""

import gzip
import random
from io import BytesIO

import pytest
from PIL import Image

from hastalipi.collection import (
    Add,
    Collection,
    Confirm,
    Correct,
    Delete,
    Join,
    Move,
    NotFoundError,
    Reshape,
    Restore,
    Split,
    Withdraw,
    as_page,
    checked_text,
)
from hastalipi.errors import DataError
from hastalipi.imaging.outlines import corners
from hastalipi.reading.results import Cell, Line, Table, Unread, Word
from hastalipi.store import open_store
from support.kept import TEXTS, box, correct, image_file, line, new_page, outline, reading, texts

OTHER = ("ক খ গ", "ঘ চ ছ", "জ ঝ ট")


@pytest.fixture
def collection():
    return Collection(open_store())


@pytest.fixture
def kept(collection):
    return collection.add(new_page())


def edit(collection, page, kind, row, **fields):
    saved = collection.edit(page.id, [kind(line=page.lines[row].id, revision=page.revision, **fields)])
    assert saved.refused == ()
    return saved.page


def test_a_page_is_kept_with_its_image_its_source_and_its_model(collection, kept):
    page = Collection(open_store()).get(kept.id)
    assert (page, page.source, page.model, texts(page)) == (kept, "letter.png", "starter", list(TEXTS))
    assert collection.image(kept.id) == (image_file(), "image/png")
    assert Image.open(BytesIO(collection.thumbnail(kept.id))).size == (320, 267)
    assert [line.words for line in as_page(page).lines] == [line.words for line in reading().lines]
    assert collection.add(new_page(source="renamed.png")) == kept


def test_saves_to_different_lines_merge_and_a_stale_save_to_the_same_line_is_refused(collection, kept):
    correct(collection, kept, 0, "প্রথম")
    assert correct(collection, kept, 1, "দ্বিতীয়").refused == ()
    saved = correct(collection, kept, 0, "দেরিতে")
    assert [(each.conflict, each.current.text) for each in saved.refused] == [(True, "প্রথম")]
    again = correct(collection, kept, 0, "প্রথম")
    assert (again.refused, again.page.revision, texts(again.page)) == ((), 3, ["প্রথম", "দ্বিতীয়", TEXTS[2]])


@pytest.mark.parametrize(("atomic", "second"), [(False, "ঠিক"), (True, TEXTS[1])])
def test_a_refused_line_blocks_the_others_only_if_asked(collection, kept, atomic, second):
    edits = [Correct(line=each.id, revision=1, text=text) for each, text in zip(kept.lines, ["া", "ঠিক"], strict=False)]
    saved = collection.edit(kept.id, edits, atomic=atomic)
    assert [(each.index, each.line, each.conflict) for each in saved.refused] == [(0, kept.lines[0].id, False)]
    assert texts(collection.get(kept.id)) == [TEXTS[0], second, TEXTS[2]]


@pytest.mark.parametrize("text", ["Govt. স্কুল", "কি ??", "??", "১২/০৫/১৯৭১", "<b> & কথা"])
def test_what_people_write_can_be_saved(text):
    assert checked_text(f" {text}\n") == text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("evsjv", "Bijoy"),
        ("কথা à¦›à¦¾", "mojibake"),
        ("কথা া", "lone vowel"),
        ("ক \ufffd", "not read"),
        ("ক\0", "control"),
    ],
)
def test_a_text_that_could_not_be_learnt_from_is_refused(text, cause):
    with pytest.raises(DataError, match=cause):
        checked_text(text)


def test_a_line_has_a_history_and_can_be_restored(collection, kept):
    page = correct(collection, kept, 0, "এক").page
    page = correct(collection, page, 1, "অন্য").page
    page = edit(collection, page, Delete, 0)
    history = collection.history(kept.id, kept.lines[0].id)
    assert [(each.revision, each.status, each.text) for each in history] == [
        (4, "deleted", "এক"),
        (2, "corrected", "এক"),
        (1, "read", TEXTS[0]),
    ]
    page = edit(collection, page, Restore, 0, to=2)
    assert texts(page) == ["এক", "অন্য", TEXTS[2]]
    assert not edit(collection, page, Restore, 0, to=1).lines[0].touched
    assert edit(collection, collection.get(kept.id), Withdraw, 1).lines[1].same_as(kept.lines[1])


def test_lines_are_split_joined_added_and_moved(collection, kept):
    page = edit(collection, kept, Split, 0, at=1, new_line="rest")
    assert [(each.text, each.box) for each in page.lines[:2]] == [("আমার", box(0, 0, 0)), ("সোনার বাংলা", box(0, 1, 2))]
    assert edit(collection, kept, Split, 0, at=1, new_line="rest") == page
    joined = edit(collection, page, Join, 0, other="rest")
    assert (texts(joined), joined.lines[0].box) == (list(TEXTS), box(0))
    assert edit(collection, page, Join, 0, other="rest") == joined
    added = [Add(line="new", outline=outline(1, 3, 4), text="পাশে লেখা")] * 2
    assert texts(collection.edit(kept.id, added).page) == [*TEXTS[:2], "পাশে লেখা", TEXTS[2]]
    page = collection.edit(kept.id, [Move(line="new")]).page
    assert as_page(page).text == "\n".join(["পাশে লেখা", *TEXTS])
    assert "outside" in collection.edit(kept.id, [Add(outline=outline(20))]).refused[0].message


def test_half_a_line_does_not_become_a_label_by_being_joined(collection, kept):
    page = edit(collection, correct(collection, kept, 0, "ঠিক").page, Join, 0, other=kept.lines[1].id)
    assert (page.lines[0].text, page.lines[0].checked) == (f"ঠিক {TEXTS[1]}", False)
    assert [word.confidence for word in as_page(page).lines[0].words] == [0.5, 0.9, 0.9, 0.9]


def test_a_later_reading_changes_nothing_that_a_person_did(collection):
    page = collection.add(new_page([*TEXTS, *TEXTS[:2]]))
    page = correct(collection, page, 0, "ঠিক করা").page
    page = edit(collection, edit(collection, page, Confirm, 1), Delete, 2)
    page = edit(collection, page, Reshape, 3, outline=outline(3, 0, 1))
    page = collection.edit(page.id, [Add(outline=outline(5), text="নতুন লাইন")]).page
    after = collection.reread(page.id, reading([*OTHER, *OTHER, "শেষ"]), "bangla@2")
    assert texts(after) == ["ঠিক করা", TEXTS[1], TEXTS[0], OTHER[1], "নতুন লাইন", "শেষ"]
    assert [each for each in after.lines if each.touched] == [each for each in page.lines if each.touched]
    assert (after.lines[4].id, after.lines[4].model, after.model) == (page.lines[4].id, "bangla@2", "bangla@2")


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([line("ক", 0), line("খ গ", 0, 1), OTHER[1]], ["ঠিক", OTHER[1]]),
        ([line("ক খ গ পাশের কলাম", 0), OTHER[1]], ["ঠিক", "পাশের কলাম", OTHER[1]]),
        ([None, OTHER[1]], ["ঠিক", OTHER[1]]),
    ],
    ids=["cut in two", "joined to its neighbour", "missed"],
)
def test_a_corrected_line_stays_however_the_next_model_finds_it(collection, kept, lines, expected):
    correct(collection, kept, 0, "ঠিক")
    lines = [line(each, 1) if isinstance(each, str) else each for each in lines]
    assert texts(collection.reread(kept.id, reading(lines), "bangla@2")) == expected


@pytest.mark.parametrize("rows_read_before", [[], [0, 2]])
def test_a_box_drawn_around_a_slanting_line_does_not_swallow_its_neighbours(collection, rows_read_before):
    def slanting(row):
        boxes = [(20 + 100 * at, 20 + 40 * row + 20 * at, 100 + 100 * at, 50 + 40 * row + 20 * at) for at in range(5)]
        return Line(tuple(Word(str(row), "", 0.9, each) for each in boxes))

    page = collection.add(new_page(list(map(slanting, rows_read_before))))
    collection.edit(page.id, [Add(outline=corners(slanting(1).box), text="ঠিক")])
    after = collection.reread(page.id, reading(list(map(slanting, range(3)))), "bangla@2")
    assert texts(after) == ["0 0 0 0 0", "ঠিক", "2 2 2 2 2"]


def test_lines_that_a_person_joined_do_not_come_back(collection, kept):
    page = edit(collection, kept, Join, 0, other=kept.lines[1].id)
    assert texts(collection.reread(kept.id, reading(OTHER), "bangla@2")) == [page.lines[0].text, OTHER[2]]


def test_a_later_reading_keeps_the_order_that_a_person_set(collection, kept):
    collection.edit(kept.id, [Move(line=kept.lines[0].id, after=kept.lines[2].id)])
    after = collection.reread(kept.id, reading([*OTHER, "শেষ"]), "bangla@2")
    assert texts(after) == [OTHER[1], OTHER[2], "শেষ", OTHER[0]]


def test_typing_wins_over_a_later_reading_but_a_confirmation_of_unseen_words_does_not(collection, kept):
    collection.reread(kept.id, reading(OTHER), "bangla@2")
    assert correct(collection, kept, 0, "ঠিক").refused == ()
    assert collection.edit(kept.id, [Confirm(line=kept.lines[1].id, revision=1)]).refused[0].conflict


@pytest.mark.parametrize("seed", range(8))
def test_any_edits_outlast_any_readings(collection, seed):
    rng, page = random.Random(seed), collection.add(new_page(TEXTS * 2))
    for step in range(12):
        one, other = rng.choice(page.lines).id, rng.choice(page.lines).id
        seen = {"line": one, "revision": page.revision}
        choices = [Correct(**seen, text=f"লেখা {step}"), Confirm(**seen), Delete(**seen), Split(**seen, at=1)]
        choices += [Join(**seen, other=other), Move(line=one, after=other), Add(outline=outline(rng.randrange(9)))]
        page = collection.edit(page.id, [rng.choice(choices)]).page
        lines = [line("ক " * rng.randint(1, 4), row, rng.randrange(2)) for row in range(8) if rng.random() < 0.8]
        after = collection.reread(page.id, reading(lines), f"bangla@{step}")
        assert all(after.line(each.id) == each for each in page.lines if each.touched)
        assert len({each.id for each in after.lines}) == len(after.lines)
        assert as_page(after).text.split() == " ".join(texts(after)).split()
        page = after


def test_corrections_reach_the_cells_of_a_table_and_cover_unread_ink(collection):
    cells = (
        Cell("নাম", 0.9, box(0, 0, 0), lines=(0,)),
        Cell("১২", 0.9, box(0, 1, 1), lines=(1,)),
        Cell("", 1, box(0, 2, 2)),
    )
    found = {"tables": (Table(box(0), (cells,)),), "unread": (Unread(box(0, 2, 2), "illegible"),)}
    page = collection.add(new_page([line("নাম", 0), line("১২", 0, 1)], **found))
    assert (as_page(page).tables, as_page(page).unread) == tuple(found.values())
    correct(collection, page, 1, "৭২")
    page = as_page(collection.edit(page.id, [Add(outline=outline(0, 2, 2), text="টাকা")]).page)
    assert ([cell.text for cell in page.tables[0].rows[0]], page.unread) == (["নাম", "৭২", "টাকা"], ())


def test_a_margin_note_is_cut_out_upright(collection):
    note = Line((Word("টীকা", "টীকা", 0.9, (500, 100, 530, 300)),), baseline=((525, 300), (525, 100)))
    page = collection.add(new_page([TEXTS[0], note]))
    width, height = Image.open(BytesIO(collection.crop(page.id, note.box))).size
    assert ([each.rotation for each in page.lines], width > 4 * height) == ([0, 90], True)


def test_progress_is_listed_by_document_and_doubtful_lines_come_first(collection):
    first = collection.add(new_page([line("এক দুই", 0, confidence=0.2), line("তিন", 1, confidence=0.5)], source="a.pdf"))
    second = collection.add(new_page(source="a.pdf", number=2))
    collection.add(new_page(seed=1, source="b.png"))
    assert [each.text for each in collection.next_to_check(2)] == ["এক দুই", "তিন"]
    edit(collection, first, Confirm, 0)
    edit(collection, second, Delete, 0)
    assert [each.text for each in collection.next_to_check(9, first.document)] == ["তিন", *TEXTS[1:]]
    listed = [(each.source, each.pages, each.lines, each.checked) for each in collection.documents()]
    assert listed == [("b.png", 1, 3, 0), ("a.pdf", 2, 4, 1)]
    assert [each.first_page for each in collection.documents(offset=1)] == [first.id]
    assert [each.id for each in collection.pages(offset=1, limit=1)] == [second.id]
    assert collection.remove_document(first.document) == 2
    assert collection.totals().model_dump() == {"documents": 1, "pages": 1, "lines": 3, "checked": 0}


def test_removing_a_page_removes_all_of_it(collection, kept, home):
    correct(collection, kept, 0, "গোপন কথা")
    assert collection.search("গোপন")
    assert [collection.remove(kept.id) for _ in range(2)] == [True, False]
    files = {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}
    contents = [gzip.decompress(content) if path.suffix == ".gz" else content for path, content in files.items()]
    assert not [
        text for text in ("গোপন", "আকাশ", "letter", "PNG", "JFIF") if any(text.encode() in each for each in contents)
    ]
    with pytest.raises(NotFoundError):
        correct(collection, kept, 0, "দেরিতে")
    assert collection.reread(kept.id, reading(), "bangla@2") is None
    again = collection.add(new_page())
    assert [each.text for each in collection.history(kept.id, again.lines[0].id)] == [TEXTS[0]]


def test_a_damaged_record_blocks_nothing_else(collection, kept):
    other, store = collection.add(new_page(seed=1)), collection.store
    correct(collection, kept, 0, "এক")
    store.put(f"collection/pages/{kept.id}/000002.json.gz", b"")
    store.put(f"collection/pages/{other.id}/000001.json.gz", gzip.compress(b"[]"))
    assert ([each.id for each in collection.pages()], len(collection.problems())) == ([kept.id], 2)
    page = collection.get(kept.id)
    assert (texts(page), "damaged" in page.warnings[0]) == (list(TEXTS), True)
    with pytest.raises(DataError, match="damaged"):
        collection.get(other.id)
    page = correct(collection, page, 0, "দুই").page
    assert [each.text for each in collection.history(kept.id, page.lines[0].id)] == ["দুই", TEXTS[0]]
    assert (collection.remove(other.id), collection.problems()) == (True, [])


def test_a_record_of_a_later_format_is_named_and_never_written_over(collection, kept):
    collection.store.put(f"collection/pages/{kept.id}/000002.json.gz", gzip.compress(b'{"format": 3}'))
    with pytest.raises(DataError, match="format 3; upgrade"):
        collection.add(new_page())
    assert "format 3; upgrade" in collection.problems()[0]
