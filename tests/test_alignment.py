"""Transcripts matched to pages, and what the workflow then learns from."""

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from hastalipi.alignment.aligner import Aligner, boxed_lines
from hastalipi.alignment.matching import match_lines
from hastalipi.datasets.holding_back import held_back
from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import as_boxes, iou
from hastalipi.imaging.ink import find_ink
from hastalipi.reading.networks.network import Network
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.script import FOREIGN, Alphabet
from hastalipi.settings.training import LineMix, Mix
from hastalipi.synthesis.rendered import installed_fonts
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.training.line_supply import LineSupply
from hastalipi.training.word_supply import WordSupply
from hastalipi_tasks.context import steps
from hastalipi_tasks.evaluate import gating_sets
from hastalipi_tasks.materials import WRITTEN
from hastalipi_tasks.plan import load_plan
from support.making import WORDS, page_image, word_image, write_pages, write_table, write_words
from support.planning import aligned_plan

LINES = ["আমার সোনার বাংলা", "আকাশ বাতাস নদী প্রকৃতি", "মানুষ দেশ ভাষা"]


def ink_of(image):
    return find_ink(np.asarray(image))


def planned(folder):
    return load_plan(aligned_plan(folder))


@pytest.fixture(scope="module")
def aligner():
    return Aligner(Network(STARTER_FOLDER / "words.onnx"), Network(STARTER_FOLDER / "sequence.onnx"))


@given(st.permutations(WORDS), st.sampled_from([" ", "\n"]), st.integers(0, 999))
def test_a_transcript_is_shared_out_among_lines_that_were_misread(words, line_end, seed):
    rng, lines = np.random.default_rng(seed), [words[:5], [*words[5:9], "।"], words[9:]]
    readings = ["".join(word[:-1] + "ঝ" if rng.random() < 0.3 else word for word in line) for line in lines]
    matches = match_lines(line_end.join(map(" ".join, lines)), [readings[0], "ঞঞঞ", *readings[1:]])
    assert [(each.tokens, each.whole) for each in matches] == [
        (lines[0], True),
        ([], False),
        *((line, True) for line in lines[1:]),
    ]


def test_a_word_that_is_on_no_strip_makes_its_lines_doubtful():
    matches = match_lines("আমার সোনার বাংলা বিদ্যালয় আকাশ বাতাস মানুষ দেশ", ["আমার সোনার বাংলা", "আকাশ বাতাস", "মানুষ দেশ"])
    assert [each.whole for each in matches] == [False, False, True]


@pytest.mark.parametrize("line_end", ["\n", " "])
def test_a_page_gives_its_lines_and_the_boxes_of_its_words(aligner, line_end):
    image, boxes = page_image(LINES)
    found = aligner.align(Specimen(ink_of(image), line_end.join(LINES)))
    assert ([line.run().text for line in found.lines], found.recovered) == (LINES, 1)
    assert found.labels == " ".join(LINES).split()
    assert iou(as_boxes(found.boxes), as_boxes(boxes)).diagonal().min() > 0.55


def test_a_run_cut_from_a_line_shows_what_its_label_says(aligner, starter):
    image, boxes = page_image(LINES)
    aligned = aligner.align(Specimen(ink_of(image), "\n".join(LINES))).lines
    boxed = boxed_lines(Specimen(ink_of(image), "", as_boxes(boxes)), " ".join(LINES).split())
    for line in (aligned[1], boxed[1]):
        run = line.run(1, 3)
        assert starter.read(255 - np.pad(run.ink, 12), level="page").text == run.text == "বাতাস নদী"


def test_pages_and_lines_alone_give_words_and_a_wrong_transcript_is_named(tmp_path):
    texts = write_pages(tmp_path / "pages", 7)
    wrong = tmp_path / "pages/train/5.gt.txt"
    wrong.write_text("ঝড়ঝঞ্ঝা ঘূর্ণিঝড়ে খণ্ডিত\nঢেঁকিছাঁটা ঐতিহ্যে ঋদ্ধ", encoding="utf-8")
    write_pages(tmp_path / "lines", 4, lines=1, seed=50)
    (tmp_path / "datasets.yaml").write_text("datasets: {pages: {path: pages}, lines: {path: lines}}")
    plan = planned(tmp_path)
    materials, report = plan.materials(), steps().summary(plan.alignment)["pages"]
    assert {name: info.kind for name, info in materials.snapshot.sets.items()} == {"pages": "pages", "lines": "lines"}
    assert [row["where"] for row in report if not row["fits"]] == [f"train/{wrong.name}"]
    assert {word.text for word in materials.words("train")} <= set(WORDS)
    assert len(materials.words("train")) > 40

    gating = gating_sets(materials)
    assert [(each.level, len(each.examples)) for each in gating] == [("line", 1), ("page", 1)]
    held = gating[1].examples[0].text
    assert held in texts
    assert not set(held.split("\n")) & {line.run().text for line in materials.lines("train", WRITTEN)}
    assert held not in materials.transcripts()


