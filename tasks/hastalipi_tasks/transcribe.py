"""Reading a folder or a bucket's prefix in batches, with a file for each input.

Beside each output stands a note of its confidence or its fault, so the summary also knows what earlier runs and
killed workers did. The note is written first and the output last.
"""

import heapq
import json
import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pydantic import BaseModel

from hastalipi.errors import DataError, HastalipiError, ImageError, SettingsError, TransientError
from hastalipi.evaluation.templating import page as report_page
from hastalipi.export.formats import SUFFIXES, WITH_GRAPHEMES, Format, formatted
from hastalipi.imaging.decode import IMAGE_SUFFIXES
from hastalipi.imaging.picture import Picture
from hastalipi.progress import tracked
from hastalipi.reading.reader import Reader
from hastalipi.reading.results import Page
from hastalipi.reading.text.words import Options
from hastalipi.registry.references import fetch, is_local, name_of
from hastalipi.store import Store, open_store
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import REPORT, steps

log = logging.getLogger(__name__)

SUMMARY = "summary.json"

_LEAST_BATCH, _MOST_BATCHES = 20, 1000  # Airflow maps a task over at most 1,024 items.
_MOST_TRIES = 2  # A task has three.
_LISTED = 50
_INPUTS = "inputs.txt"


class Job(BaseModel, frozen=True):
    """What all the batches of one run agree on."""

    source: str
    target: str
    model: str
    format: Format
    run: str
    batches: list[str] = []

    def output(self, name: str, page: int = 1) -> str:
        """An input keeps its suffix, since a.jpg and a.png may stand side by side."""
        return name + f"-page{page}" * (page > 1) + SUFFIXES[self.format]

    def note(self, name: str) -> str:
        """Where the note on an input is."""
        return f".hastalipi/{self.output(name)}"


def _inputs(source: Store, target: Store) -> list[str]:
    """The images and PDFs, less hidden files and the outputs of earlier runs."""
    inside, outside = (f"{store.url.partition(' at ')[0]}/" for store in (source, target))
    if inside == outside:
        raise SettingsError("The target must differ from the source; a folder inside it will do.")
    return [
        key
        for key, _, _ in source.entries("")
        if PurePosixPath(key).suffix.lower() in {*IMAGE_SUFFIXES, ".pdf"}
        and not any(part.startswith((".", "__MACOSX")) for part in key.split("/"))
        and not (outside.startswith(inside) and (inside + key).startswith(outside))
    ]


