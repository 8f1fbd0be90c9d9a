import openpyxl
import pytest

from hastalipi.errors import DataError
from hastalipi.reading.language.word_lists import read_entries
from support.making import word_image

ENTRIES = ["ঢাকা", "খুলনা", "কক্স বাজার", "সিলেট", "রংপুর"]
FORMS = {
    "lines": "\n".join(ENTRIES),
    "commas": ", ".join(ENTRIES),
    "wrapped commas": f"{', '.join(ENTRIES[:3])},\n{', '.join(ENTRIES[3:])}",
    "counts after tabs": "\n".join(f"{entry}\t{100 + n}" for n, entry in enumerate(ENTRIES)),
    "counts after spaces": "\n".join(f"{entry} {100 + n}" for n, entry in enumerate(ENTRIES)),
    "numbered": "\n".join(f"{n}. {entry}" for n, entry in zip("১২৩৪৫", ENTRIES, strict=True)),
    "bullets": "\n".join(f"- {entry}" for entry in ENTRIES),
    "quoted": "\n".join(f'"{entry}"' for entry in ENTRIES),
    "codes and a header": "name,code\n" + "\n".join(f"{entry},{n}" for n, entry in enumerate(ENTRIES)),
    "second column": "id;name;english\n" + "\n".join(f"{n};{entry};Town" for n, entry in enumerate(ENTRIES)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_list_gives_its_words_alone(tmp_path, form):
    (tmp_path / "list").write_text(FORMS[form] + "\n", encoding="utf-8")
    assert list(filter(None, read_entries(tmp_path / "list"))) == ENTRIES


@pytest.mark.parametrize("entries", [["ঢাকা", "মিরপুর, ঢাকা", "সেক্টর ১০", "Road 5", "খুলনা"], ["১,২৫০", "৩,০০০", "১২.৫০"]])
def test_a_comma_or_a_number_that_belongs_to_an_entry_stays(tmp_path, entries):
    (tmp_path / "list").write_text("\n".join(entries), encoding="utf-8")
    assert read_entries(tmp_path / "list") == entries


def test_what_is_ambiguous_or_no_text_is_refused_with_its_cause(tmp_path):
    (tmp_path / "two.csv").write_text("ঢাকা,সাভার\nখুলনা,রূপসা\nসিলেট,জৈন্তা", encoding="utf-8")
    openpyxl.Workbook().save(tmp_path / "list.xlsx")
    for name, cause in (("two.csv", "2 columns of Bangla"), ("list.xlsx", "workbook")):
        with pytest.raises(DataError, match=cause):
            read_entries(tmp_path / name)


def test_a_word_that_is_not_on_the_list_is_not_confident(starter):
    assert starter.read(word_image("ঢাকা", 1), lexicon=ENTRIES).confidence > 0.7
    assert max(starter.read(word_image(text), lexicon=ENTRIES).confidence for text in ("আকাশ", "মানুষ", "খবর")) < 0.1


def test_a_list_that_the_model_cannot_write_is_refused(starter):
    with pytest.raises(DataError, match="no entry that this model can write"):
        starter.read(word_image("ঢাকা"), lexicon=["Dhaka", "Khulna"])
