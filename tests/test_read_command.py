"""What ``hastalipi read`` takes from a folder, and where it writes."""

import json
from pathlib import Path

import docx
import pytest
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.errors import SettingsError
from support.making import page_image, word_image


def run(*arguments):
    return CliRunner().invoke(app, ["read", *map(str, arguments), "--jobs", "1"], catch_exceptions=False)


def test_each_output_is_traced_to_its_input_whatever_that_is_called(tmp_path):
    scans = {"a/1.jfif": "আকাশ", "b at #2?/1": "দেশ", "n" * 249 + ".png": "নদী"}
    for name, text in scans.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        word_image(text).save(tmp_path / name, "PNG")
    (tmp_path / "notes.txt").write_text("notes")
    for outputs_met in (0, 2):  # The second run meets the first one's files, and neither reads nor overwrites them.
        ended = run(tmp_path, "--format", "page", "--output", tmp_path / "out", "--overlay", tmp_path / "drawn")
        passed_over, *traced = ended.stderr.splitlines()
        assert [line.endswith("the output goes there.") for line in traced[:-3]] == [True] * outputs_met
        sources, outputs = zip(*(line.split(" -> ") for line in traced[-3:]), strict=True)
        assert (ended.exit_code, passed_over) == (0, f"Passed over {tmp_path}/notes.txt: it is not an image or a PDF.")
        assert (list(sources), list(outputs)) == ([str(tmp_path / name) for name in scans], ended.stdout.splitlines())
        assert all(text in Path(path).read_text("utf-8") for path, text in zip(outputs, scans.values(), strict=True))
    assert len(list((tmp_path / "out").iterdir())) == 6
    (tmp_path / "a/gone.png").symlink_to("nowhere")
    ended = run(tmp_path / "a")
    assert (ended.exit_code, ended.stdout, "gone.png" in ended.stderr) == (1, "আকাশ\n", True)


def test_a_document_becomes_one_word_file_and_paragraphs_are_joined(tmp_path):
    lines = ["আমার সোনার বাংলা", "আকাশ বাতাস সকাল"]
    page = page_image(lines)[0]
    page.save(book := tmp_path / "book.tif", save_all=True, append_images=[page])
    path = run(book, "--format", "docx", "--output", tmp_path).stdout.strip()
    assert [each.text for each in docx.Document(path).paragraphs] == [" ".join(lines)] * 2
    assert run(book, "--paragraphs").stdout == "\n\n".join([" ".join(lines)] * 2) + "\n"


def test_one_output_file_takes_its_format_from_its_name_and_is_never_overwritten(tmp_path):
    word_image("১৯৭১").save(image := tmp_path / "year.png")
    run(image, image, "--digits", "western", "--output-file", file := tmp_path / "all.jsonl")
    assert [json.loads(line)["text"] for line in file.read_bytes().splitlines()] == ["1971"] * 2
    with pytest.raises(SettingsError, match="exists already"):
        run(image, "--output-file", file)
    assert run(tmp_path / "missing.png", "--output-file", tmp_path / "none.docx").exit_code == 1
    assert not (tmp_path / "none.docx").exists()


def test_hints_reach_the_reader_without_forcing_it(tmp_path):
    word_image("আকাশ").save(image := tmp_path / "word.png")
    (hints := tmp_path / "names.txt").write_text("ফরিদপুর\n", "utf-8")
    assert run(image, "--hints", hints).stdout == "আকাশ\n"
    word_image("ঝিনুকডাঙা").save(image)
    hints.write_text("ঝিনুকডাঙা\n", "utf-8")
    plain, hinted = (json.loads(run(image, "--format", "json", *more).stdout) for more in ([], ["--hints", hints]))
    assert (hinted["text"], hinted["confidence"] > plain["confidence"]) == ("ঝিনুকডাঙা", True)
    with pytest.raises(SettingsError, match="--hints"):
        run(image, "--hints", hints, "--no-spell")
