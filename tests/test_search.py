"""Word spotting, and the index that follows the store."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.collection import Collection, Delete
from hastalipi.collection.terms import match_weight, tokens
from hastalipi.errors import DataError
from hastalipi.reading.results import Candidate, Line, Word
from hastalipi.store import open_store
from support import making
from support.kept import box, correct, line, new_page


@pytest.fixture
def collection():
    return Collection(open_store())


def found(collection, words):
    return [hit.text for hit in collection.search(words)]


@pytest.mark.parametrize(
    ("query", "written"),
    [
        ("ফরিদপুর", "ফরিদপুরের"),
        ("ফরিদপুর", "(ফরিদপুর),"),
        ("ফরিদপুর", "ঢাকা-ফরিদপুর"),
        ("বাড়ি", "বাড়ীতে"),
        ("বা\u09dcি", "বাড\u09bcি"),
        ("রানি", "রাণী"),
        ("চাদপুর", "চাঁদপুর"),
        ("ধর্ম", "ধর্ম্মের"),
        ("বর্ধমান", "বর্দ্ধমান"),
        ("বাংলা", "বাঙলা"),
        ("ভবিষ্যৎ", "ভবিষ্যতে"),
        ("1971", "১৯৭১"),
        ("govt", "Govt."),
        ("মা", "মায়ের"),
    ],
)
def test_a_query_finds_inflected_forms_and_variant_spellings(collection, query, written):
    page = collection.add(new_page(["অন্য কথা", f"এক {written} দুই"]))
    hits = [(hit.id, hit.source, hit.page, hit.box, hit.text, hit.line) for hit in collection.search(query)]
    assert hits == [(page.id, "letter.png", 1, box(1, 1, 1), written, page.lines[1].id)]


@pytest.mark.parametrize(("query", "written"), [("কম", "কমলা"), ("১৯৭১", "১৯৭১৫"), ("পুর", "ফরিদপুর")])
def test_a_part_of_another_word_is_no_hit(query, written):
    assert match_weight(query, written) == 0


@given(st.one_of(making.words, st.text(max_size=12)))
def test_every_token_matches_itself(text):
    assert all(match_weight(token, token) == 1 for token in tokens(text))


def test_a_misread_name_is_found_after_the_certain_ones(collection):
    collection.add(new_page(["করিদপুর|ফরিদপুর", "ফরিদপুরের", "ফরিদপুর"]))
    hits = collection.search("ফরিদপুর")
    assert [(hit.text, hit.context) for hit in hits] == [("ফরিদপুর",) * 2, ("ফরিদপুরের",) * 2, ("ফরিদপুর", "করিদপুর")]
    assert [hit.score for hit in hits] == pytest.approx([0.9, 0.81, 0.05], abs=1e-3)


def test_a_word_that_a_hyphen_divides_between_lines_is_found(collection):
    collection.add(new_page(["আমরা ফরিদ-", "পুরের মানুষ"]))
    assert [hit.box for hit in collection.search("ফরিদপুর")] == [box(0, 1, 1)]


def test_a_long_word_is_found_with_a_space_in_it_or_as_a_doubtful_near_miss(collection):
    doubtful, sure = (line("গোপানগঙ্গ", row, confidence=each) for row, each in ((1, 0.3), (2, 0.95)))
    collection.add(new_page(["আমরা গোপাল গঞ্জ যাব", doubtful, sure]))
    hits = [(hit.text, hit.box) for hit in collection.search("গোপালগঞ্জ")]
    assert hits == [("গোপাল গঞ্জ", box(0, 1, 2))]
    collection.add(new_page([line("গোপানগঞ্জ", 0, confidence=0.3), line("গোপানগঞ্জ", 1)], seed=1))
    assert [(hit.text, hit.box) for hit in collection.search("গোপালগঞ্জ")[1:]] == [("গোপানগঞ্জ", box(0, 0, 0))]


def test_a_word_that_is_found_nowhere_finds_the_nearest_doubtful_one(collection):
    collection.add(new_page([line("কুমিনা ১২৩৪৫ যশোরে", 0, confidence=0.3), line("রহিমা", 1)]))
    assert [found(collection, word) for word in ("কুমিরা", "১২৩৪৬", "রহিলা")] == [["কুমিনা"], [], []]
    collection.add(new_page(["কুমিরা"], seed=1))
    assert found(collection, "কুমিরা") == ["কুমিরা"]


def test_an_unlikely_candidate_is_a_hit_only_for_a_long_word_or_if_the_page_shows_it(collection):
    def unlikely(text, other):
        return Word(text, text, 0.001, box(0), candidates=(Candidate(text, 0.001), Candidate(other, 0.005)))

    collection.add(new_page([Line((unlikely("নদী", "যদি"), unlikely("করিদপুর", "ফরিদপুর")))]))
    assert [found(collection, word) for word in ("নদী", "যদি", "ফরিদপুর")] == [["নদী"], [], ["ফরিদপুর"]]


def test_several_words_must_share_a_page_and_are_best_in_a_row(collection):
    collection.add(new_page(["রহিম এল", "পরে উদ্দিন"], source="apart"))
    collection.add(new_page(["শুধু রহিম"], seed=1, source="one"))
    collection.add(new_page(["জনাব রহিম উদ্দিনের"], seed=2, source="together"))
    hits = [(hit.source, hit.text, hit.box) for hit in collection.search("রহিম উদ্দিন")]
    assert hits == [
        ("together", "রহিম উদ্দিনের", box(0, 1, 2)),
        ("apart", "রহিম", box(0, 0, 0)),
        ("apart", "উদ্দিন", box(1, 1, 1)),
    ]
    assert found(collection, "রহিম করিম") == found(collection, "করিম রহিম") == []


def test_hits_come_in_pages(collection):
    for seed in range(3):
        collection.add(new_page(["নদী " * 5] * 3, seed))
    hits = collection.search("নদী")
    assert [hit for offset in range(0, 60, 20) for hit in collection.search("নদী", offset, 20)] == hits
    assert (len(hits), collection.search("নদী", 10**30)) == (45, [])


@pytest.mark.parametrize("query", ["", " ।? ", "ঁ", "%", "ক " * 21])
def test_a_query_without_words_or_with_too_many_is_refused(collection, query):
    with pytest.raises(DataError, match="word"):
        collection.search(query)


def test_corrections_count_at_once_also_on_another_machine(store, monkeypatch, tmp_path):
    here = Collection(store)
    monkeypatch.setenv("HASTALIPI_HOME", str(tmp_path / "elsewhere"))
    there, page = Collection(store), here.add(new_page(["করিদপুর|বরিদপুর", "নদী"]))
    assert found(there, "বরিদপুর") == ["বরিদপুর"]
    correct(here, page, 0, "ফরিদপুর")
    here.edit(page.id, [Delete(line=page.lines[1].id, revision=1)])
    assert [found(there, word) for word in ("করিদপুর", "বরিদপুর", "নদী", "ফরিদপুর")] == [[], [], [], ["ফরিদপুর"]]
    here.remove(page.id)
    assert found(there, "ফরিদপুর") == []


def test_the_index_can_be_deleted_or_damaged_at_any_time(collection, home):
    collection.add(new_page())
    hits = collection.search("আকাশ")
    next(home.glob("cache/*.sqlite")).write_bytes(b"not a database" * 100)
    assert collection.search("আকাশ") == hits
    shutil.rmtree(home / "cache")
    assert collection.search("আকাশ") == hits != []


def test_the_index_notices_a_store_that_was_emptied_and_filled_again(collection, home):
    collection.add(new_page(["আগের"]))
    assert found(collection, "আগের") == ["আগের"]
    shutil.rmtree(home / "store")
    collection.add(new_page(["পরের"]))
    assert (found(collection, "আগের"), found(collection, "পরের")) == ([], ["পরের"])
