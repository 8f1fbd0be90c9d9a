"""What the releases stored and offered, against their own code from the repository's history."""

import json
import os
import subprocess
import sys
import tarfile
from importlib import import_module
from io import BytesIO
from pathlib import Path

import pytest

from hastalipi import Reader
from hastalipi.collection import Collection
from hastalipi.imaging.picture import picture_of
from hastalipi.registry.references import fetch
from hastalipi.store import open_store
from hastalipi_tasks import ingest
from hastalipi_tasks.align import align
from hastalipi_tasks.context import steps
from hastalipi_tasks.plan import load_plan, make_plan
from support.making import WORDS, page_image, word, word_image, write_words
from support.planning import retrained_reader

RELEASES = {1: "46abeea", 2: "e169432"}  # By the format of the bundle in each.
PACKAGES = {"hastalipi": "include/hastalipi", "hastalipi_tasks": "tasks/hastalipi_tasks"}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folders = {}
    for number, commit in RELEASES.items():
        ended = subprocess.run(
            ["git", "archive", commit, *PACKAGES.values()], cwd=Path(__file__).parents[1], capture_output=True
        )
        if ended.returncode:
            pytest.skip("this is not a clone with the project's history")
        folders[number] = tmp_path_factory.mktemp("released")
        with tarfile.open(fileobj=BytesIO(ended.stdout)) as archive:
            archive.extractall(folders[number], filter="data")
    return folders


def with_keys_of(old, new):
    """Today's JSON without the keys that have been added since a release."""
    if isinstance(old, dict):
        return {key: with_keys_of(value, new[key]) for key, value in old.items()}
    return [with_keys_of(*pair) for pair in zip(old, new, strict=True)] if isinstance(old, list) else new


@pytest.mark.slow
@pytest.mark.parametrize(("format", "engine"), [(1, "fused"), (1, "student"), (2, "fused")])
def test_a_released_bundle_reads_as_it_did(released, format, engine, tmp_path, cli):
    page_image(["আমার সোনার বাংলা ।", "১৯৭১ সালে আকাশ , বাতাস", "মানুষ দেশ ভাষা"])[0].save(tmp_path / "7.png")
    for number, text in enumerate([*WORDS[:6], "০১৭১১২২৩৩"]):
        word_image(text, number).resize((70, 26)).save(tmp_path / f"{number}.png")
    model = released[format] / "include/hastalipi/starter"
    command = ["read", tmp_path, "--format", "json", "--engine", engine, "--model", model]
    # Both sides read in plain Python, because an editable install would lend today's kernels to the release.
    plain = os.environ | {"HASTALIPI_KERNELS": "0"}
    then, now = (
        [json.loads(line)["lines"] for line in cli(*command, env=plain | environment).stdout.splitlines()]
        for environment in ({"PYTHONPATH": str(released[format] / "include")}, {})
    )
    assert len(then) == 8
    assert with_keys_of(then, now) == then


