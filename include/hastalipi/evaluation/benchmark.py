"""Timing our engines and Tesseract as a user meets them: whole processes, start-up included."""

import json
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, get_args

from PIL import ExifTags, Image

from hastalipi.errors import SettingsError
from hastalipi.evaluation.examples import Example, load_examples
from hastalipi.evaluation.measure import comparable
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.decode import first_picture
from hastalipi.reading.results import Engine, Level
from hastalipi.script import is_bangla, normalize

log = logging.getLogger(__name__)

# A process's peak memory starts at that of its parent, so each is started from a bare interpreter.
_LAUNCHER = """
import json, os, resource, subprocess, sys, time
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-int(sys.argv[1]):])
started = time.perf_counter()
ended = subprocess.run(sys.argv[2:], capture_output=True, encoding="utf-8")
seconds, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
print(json.dumps([seconds, used.ru_utime + used.ru_stime, peak, ended.stdout, ended.stderr, ended.returncode]))
"""

# Our command, which ends by printing its time inside ONNX Runtime.
_CLOCKED = """
import runpy, sys, time
import hastalipi.reading.networks.network, onnxruntime
spent, run = [], onnxruntime.InferenceSession.run
def clocked(*arguments):
    started = time.perf_counter()
    try:
        return run(*arguments)
    finally:
        spent.append(time.perf_counter() - started)
onnxruntime.InferenceSession.run = clocked
try:
    runpy.run_module("hastalipi", run_name="__main__")
except SystemExit as end:
    if end.code:
        raise
print(sum(spent), file=sys.stderr)
"""


class Timing(NamedTuple):
    """One process."""

    reader: str
    images: int
    seconds: float
    megabytes: float
    cer: float
    runtime_share: float | None = None
    """The share of the time that is spent inside ONNX Runtime. It is only measured on one core."""
    cpu_seconds: float | None = None
    """The processor time, which other work on the machine changes far less than it does `seconds`."""


def _timed(name: str, command: list[str], examples: Sequence[Example], cores: int, separator: str | None) -> Timing:
    """Run a command whose output has `separator` between its images' texts, or else is our JSON lines."""
    log.info("Timing %s", name)
    environment = os.environ | {"HASTALIPI_THREADS": str(cores), "OMP_THREAD_LIMIT": str(cores)}
    launched = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, str(cores), *command], env=environment, capture_output=True, check=True
    )
    seconds, cpu_seconds, megabytes, output, said, code = json.loads(launched.stdout)
    last = said.strip().rpartition("\n")[2]
    if code:
        raise SettingsError(f"{name} failed: {last}")
    share = float(last) / seconds if _CLOCKED in command else None
    texts = output.split(separator) if separator else [json.loads(line)["text"] for line in output.splitlines()]
    level: Level = "page" if any(" " in each.text for each in examples) else "word"
    readings = [comparable(normalize(text), level) for text in (texts + [""] * len(examples))[: len(examples)]]
    labels = [comparable(each.text, level) for each in examples]
    return Timing(name, len(examples), seconds, megabytes, text_scores(labels, readings).cer, share, cpu_seconds)


def _has_tesseract() -> bool:
    languages = shutil.which("tesseract") and subprocess.run(
        ["tesseract", "--list-langs"], capture_output=True, text=True, check=False
    )
    return bool(languages and "ben" in languages.stdout.split())


def _saved(content: bytes, path: Path) -> str:
    """An upright JPEG stays as it is. Anything else becomes a PNG, which every reader takes."""
    if (
        content.startswith(b"\xff\xd8\xff")
        and Image.open(BytesIO(content)).getexif().get(ExifTags.Base.Orientation, 1) == 1
    ):
        (path := path.with_suffix(".jpg")).write_bytes(content)
    else:
        first_picture(content).image.save(path := path.with_suffix(".png"))
    return str(path)


def run_benchmark(dataset: Path, model: str | None, cores: int, most: int) -> list[Timing]:
    """Time every reader on the same files. Of words, it takes those whose labels are all Bangla."""
    kind, examples, _ = load_examples(dataset)
    pages = kind in ("lines", "pages")
    examples = ([each for each in examples if is_bangla(each.text)] or examples)[:most]
    with TemporaryDirectory() as folder:
        files = [_saved(example.content, Path(folder, str(number))) for number, example in enumerate(examples)]
        ours = [sys.executable, *(["-c", _CLOCKED] if cores == 1 else ["-m", "hastalipi"]), "read"]
        ours += ["--level", "page" if pages else "word", *(["--model", model] if model else [])]
        ours, separator = ([*ours, "--format", "json"], None) if pages else (ours, "\n")
        timings = [
            _timed(engine, [*ours, "--engine", engine, folder], examples, cores, separator)
            for engine in get_args(Engine)
        ]
        timings.append(_timed("fused, cold start", [*ours, files[0]], examples[:1], cores, separator))
        if not _has_tesseract():
            log.warning("Tesseract with its 'ben' language is not installed, so it is left out.")
            return timings
        Path(folder, "list.txt").write_text("\n".join(files))
        tesseract = ["tesseract", f"{folder}/list.txt", "-", "-l", "ben", "--psm", "6" if pages else "8"]
        return [*timings, _timed("tesseract", tesseract, examples, cores, "\f")]