def test_running_text_has_each_passage_once_and_with_its_marks(tmp_path):
    texts = write_pages(tmp_path / "pages", 3)
    for number, text in enumerate(texts):
        next((tmp_path / "pages").rglob(f"{number}.gt.txt")).write_text(text.replace("\n", "।\n"), encoding="utf-8")
    for name, words in {"selection": WORDS[:6:2], "whole": WORDS[:6]}.items():
        (tmp_path / name).mkdir()
        labelled = [*([text, "w", "train"] for text in words), [WORDS[0], "v", "validation"]]
        rows = [[f"{number}.png", *row] for number, row in enumerate(labelled)]
        for number, (file, text, _, _) in enumerate(rows):
            word_image(text, len(name) * 100 + number).save(tmp_path / name / file)
        write_table(tmp_path / name, rows, ("file_name", "text", "writer", "split"))
    sets = {name: {"path": name} for name in ("pages", "selection", "whole")}
    (tmp_path / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    materials = planned(tmp_path).materials()
    assert len(materials.words("train")) > len(materials.given_words("train")) == 9
    assert materials.running_texts() == [" ".join(WORDS[:6]), *(text.replace("\n", "। ") for text in texts[1:])]


def test_transcripts_that_all_belong_elsewhere_are_an_error_that_names_them(tmp_path):
    write_pages(tmp_path / "pages", 2)
    for path in (tmp_path / "pages").rglob("*.gt.txt"):
        path.write_text("ঝড়ঝঞ্ঝা ঘূর্ণিঝড়ে খণ্ডিত\nঢেঁকিছাঁটা ঐতিহ্যে ঋদ্ধ", encoding="utf-8")
    with pytest.raises(DataError, match=r"^No transcript fits its image \(train/1\.gt\.txt"):
        planned(tmp_path / "pages")


def test_a_set_in_another_language_teaches_only_what_is_not_bangla(tmp_path):
    write_words(tmp_path / "bangla", 4, 4)
    for name, texts in {"english": ["θήτα", "Napa", "42"], "assamese": ["ৰাতি", "ৱৱৰ"], "judged": ["Ace"]}.items():
        (tmp_path / name).mkdir()
        for number in range(len(texts)):
            word_image("hello", 100 * len(name) + number).save(tmp_path / name / f"{number}.png")
        write_table(
            tmp_path / name, [[f"{n}.png", text, "train"] for n, text in enumerate(texts)], ("file", "text", "split")
        )
    (tmp_path / "text.txt").write_text("ৰাতি ৰাতি", encoding="utf-8")
    sets = {
        "bangla": {"path": "bangla", "language": "bn-BD"},
        "english": {"path": "english", "language": "en"},
        "assamese": {"path": "assamese", "language": "as"},
        "judged": {"path": "judged", "language": "en", "role": "evaluation"},
        "text": {"path": "text.txt", "kind": "corpus", "language": "as"},
    }
    (tmp_path / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    materials = planned(tmp_path).materials()
    assert {word.text for split in ("train", "validation") for word in materials.words(split)} <= set(WORDS)
    assert (materials.texts("corpus"), [each.name for each in gating_sets(materials)]) == ([], ["the validation words"])

    synthesizer, sources = Synthesizer(dict.fromkeys(WORDS, 1), installed_fonts(), []), materials.line_sources()
    only_foreign = LineMix(**dict.fromkeys(LineMix.model_fields, 0) | {"foreign": 1})
    supply = LineSupply(WordSupply(materials.words("train"), synthesizer, Mix()), synthesizer, sources, only_foreign)
    assert sources.foreign_words
    assert {supply.draw(np.random.default_rng(seed)).text for seed in range(20)} == {FOREIGN}
    assert not set("θNa4ৰৱ") & set(supply.alphabet(Alphabet()).tokens)


def test_whole_writers_are_held_back_but_never_one_whose_words_are_taught():
    digests, writers = [f"page {n}" for n in range(40)], [f"w{n // 2}" for n in range(40)]
    held = held_back(digests, writers, ())
    chosen = {writers[digests.index(digest)] for digest in held}
    assert (len(held), len(chosen)) == (4, 2)
    assert not set(held) & set(held_back(digests, writers, chosen))
    assert (len(held_back(digests[:4], ["w"] * 4, ())), held_back(digests[:2], ["", ""], ())) == (1, [])