def store_of(release, data, *correction):
    """Let a release write into the store: its starter as the champion, a snapshot, and perhaps a corrected page."""
    write_words(data, writers=6, each=5)
    code = os.pathsep.join(str(release / path) for path in ("include", "tasks"))
    ended = subprocess.run(
        [sys.executable, "-P", Path(__file__).parent / "support/released_store.py", data, *correction],
        env=os.environ | {"PYTHONPATH": code, "HASTALIPI_KERNELS": "0"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0, ended.stderr
    written = json.loads(ended.stdout.splitlines()[-1])
    assert Path(written["code"]).is_relative_to(release)
    assert Reader.load("bangla@champion").read(word_image("আকাশ")).text == "আকাশ"
    return written["snapshot"]


def assert_trained_onward(plan):
    model, gate = retrained_reader(plan)
    child, parent = fetch(model), fetch("bangla@1")
    assert (model, child.manifest.lineage.parent, steps().summary(gate)["rival"]) == ("bangla@2", *["bangla@1"] * 2)
    assert (child.folder / "sequence.onnx").read_bytes() != (parent.folder / "sequence.onnx").read_bytes()
    # The first release's reader knew no space, and a few steps do not teach it one.
    read = Reader.load(model).read(page_image(["আমার সোনার বাংলা"] * 2)[0]).text
    assert read.replace(" ", "").splitlines() == ["আমারসোনারবাংলা"] * 2


@pytest.mark.slow
def test_the_first_releases_model_is_trained_onward_on_its_snapshot(released, tmp_path):
    config = {
        "keep": ["student", "detector", "recognizer", "words", "speller"],
        "adaptation": {"below_words": 0},
        "averaging": {"seeds": 2, "cycles": 1},
        "synthesis": {"words": 100, "common_words": 300},
        "sequence": {"schedule": {"epochs": 1, "samples": 64, "batch_size": 16}},
        "gate": {"hard_pages": 0},
        "most_int8_cost": None,
    }
    plan = align(make_plan(store_of(released[1], tmp_path / "words"), "quick", config))
    assert not load_plan(plan).tunes_only
    assert_trained_onward(plan)


@pytest.mark.slow
def test_the_second_releases_model_is_adapted_to_its_corrections(released, tmp_path):
    texts = [" ".join(WORDS[at : at + 3]) for at in range(4)]
    image, boxes = page_image(texts)
    image.save(tmp_path / "page.png")
    rows = [
        (first[0] - 5, first[1] - 20, last[2] + 5, first[3] + 20)
        for first, last in zip(boxes[::3], boxes[2::3], strict=True)
    ]
    lines = [
        {"text": text, "outline": [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]}
        for text, (x0, y0, x1, y1) in zip(texts, rows, strict=True)
    ]
    page = json.dumps({"width": image.width, "height": image.height, "lines": lines})
    old = store_of(released[2], tmp_path / "words", tmp_path / "page.png", page)
    assert load_plan(make_plan(old, "quick", None)).materials().word_count("train")
    assert Collection(open_store()).totals().checked == len(texts)

    names = ingest.set_names(None, None, True)
    read = [ingest.read_set(None, name) for name in names]
    snapshot = ingest.keep_snapshot(
        None, read, ingest.validate_sets(None, read, "quick", None, None, names), None, names
    )
    config = {"adaptation": {"folds": 2, "schedule": {"samples": 24, "batch_size": 12}}, "most_int8_cost": None}
    plan = align(make_plan(snapshot, "quick", config))
    assert (load_plan(plan).adapting, len(load_plan(plan).materials().hand())) == (True, len(texts))
    assert_trained_onward(plan)


@pytest.mark.slow
def test_every_public_name_and_argument_of_both_releases_still_exists(released):
    roots = [folder / path for folder in released.values() for path in PACKAGES.values()]
    script = Path(__file__).parent / "support/released_names.py"
    ended = subprocess.run([sys.executable, "-P", script, *roots], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, ""), ended.stderr


def test_a_moved_name_is_the_same_object_under_its_old_name():
    from hastalipi.datasets.specimen import Specimen
    from hastalipi.reading.ctc import lattice
    from hastalipi.reading.options import Options

    assert import_module("hastalipi.reading.lattice") is lattice
    assert import_module("hastalipi.synthesis.word").Word is Specimen
    assert import_module("hastalipi.reading.words").Options is import_module("hastalipi.reading.text.words").Options
    assert import_module("hastalipi.reading.words").Options is Options
    assert not hasattr(import_module("hastalipi.reading.words"), "never_released")


def test_a_program_written_against_the_old_modules_still_reads(starter):
    from hastalipi.reading.engines import SequenceEngine
    from hastalipi.reading.layout.finding import find_lines
    from hastalipi.reading.pages import read_sheets
    from hastalipi.reading.sheet.sheet import Sheet
    from hastalipi.reading.text.choice import choose, reconsider
    from hastalipi.reading.text.line_by_line import read_strips
    from hastalipi.reading.text.lines import line_choices
    from hastalipi.reading.text.word_by_word import read_blocks_word_by_word, read_word_by_word
    from hastalipi.reading.text.words import Options, WordReader

    reader, options, inks = WordReader(starter.folder), Options(), [word(WORDS[0]).ink]
    seen = SequenceEngine(reader.network("sequence")).look(inks, options.watch)
    weights = [reader.calibration.weights("fused", spell) for spell in (False, True)]
    first = choose(view="sequence", sightings=seen, language=reader.speller, weights=weights[1])
    (fused,) = reconsider(first, reader.view("hybrid").look(inks, options.watch), reader.speller, *weights)
    assert (fused.text, list(fused.sightings)) == (reader.choices(inks, options)[0].text, ["sequence", "hybrid"])

    text = " ".join(WORDS[:3])
    sheet = Sheet.of("", picture_of(page_image([text])[0]))
    strips = find_lines(reader.network("words"), sheet.ink)
    assert [each.text for each in line_choices(reader, [strips[0].ink], options)[0].choices] == WORDS[:3]
    assert read_strips(reader, strips, options)[0].text == read_sheets(reader, [sheet], "page", options)[0].text == text
    assert read_word_by_word(reader, sheet, options)[0].text == text
    assert read_blocks_word_by_word(reader, sheet, options)[0][0].text == text
