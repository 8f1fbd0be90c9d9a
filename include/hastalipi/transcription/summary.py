"""The account of a transcription, from the notes of this run and of earlier ones."""

import heapq
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from hastalipi.errors import DataError
from hastalipi.folders import PassedOver
from hastalipi.store import open_store
from hastalipi.transcription.job import SUMMARY, Job, Note

_DOUBTFUL_PAGES = 50


def write_summary(job: Job, names: Iterable[str], passed_over: Sequence[PassedOver]) -> dict[str, Any]:
    """Write ``summary.json`` in the target, and return what it holds."""
    target, counts, warnings = open_store(job.target), {"files": 0, "pages": 0}, []
    unreadable = [{"file": each.path.as_posix(), "error": str(each)} for each in passed_over if each.failed]

    def pages() -> Iterator[dict[str, Any]]:
        for name in names:
            note = Note.decoded(target.get(job.note(name)))
            if note.error:
                unreadable.append({"file": name, "error": note.error})
            counts["files"] += not note.error
            counts["pages"] += len(note.pages)
            warnings.extend(note.warnings)
            yield from ({"file": name, "model": note.model} | page for page in note.pages)

    doubtful = heapq.nsmallest(_DOUBTFUL_PAGES, pages(), key=lambda page: page["confidence"])
    summary = job.model_dump(exclude={"batches", "hints"}) | counts
    summary |= {
        "unreadable": unreadable,
        "passed_over": [
            {"file": each.path.as_posix(), "reason": each.reason} for each in passed_over if not each.failed
        ],
        "warnings": warnings,
        "doubtful": doubtful,
    }
    # A name that is not UTF-8 has lone surrogates, which become JSON escapes.
    target.put(SUMMARY, json.dumps(summary, indent=1, ensure_ascii=False).encode(errors="backslashreplace"))
    return summary


def require_a_reading(job: Job, files: int) -> None:
    """Raise if no input of a job has been read, by this run or an earlier one."""
    if not files:
        raise DataError(f"No file of {job.source} could be read; {SUMMARY} in {job.target} gives the cause for each.")
