"""The commands of the collection, and the steps of the reread DAG, with the real reader."""

import json
import re
import zipfile

import pytest
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.collection import Collection
from hastalipi.errors import HastalipiError
from hastalipi.imaging.decode import pdf_texts
from hastalipi.store import open_store
from hastalipi_tasks import reread
from support.kept import TEXTS, correct, new_page, texts
from support.making import page_image

LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def listed():
    return json.loads(run("collection", "list", "--json").stdout)


@pytest.fixture
def collection():
    return Collection(open_store())


@pytest.mark.slow
def test_files_are_added_once_searched_and_removed(collection, tmp_path):
    (scans := tmp_path / "scans").mkdir()
    page_image(LINES)[0].save(scans / "চিঠি #1.png")
    first, second = (page_image([line])[0] for line in ("মানুষ দেশ ভাষা", "সকাল কর্ম উত্তর"))
    first.save(scans / "book.pdf", save_all=True, append_images=[second], resolution=200)
    (scans / "cut.png").write_bytes((scans / "চিঠি #1.png").read_bytes()[:200])
    (scans / "প্রতিলিপি.png").write_bytes((scans / "চিঠি #1.png").read_bytes())
    added = run("collection", "add", scans, "--jobs", 1)
    assert (added.exit_code, "cut.png" in added.stderr, "Added 3 pages" in added.stderr) == (1, True, True)
    assert [(page["number"], page["lines"], page["model"]) for page in listed()] == [
        (1, 1, "starter"),
        (2, 1, "starter"),
        (1, 2, "starter"),
    ]
    (hit,) = json.loads(run("search", "কর্ম", "উত্তর", "--json").stdout)["hits"]
    assert (hit["source"], hit["page"], hit["text"]) == (str(scans / "book.pdf"), 2, "কর্ম উত্তর")
    assert "চিঠি #1.png" in run("search", "সোনা").stdout

    removed = run("collection", "remove", hit["id"], "nothing")
    assert (removed.exit_code, removed.stdout, "no page or document nothing" in removed.stderr) == (
        1,
        "Removed 1 page.\n",
        True,
    )
    assert "Nothing was found" in run("search", "উত্তর").stderr
    (scans / "cut.png").unlink()
    again = run("collection", "add", scans, "--jobs", 1)
    assert (again.exit_code, again.stdout.split()[0], "Added 1 page, and skipped 2 files" in again.stderr) == (
        0,
        hit["id"],
        True,
    )
    assert run("collection", "remove", listed()[0]["document"]).stdout == "Removed 2 pages.\n"


def test_an_empty_collection_says_how_to_fill_it(tmp_path):
    assert (listed(), json.loads(run("search", "নদী", "--json").stdout)) == ([], {"hits": []})
    assert "collection add" in run("collection", "list").stderr
    with pytest.raises(HastalipiError, match="collection add"):
        run("collection", "export", tmp_path / "out")


def test_a_long_list_of_hits_says_how_to_go_on(collection):
    collection.add(new_page(["নদী নদী নদী"]))
    assert "--offset 2" in run("search", "নদী", "--limit", 2).stderr
    assert run("search", "নদী", "--limit", 2, "--offset", 2).stderr == ""


@pytest.mark.parametrize("format", ["text", "json", "hocr", "alto", "page", "pdf", "docx"])
def test_every_format_is_exported_with_the_corrections(collection, tmp_path, format):
    correct(collection, collection.add(new_page(source="a.pdf")), 0, "আমার প্রিয় স্বদেশ")
    collection.add(new_page(["দ্বিতীয়"], source="a.pdf", number=2))
    ended = run("collection", "export", out := tmp_path / "out", "--format", format)
    files = [out / name for name in ended.stdout.splitlines()]
    if format == "pdf":
        text = " ".join(pdf_texts(files[0]))
    elif format == "docx":
        text = zipfile.ZipFile(files[0]).read("word/document.xml").decode()
    else:
        text = "".join(file.read_text("utf-8") for file in files).replace('"raw": "সোনার"', "")
    assert (ended.exit_code, len(files)) == (0, 2 if format == "page" else 1)
    assert [word in text for word in ("স্বদেশ", "সোনার", "আকাশ", "দ্বিতীয়")] == [True, False, True, True]
    with pytest.raises(HastalipiError, match="not an empty folder"):
        run("collection", "export", out)


@pytest.mark.parametrize(
    ("sources", "names"),
    [
        (["/s/1970/1.jpg", "/s/1971/1.jpg", "/s/1971/1.png"], {"1970/1.txt", "1971/1.txt", "1971/1-2.txt"}),
        (["../../up.png", "C:\\scans\\a.png", "x" * 251 + ".png"], {"up.txt", "C/scans/a.txt", "x" * 251 + ".txt"}),
    ],
)
def test_an_export_mirrors_the_folders_and_stays_inside_its_own(collection, tmp_path, sources, names):
    for seed, source in enumerate(sources):
        collection.add(new_page(seed=seed, source=source))
    assert run("collection", "export", out := tmp_path / "out").exit_code == 0
    assert {path.relative_to(out).as_posix() for path in out.rglob("*.txt")} == names
    assert {path.read_text("utf-8") for path in out.rglob("*.txt")} == {"\n".join(TEXTS) + "\n"}


@pytest.mark.slow
def test_the_steps_of_reread_read_only_what_nobody_touched(collection, tmp_path):
    page_image(LINES)[0].save(tmp_path / "letter.png")
    id = run("collection", "add", tmp_path / "letter.png", "--jobs", 1).stdout.split()[0]

    def misread(page):
        lines = tuple(line.model_copy(update={"text": "ভুল", "words": ()}) for line in page.lines)
        return page.model_copy(update={"model": "bangla@1", "lines": lines})

    correct(collection, collection.change(id, misread), 0, "ঠিক করা")
    checked = collection.add(new_page(["এক"], model="bangla@1"))
    correct(collection, checked, 0, "দুই")
    of_one_hand = collection.add(new_page(seed=1, model="tagore@3"))
    model = reread.pin_model(None, "bangla@1")
    assert [reread.read_batch(model, None, batch) for batch in reread.list_batches(model)] == [
        {"pages": 1, "failed": 0}
    ]
    assert (texts(collection.get(id)), reread.list_batches(model)) == (["ঠিক করা", LINES[1]], [])
    assert run("collection", "reread").stdout == "starter has read 0 pages again.\n"
    assert collection.get(of_one_hand.id) == of_one_hand
    assert run("collection", "reread", "--model", "starter").stdout == "starter has read 1 page again.\n"


@pytest.mark.slow
def test_the_benchmark_counts_a_missed_word_and_leaves_the_store_alone(tmp_path, home):
    page_image(LINES)[0].save(tmp_path / "a.png")
    (tmp_path / "a.gt.txt").write_text("সোনার বাংলা বাতাস ফরিদপুর", encoding="utf-8")
    printed = run("collection", "benchmark", tmp_path / "a.png", "--pages", 3, "--jobs", 1).stdout.splitlines()
    assert (printed[0], printed[2].split()[0]) == ("4 queries on 1 pages: recall 75.0%, precision 100.0%.", "3")
    assert not list(home.rglob("*collection*"))


@pytest.mark.slow
def test_the_search_finds_the_words_of_real_pages(real_data):
    printed = run("collection", "benchmark", real_data / "bn-htrd/validation", "--jobs", 1).stdout
    recall, precision = map(float, re.findall(r"([\d.]+)%", printed))
    assert (recall >= 96, precision >= 93) == (True, True), printed
