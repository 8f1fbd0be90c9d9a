"""Ingestion: read each set, validate them together, and keep what was accepted as a snapshot."""

import json
import logging
import os
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

from hastalipi.collection import Collection, learning
from hastalipi.datasets.catalog import IMAGE_KINDS, ISOLATED_KINDS, Kind, SetEntry, read_catalog
from hastalipi.datasets.layouts import set_files
from hastalipi.datasets.rows import write_rows
from hastalipi.datasets.snapshot import FORMAT, SetInfo, Snapshot, accepted_rows, rows_digest, write_set
from hastalipi.datasets.validation import ReadSet, validate
from hastalipi.errors import DataError
from hastalipi.files import file_checksum
from hastalipi.settings.studies import StudyName
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.demo import demo_data
from hastalipi_tasks.context import ROWS, chosen_settings, steps

log = logging.getLogger(__name__)

CORRECTIONS = "stored corrections"
COLLECTION = "stored pages"

_READ_VERSION = 6
_MOST_LOGGED = 20
_STORED = {
    CORRECTIONS: SetEntry(path=Path(CORRECTIONS), kind="lines", credit="Corrected by those who used the review page"),
    COLLECTION: SetEntry(path=Path(COLLECTION), kind="untranscribed", credit="The pages of the collection"),
}
_STUDIED: dict[StudyName, tuple[str, ...]] = {
    "characters": ("training characters",),
    "zero-shot": (*(f"training {kind}" for kind in get_args(Kind)), "study attributes"),
    "distillation": ("study words",),
    "backbones": tuple(f"training {kind}" for kind in ("graphemes", "characters", "lexicon", "corpus", "fonts")),
}


def _listed(
    data: str | None, study: StudyName | None = None, names: Sequence[str] = ()
) -> tuple[dict[str, SetEntry], bool]:
    """The sets at a path and those of the collection that are among `names`, and whether this is a demo.

    In a demo, rendered words stand in because no set has handwriting. Untranscribed pages count as handwriting.
    """
    sets = read_catalog(Path(data)) if data else {}
    if taken := sets.keys() & _STORED.keys():
        raise DataError(f"The name {min(taken)!r} is kept for the collection; give the set in {data} another.")
    sets |= {name: entry for name, entry in _STORED.items() if name in names}
    demo = not any(entry.kind in (None, *IMAGE_KINDS) for entry in sets.values())
    sets |= read_catalog(demo_data()) if demo else {}
    used = {
        name: entry
        for name, entry in sets.items()
        if not study or not entry.kind or f"{entry.role} {entry.kind}" in _STUDIED[study]
    }
    return used or sets, demo  # If a study can use none, it is for the study to say what it needs.


def set_names(
    data: str | None, study: StudyName | None = None, corrections: bool = False, collection: bool = False
) -> list[str]:
    """The names of the sets to read: all, or those that one study can use.

    `corrections` adds the collection's checked lines, and with it `collection` adds the rest of its writing.
    """
    stored = []
    if corrections and not study:
        learning.report_problems(kept := Collection(steps().store))
        stored += [CORRECTIONS] if learning.labels(kept) else []
        stored += [COLLECTION] if collection and learning.has_untranscribed(kept) else []
    return list(_listed(data, study, stored)[0])


def _read_stored(name: str) -> str:
    """The collection is written to a folder and read like any other set, so that it passes the same checks."""
    collection, labelled = Collection(steps().store), name == CORRECTIONS
    marked = learning.labels(collection) if labelled else learning.untranscribed(collection)

    def work(space: Workspace) -> Summary:
        with TemporaryDirectory(dir=space.folder) as folder:
            learning.write_set(collection, marked, Path(folder), labelled)
            entry = _STORED[name].model_copy(update={"path": Path(folder)})
            return {"kind": write_rows(name, entry, space.folder / ROWS)}

    return steps().run("read", _READ_VERSION, [], [name, marked], work, label=f"read {name}")


