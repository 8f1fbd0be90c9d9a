"""What the first release stored and offered, against that release's own code from the repository's history."""

import json
import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

import pytest

from support.making import WORDS, page_image, word_image

RELEASE = "46abeea"
PACKAGES = {"hastalipi": "include/hastalipi", "hastalipi_tasks": "tasks/hastalipi_tasks"}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    ended = subprocess.run(
        ["git", "archive", RELEASE, *PACKAGES.values()], cwd=Path(__file__).parents[1], capture_output=True
    )
    if ended.returncode:
        pytest.skip("this is not a clone with the project's history")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=BytesIO(ended.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("engine", ["fused", "student"])
def test_a_bundle_of_format_1_reads_as_it_did(released, engine, tmp_path, cli):
    page_image(["আমার সোনার বাংলা ।", "১৯৭১ সালে আকাশ , বাতাস", "মানুষ দেশ ভাষা"])[0].save(tmp_path / "page.png")
    for number, text in enumerate([*WORDS[:6], "০১৭১১২২৩৩"]):
        word_image(text, number).resize((70, 26)).save(tmp_path / f"{number}.png")
    command = [
        "read",
        tmp_path,
        "--format",
        "json",
        "--engine",
        engine,
        "--model",
        released / "include/hastalipi/starter",
    ]
    then, now = (
        [json.loads(line)["lines"] for line in cli(*command, env=os.environ | path).stdout.splitlines()]
        for path in ({"PYTHONPATH": str(released / "include")}, {})
    )
    assert len(then) == 8
    assert now == then


def test_every_released_name_can_still_be_imported(released):
    script = """
import ast, importlib, pathlib, sys
for root in map(pathlib.Path, sys.argv[1:]):
    for file in root.rglob("*.py"):
        name = ".".join(file.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
        if name.endswith("__main__"):
            continue
        module = importlib.import_module(name)
        for node in ast.parse(file.read_text("utf-8")).body:
            targets = [each for target in getattr(node, "targets", []) for each in ast.walk(target)]
            for defined in [getattr(node, "name", "_"), *(getattr(each, "id", "_") for each in targets)]:
                if not defined.startswith("_") and not hasattr(module, defined):
                    print(name, defined)
"""
    roots = [released / path for path in PACKAGES.values()]
    ended = subprocess.run([sys.executable, "-c", script, *roots], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, ""), ended.stderr


def test_a_moved_name_is_the_same_object_under_its_old_name():
    from hastalipi.synthesis.word import Word

    from hastalipi.datasets.specimen import Specimen
    from hastalipi.reading import words
    from hastalipi.reading.text import words as moved

    assert (words, Word) == (moved, Specimen)
