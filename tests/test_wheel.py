"""The built wheel, installed by itself and used outside the checkout."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from support.making import page_image

ROOT = Path(__file__).parents[1]


def test_the_base_install_at_its_lowest_versions_needs_no_compiler_and_no_training_stack(tmp_path):
    made = shutil.ignore_patterns(".git", ".venv", "build", "*.egg-info", "*cache*", "*.so")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=made)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    no_compiler = os.environ | {"CC": "absent", "CXX": "absent"}
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source], check=True, env=no_compiler)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {name.partition("/")[0] for name in names if "dist-info" not in name} == {
        "hastalipi",
        "hastalipi_tasks",
        "hastalipi_dags",
    }
    assert not [name for name in names if "_kernels" in name]
    needed = [
        "settings/profiles/cpu.yaml",
        "evaluation/templates/page.html",
        "evaluation/templates/model_card.md",
        "starter/manifest.json",
        "serving/review/page.js",
    ]
    assert {
        "hastalipi_dags/retrain.py",
        "hastalipi_dags/.airflowignore",
        *(f"hastalipi/{name}" for name in needed),
    } <= set(names)

    venv = tmp_path / "venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(">=" in each for each in needs)
    lowest = [each.partition(",")[0].replace(">=", "==") for each in needs]
    subprocess.run([*pip, "--python", venv / "bin/python", "install", "--no-compile", wheel, *lowest], check=True)
    assert not [
        path for path in venv.glob("lib/*/site-packages/*") if path.name in ("torch", "airflow", "pandas", "cv2")
    ]
    assert sum(path.stat().st_size for path in (venv / "lib").rglob("*")) < 400e6

    page_image(["আমার সোনার বাংলা", "আকাশ বাতাস নদী"])[0].save(tmp_path / "page.png")
    options = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8"}
    read = subprocess.run([venv / "bin/hastalipi", "read", "page.png", "--overlay", "drawn"], **options)
    assert read.stdout == "আমার সোনার বাংলা\nআকাশ বাতাস নদী\n", read.stderr
    as_pdf = subprocess.run([venv / "bin/hastalipi", "read", "page.png", "--format=pdf", "--output=."], **options)
    again = subprocess.run([venv / "bin/hastalipi", "read", "page.pdf"], **options)
    assert again.stdout == read.stdout, as_pdf.stderr + again.stderr
    assert "needs its extra" in subprocess.run([venv / "bin/hastalipi", "serve"], **options).stderr
    assert "needs the training extra" in subprocess.run([venv / "bin/hastalipi", "train"], **options).stderr
