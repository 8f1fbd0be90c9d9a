"""``hastalipi transcribe``, and what it shares with the DAG."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from PIL import Image
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.errors import DataError, SettingsError
from hastalipi.store import open_store
from hastalipi_tasks import transcribe as dag_steps
from support.making import encoded, page_image, word_image

LONG_NAME = "ক" * 83 + ".png"  # 253 bytes


def run(*arguments, jobs="1"):
    return CliRunner().invoke(app, ["transcribe", *map(str, arguments), "--jobs", jobs], catch_exceptions=False)


def scan(path, text):
    """A BMP of one size, so that a rescan differs only in its content."""
    path.parent.mkdir(parents=True, exist_ok=True)
    (sheet := Image.new("L", (400, 120), 255)).paste(word_image(text), (20, 10))
    sheet.save(path, "BMP")
    return path


def texts(folder):
    files = (path for path in folder.rglob("*.txt") if ".hastalipi" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8").strip() for path in files}


def through_the_dag(source, target, name):
    job = dag_steps.plan_job(str(source), str(target), None, "text", name)
    count = sum(dag_steps.read_batch(job, batch) for batch in dag_steps.list_batches(job))
    dag_steps.summarize(job)
    return count


def test_subfolders_are_mirrored_whatever_the_names_and_the_rest_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source, target = Path("1971"), Path("1971/read at home #1?")
    for name, text in {"box at 2/#1?.jfif": "আকাশ", "no suffix": "দেশ", LONG_NAME: "নদী"}.items():
        scan(source / name, text)
    (source / "linked").symlink_to(scan(tmp_path / "elsewhere/a.png", "মানুষ").parent)
    (source / "notes.doc").write_text("notes")
    (source / "bad.png").write_text("junk")
    ended = run(source, target)
    found = texts(target)
    assert found.pop(next(name for name in found if name.startswith("ককক"))) == "নদী"
    assert found == {"box at 2/#1?.jfif.txt": "আকাশ", "no suffix.txt": "দেশ", "linked/a.png.txt": "মানুষ"}
    assert (ended.exit_code, [Path(line).is_file() for line in ended.stdout.splitlines()]) == (1, [True] * 4)
    assert "Passed over notes.doc: it is not an image or a PDF.\nCannot read bad.png" in ended.stderr
    (source / "bad.png").unlink()
    again = run(source, target)
    assert (again.exit_code, again.stdout) == (0, "")
    summary = json.loads((target / "summary.json").read_bytes())
    assert (summary["files"], [each["file"] for each in summary["passed_over"]]) == (4, ["notes.doc"])


def test_the_content_decides_what_is_read_again_in_the_command_and_the_dag(tmp_path):
    source, target = tmp_path / "in", tmp_path / "out"
    rescanned, touched, lost = (scan(source / f"{name}.bmp", "আকাশ") for name in "abc")
    assert through_the_dag(source, target, "first") == 3
    before = rescanned.stat()
    os.utime(scan(rescanned, "নদী"), ns=(before.st_atime_ns, before.st_mtime_ns))
    os.utime(touched, (2e9, 2e9))
    (target / f"{lost.name}.txt").unlink()
    assert [Path(line).name for line in run(source, target).stdout.splitlines()] == ["a.bmp.txt", "c.bmp.txt"]
    assert texts(target) == {"a.bmp.txt": "নদী", "b.bmp.txt": "আকাশ", "c.bmp.txt": "আকাশ"}
    scan(touched, "দেশ")
    assert (through_the_dag(source, target, "second"), texts(target)["b.bmp.txt"]) == (1, "দেশ")
    assert len(run(source, target, "--paragraphs").stdout.splitlines()) == 3


@pytest.mark.slow
def test_a_bucket_is_known_and_skipped_by_content(s3_store):
    place = s3_store.url.partition(" at ")[0] + "/scans at 9 #1?"
    source, target = open_store(place), open_store(f"{place}/read")
    for name in ("a", "b.png", ".trash/c.png"):
        source.put(name, encoded(word_image("আকাশ")))
    source.put("notes", b"notes")
    assert run(place, f"{place}/read", jobs="2").stderr.startswith(
        "Passed over .trash: it is hidden.\nPassed over notes: "
    )
    source.put("a", encoded(word_image("নদী")))
    source.put("b.png", encoded(word_image("আকাশ")))
    assert run(place, f"{place}/read").stdout == f"{place}/read/a.txt\n"
    assert (target.get("a.txt").decode(), target.get("b.png.txt").decode()) == ("নদী\n", "আকাশ\n")


def test_a_target_of_the_first_releases_is_resumed(tmp_path):
    source, target = tmp_path / "in", open_store(str(tmp_path / "out"))
    for name, scanned in (("old.bmp", 1e9), ("rescanned.bmp", 4e9)):
        os.utime(scan(source / name, "আকাশ"), (scanned, scanned))
        note = {"model": "starter", "pages": [{"page": 1, "confidence": 0.5, "warnings": []}]}
        target.put(f".hastalipi/{name}.txt", json.dumps(note).encode())
        target.put(f"{name}.txt", b"earlier")
    run(source, target.root)
    assert texts(target.root) == {"old.bmp.txt": "earlier", "rescanned.bmp.txt": "আকাশ"}
    assert json.loads(target.get("summary.json"))["pages"] == 2
    os.utime(scan(source / "old.bmp", "নদী"), (1e9, 1e9))
    target.put(".hastalipi/rescanned.bmp.txt", b"{damaged")
    assert len(run(source, target.root).stdout.splitlines()) == 2


def test_a_rescan_with_fewer_pages_leaves_no_old_page_behind(tmp_path):
    (tmp_path / "in").mkdir()
    for count in (3, 2):
        word_image("দেশ").save(tmp_path / "in/a.tif", save_all=True, append_images=[word_image("নদী")] * (count - 1))
        run(tmp_path / "in", tmp_path / "out", "--format", "page")
        assert len(list(tmp_path.glob("out/*.xml"))) == count


@pytest.mark.parametrize("start", [run, lambda source, target: through_the_dag(source, target, str(source))])
def test_a_run_that_can_read_nothing_fails_with_the_cause(start, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    (junk := tmp_path / "junk").mkdir()
    (junk / "a.png").write_text("junk")
    causes = {
        tmp_path / "missing": "does not exist",
        empty: "no images",
        junk: "No file of",
        junk / "a.png": "is a file",
    }
    for source, cause in causes.items():
        with pytest.raises(DataError, match=cause):
            start(source, tmp_path / "out")
    assert json.loads((tmp_path / "out/summary.json").read_bytes())["unreadable"][0]["file"] == "a.png"
    with pytest.raises(SettingsError, match="give a folder"):
        start(empty, junk / "a.png")
    (tmp_path / "link").symlink_to(junk)
    with pytest.raises(SettingsError, match="must differ"):
        start(tmp_path / "link", junk)


@pytest.mark.slow
def test_a_killed_worker_loses_no_file_and_a_killed_run_resumes(tmp_path):
    source, target, lines = tmp_path / "in", tmp_path / "out", ["আমার সোনার বাংলা", "আকাশ বাতাস নদী"]
    source.mkdir()
    page = encoded(page_image(lines)[0])
    for number in range(24):
        (source / f"{number}.png").write_bytes(page)
    command = [sys.executable, "-m", "hastalipi", "transcribe", source, target, "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, start_new_session=True) as first:
        first.stdout.readline()
        os.killpg(first.pid, signal.SIGKILL)
    done = texts(target)
    assert 0 < len(done) < 24
    assert set(done.values()) == {"\n".join(lines)}
    with subprocess.Popen(command, stdout=subprocess.PIPE) as second:
        second.stdout.readline()
        psutil.Process(second.pid).children()[-1].kill()
        assert 1 + len(second.stdout.readlines()) < 24
    assert (second.returncode, list(texts(target).values())) == (0, ["\n".join(lines)] * 24)