def read_set(data: str | None, name: str, most_isolated: int | None = None) -> str:
    """Bring one set into the common table form."""
    if name in _STORED:
        return _read_stored(name)
    entry = _listed(data)[0][name]

    def work(space: Workspace) -> Summary:
        return {"kind": write_rows(name, entry, space.folder / ROWS, most_isolated)}

    files = {os.path.relpath(path, entry.path): file_checksum(path) for path in set_files(entry) if path.is_file()}
    chosen: list[object] = [files, entry.kind, entry.language, entry.writer_prefix]
    if most_isolated and entry.kind in (None, *ISOLATED_KINDS):
        chosen.append(most_isolated)
    return steps().run("read", _READ_VERSION, [], chosen, work, label=f"read {name}")


def read_for_run(
    data: str | None, profile: str, config: dict[str, Any] | None, study: StudyName | None, name: str
) -> str:
    """`read_set`, on as much of the set as a study's settings ask for. Retraining gets all of it."""
    most = chosen_settings(profile, config, _listed(data)[1]).studies.most_isolated if study else None
    return read_set(data, name, most)


def validate_sets(
    data: str | None,
    references: list[str],
    profile: str,
    config: dict[str, Any] | None,
    study: StudyName | None = None,
    names: Sequence[str] = (),
) -> str:
    """Judge the sets. Raises a `DataError` on a leak, or if too much of a set is unusable."""
    done, (entries, demo) = steps(), _listed(data, study, names)
    read, most_rejected = (
        dict(zip(entries, references, strict=True)),
        chosen_settings(profile, config, demo).most_rejected,
    )

    def work(space: Workspace) -> Summary:
        sets = {
            name: ReadSet(done.file(read[name], ROWS), done.summary(read[name])["kind"], entries[name].role)
            for name in read
        }
        verdict, splits = validate(sets, most_rejected)
        (space.folder / "splits.json").write_text(json.dumps(splits))
        return verdict.model_dump()

    roles = [[name, entries[name].role] for name in read]
    reference = done.run("validate", 3, list(read.values()), [roles, most_rejected], work)
    verdict = done.summary(reference)
    for name, counts in verdict["sets"].items():
        log.info("%s: %s rows accepted, %s set aside", name, f"{counts['accepted']:,}", f"{counts['rejected']:,}")
    for key, fate in (("passed_over", "passed over"), ("rejected", "set aside")):
        for row in verdict.get(key, [])[:_MOST_LOGGED]:
            log.warning("%s: %s was %s: %s", row["set"], row["where"], fate, row["reason"])
    if failures := verdict["failures"]:
        more = f" `hastalipi data check` lists {len(failures) - 1} more." if len(failures) > 1 else ""
        raise DataError(failures[0] + more)
    return reference


def _keep_set(name: str, path: Path, splits: list[str | None]) -> str:
    def work(space: Workspace) -> Summary:
        write_set(accepted_rows(path, splits), space.folder / ROWS)
        return {}

    # Addressed by content alone, so that a change in one set leaves the steps that use the others finished.
    return steps().run("set", FORMAT, [], rows_digest(accepted_rows(path, splits)), work, label=f"keep {name}")


def keep_snapshot(
    data: str | None, references: list[str], validation: str, study: StudyName | None = None, names: Sequence[str] = ()
) -> str:
    """Write the accepted rows. The same data always gives the same reference."""
    done, (entries, demo) = steps(), _listed(data, study, names)
    read = dict(zip(entries, references, strict=True))

    def keep_sets(space: Workspace) -> Summary:
        splits = json.loads(done.file(validation, "splits.json").read_text())
        return {name: _keep_set(name, done.file(read[name], ROWS), splits[name]) for name in read}

    kept, verdict = done.summary(done.run("accept", 1, [validation], None, keep_sets)), done.summary(validation)
    sets = {
        name: SetInfo(
            reference=kept[name], **verdict["sets"][name], **entry.model_dump(include={"language", "credit", "licence"})
        )
        for name, entry in entries.items()
    }
    described = Snapshot(sets=sets, demo=demo)
    sources = {name: "the collection" if name in _STORED else str(entry.path) for name, entry in entries.items()}
    summary = {"snapshot": described.model_dump(), "validation": verdict, "sources": sources}
    return done.run("snapshot", FORMAT, sorted(kept.values()), described, lambda _: summary)
