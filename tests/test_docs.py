"""The commands, code and links in the README and the docs."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from hastalipi.cli import app
from hastalipi.settings.workflow import load_settings
from support.making import page_image, word_image

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
PLACEHOLDERS = {"ENGINE": "fused"}


def blocks(language, pages=PAGES):
    return [block for page in pages for block in re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)]


COMMANDS = sorted({line for block in blocks("sh") for line in block.splitlines() if line.startswith("hastalipi ")})


@pytest.fixture
def shell(tmp_path):
    """Runs a command in a folder that has the files which the docs name."""
    page = page_image(["আমার সোনার বাংলা"])[0]
    (tmp_path / "scans").mkdir()
    for name in ("letter.jpg", "book.pdf", "scans/1.png"):
        page.save(tmp_path / name)
    for name in ("a.png", "address.png"):
        word_image("ঢাকা", 1).save(tmp_path / name)
    (tmp_path / "places.txt").write_text("ঢাকা\nখুলনা\n", encoding="utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(command):
        ended = subprocess.run(command, shell=True, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True)
        assert ended.returncode == 0, ended.stderr.decode()
        return ended.stdout.decode()

    return run


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_has_only_options_that_exist(line):
    arguments = [PLACEHOLDERS.get(each, each) for each in shlex.split(line.partition(">")[0], comments=True)[1:]]
    command = get_command(app)
    while hasattr(command, "commands"):
        command = command.commands[arguments.pop(0)]
    assert command.make_context("hastalipi", arguments).args == []


@pytest.mark.parametrize("line", [line for line in COMMANDS if line.startswith("hastalipi read") and "@" not in line])
def test_a_command_that_reads_runs(line, shell, tmp_path):
    printed, redirected = shell(line), line.partition("> ")[2]
    assert (tmp_path / redirected).stat().st_size if redirected else printed.strip()


@pytest.mark.parametrize(
    "code", blocks("python", [ROOT / "README.md", ROOT / "docs/reading.md", ROOT / "docs/registry.md"])
)
def test_python_that_reads_runs(code, shell):
    shell("hastalipi registry promote starter")
    assert "সোনার" in shell(f"python -c {shlex.quote(code)}")


@pytest.mark.parametrize("block", blocks("yaml", [ROOT / "docs/training.md"]))
def test_a_config_is_valid(block):
    changes = yaml.safe_load(block)
    assert load_settings("cpu", None, changes) != load_settings("cpu")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!https?:)(.+?)\)", page.read_text("utf-8"))
    ):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
