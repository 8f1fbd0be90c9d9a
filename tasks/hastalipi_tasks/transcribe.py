"""Reading a folder or a bucket's prefix in batches, with a file for each input."""

import json
import logging
from collections.abc import Iterator
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

from hastalipi.errors import SettingsError
from hastalipi.evaluation.templating import page as report_page
from hastalipi.export.formats import Format
from hastalipi.folders import PassedOver
from hastalipi.progress import tracked
from hastalipi.reading.reader import Reader
from hastalipi.registry.references import fetch, is_local, name_of
from hastalipi.store.steps import Summary, Workspace
from hastalipi.transcription.inputs import Input, find_inputs
from hastalipi.transcription.job import SUMMARY, Job
from hastalipi.transcription.summary import require_a_reading, write_summary
from hastalipi.transcription.transcriber import Transcriber
from hastalipi_tasks.context import REPORT, steps

__all__ = ["SUMMARY", "Job", "list_batches", "plan_job", "read_batch", "summarize"]

log = logging.getLogger(__name__)

_LEAST_BATCH, _MOST_BATCHES = 20, 1000  # Airflow maps a task over at most 1,024 items.
_INPUTS, _PASSED_OVER = "inputs.txt", "passed-over.txt"


def plan_job(source: str | None, target: str | None, model: str | None, format: Format, run: str) -> str:
    """Pin the model's version, and share out the inputs that have no output of their present content."""
    if not source or not target:
        raise SettingsError("Give a source and a target: each a folder or s3://bucket/prefix.")

    def work(space: Workspace) -> Summary:
        bundle = fetch(model or None)
        pinned = model if model and is_local(model) else name_of(bundle)
        job = Job(source=source, target=target, model=pinned, format=format, run=run)
        inputs, passed_over = find_inputs(job)
        for item in passed_over:
            log.info("%s", item)
        left = Transcriber(job).left_to_do(inputs)
        log.info("%s reads %d of %d files; the others are done", pinned, len(left), len(inputs))
        size = max(-(-len(left) // _MOST_BATCHES), _LEAST_BATCH)
        batches = {
            f"{start + 1}-{min(start + size, len(left))}": list(map(astuple, left[start : start + size]))
            for start in range(0, len(left), size)
        }
        lists: dict[str, list[Any]] = {
            _INPUTS: [each.name for each in inputs],
            _PASSED_OVER: [(str(each.path), each.reason, each.failed) for each in passed_over],
        }
        for file, rows in (batches | lists).items():
            (space.folder / file).write_text("\n".join(map(json.dumps, rows)))
        return job.model_copy(update={"batches": list(batches)}).model_dump()

    return steps().run("transcription", 2, [], [source, target, model, format, run], work)


def list_batches(job: str) -> list[str]:
    """Their names, such as "21-40"."""
    return list(steps().summary(job)["batches"])


def _rows(job: str, file: str) -> Iterator[Any]:
    """The rows of one of a plan's lists. A plan of version 1 has no list of what was passed over."""
    if file in steps().record(job).checksums:
        with steps().file(job, file).open() as lines:
            yield from map(json.loads, lines)


def _transcribe(transcriber: Transcriber, reader: Reader, stamp: str | None, name: str) -> None:
    log.info("Reading %s", name)  # If the worker dies, its log ends with the file that it was on.
    transcriber.transcribe(reader, name, stamp)


def read_batch(reference: str, batch: str) -> int:
    """Read what is not done of one batch, and return how many files that was."""
    job, count = Job.model_validate(steps().summary(reference)), 0
    transcriber, reader = Transcriber(job), Reader.load(job.model)
    # The batches of a plan of version 1 hold only names.
    inputs = [Input(row, 0) if isinstance(row, str) else Input(*row) for row in _rows(reference, batch)]
    for each in tracked(inputs, "files read"):
        note = transcriber.attempt(each.name, partial(_transcribe, transcriber, reader, each.stamp))
        if note and note.error:
            log.warning("%s", note.error)
        elif note:
            count += 1
    return count


def summarize(reference: str) -> str:
    """Report what was not read and the most doubtful pages, also as ``summary.json``. Fail if nothing was read."""
    job = Job.model_validate(steps().summary(reference))

    def work(space: Workspace) -> Summary:
        passed_over = [PassedOver(Path(path), *rest) for path, *rest in _rows(reference, _PASSED_OVER)]
        summary = write_summary(job, _rows(reference, _INPUTS), passed_over)
        require_a_reading(job, summary["files"])
        (space.folder / REPORT).write_text(report_page("transcription.html", **summary), "utf-8", "replace")
        counts = {"files": summary["files"], "pages": summary["pages"], "unreadable": len(summary["unreadable"])}
        log.info(
            "%d files are read, and %d could not be; see %s in the target",
            counts["files"],
            counts["unreadable"],
            SUMMARY,
        )
        return counts

    return steps().run("report", 3, [reference], None, work)