def plan_job(source: str | None, target: str | None, model: str | None, format: Format, run: str) -> str:
    """Pin the model's version, and share out the inputs that have no output yet."""
    if not source or not target:
        raise SettingsError("Give a source and a target: each a folder or s3://bucket/prefix.")

    def work(space: Workspace) -> Summary:
        bundle, written = fetch(model or None), open_store(target)
        pinned = model if model and is_local(model) else name_of(bundle)
        job = Job(source=source, target=target, model=pinned, format=format, run=run)
        if not (names := _inputs(open_store(source), written)):
            raise DataError(f"There are no images or PDFs in {source}.")
        done = {entry.key for entry in written.entries("")}
        left = [name for name in names if job.output(name) not in done]
        log.info("%s reads %d of %d files; the others are done", pinned, len(left), len(names))
        size = max(-(-len(left) // _MOST_BATCHES), _LEAST_BATCH)
        batches = {
            f"{start + 1}-{min(start + size, len(left))}": left[start : start + size]
            for start in range(0, len(left), size)
        }
        for file, own in (batches | {_INPUTS: names}).items():
            (space.folder / file).write_text("\n".join(map(json.dumps, own)))
        return job.model_copy(update={"batches": list(batches)}).model_dump()

    return steps().run("transcription", 1, [], [source, target, model, format, run], work)


def list_batches(job: str) -> list[str]:
    """Their names, such as "21-40"."""
    return list(steps().summary(job)["batches"])


def _names(job: str, file: str) -> Iterator[str]:
    with steps().file(job, file).open() as lines:
        yield from map(json.loads, lines)


def _transcribe(job: Job, reader: Reader, source: Store, target: Store, name: str) -> None:
    pages: list[Summary] = []

    def read(file: Path) -> Iterator[tuple[Page, Picture]]:
        options = Options(graphemes=job.format in WITH_GRAPHEMES)
        for result in reader.stream([file], "auto", options, whole=job.format == "pdf"):
            if isinstance(result, ImageError):
                raise ImageError(str(result).replace(str(file), name))
            page = replace(result[0], source=name)
            pages.append({"page": page.number, "confidence": page.confidence, "warnings": page.warnings})
            yield page, result[1]

    with TemporaryDirectory() as folder:
        source.download(name, file := Path(folder, "input"))
        first = b"" if job.format == "page" else b"".join(formatted(read(file), job.format))
        for each in read(file) if job.format == "page" else ():  # PAGE XML holds one page.
            if (content := b"".join(formatted([each], "page"))) and each[0].number > 1:
                target.put(job.output(name, each[0].number), content)
            first = first or content
    target.put(job.note(name), json.dumps({"model": job.model, "pages": pages}).encode())
    target.put(job.output(name), first)


def read_batch(reference: str, batch: str) -> int:
    """Read what is not done of one batch, and return how many files that was."""
    job, count = Job.model_validate(steps().summary(reference)), 0
    reader, source, target = Reader.load(job.model), open_store(job.source), open_store(job.target)
    for name in tracked(list(_names(reference, batch)), "files read"):
        note = json.loads(target.get(job.note(name)) or "{}")
        tries = note.get("tries", 0) if note.get("run") == job.run else 0
        if tries >= _MOST_TRIES or ("pages" in note and target.get(job.output(name)) is not None):
            continue
        # This stands if the worker dies here, so that a file that always kills it is passed over in the end.
        note = {"run": job.run, "tries": tries + 1, "error": f"The worker stopped while it read {name}."}
        target.put(job.note(name), json.dumps(note).encode())
        try:
            _transcribe(job, reader, source, target, name)
            count += 1
        except TransientError:
            target.delete(job.note(name))
            raise
        except Exception as error:  # If the target is at fault, writing this note fails the task.
            cause = str(error) if isinstance(error, HastalipiError) else f"Reading {name} failed with {error!r}."
            log.warning("%s", cause)
            target.put(job.note(name), json.dumps({"error": cause}).encode())
    return count


def summarize(reference: str) -> str:
    """What could not be read and the most doubtful pages, as a report and as ``summary.json`` in the target."""
    job = Job.model_validate(steps().summary(reference))

    def work(space: Workspace) -> Summary:
        target, unreadable, counts = open_store(job.target), [], {"files": 0, "pages": 0}

        def pages() -> Iterator[Summary]:
            for name in _names(reference, _INPUTS):
                note = json.loads(target.get(job.note(name)) or "{}")
                if "error" in note:
                    unreadable.append({"file": name, "error": note["error"]})
                counts["files"] += "error" not in note
                counts["pages"] += len(note.get("pages", ()))
                yield from ({"file": name, "model": note["model"]} | page for page in note.get("pages", ()))

        doubtful = heapq.nsmallest(_LISTED, pages(), key=lambda page: page["confidence"])
        summary = job.model_dump(exclude={"batches"}) | counts | {"unreadable": unreadable, "doubtful": doubtful}
        target.put(SUMMARY, json.dumps(summary, indent=1).encode())
        (space.folder / REPORT).write_text(report_page("transcription.html", **summary), "utf-8", "replace")
        log.info(
            "%d files are read, and %d could not be; see %s in the target", counts["files"], len(unreadable), SUMMARY
        )
        return counts | {"unreadable": len(unreadable)}

    return steps().run("report", 2, [reference], None, work)
