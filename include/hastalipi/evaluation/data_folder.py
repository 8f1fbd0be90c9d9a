"""Opening the held-out part of some data as a snapshot in a temporary folder, without any store."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from hastalipi.datasets.catalog import Kind, SetEntry, names_bangla, read_catalog
from hastalipi.datasets.rows import write_rows
from hastalipi.datasets.snapshot import SetInfo, Snapshot, StoredSet, accepted_rows, write_set
from hastalipi.datasets.validation import ReadSet, validate
from hastalipi.errors import DataError
from hastalipi.evaluation.examples import split_path
from hastalipi.evaluation.gating_sets import TEXT_KINDS, OpenSet

log = logging.getLogger(__name__)

_MOST_NAMED = 10


def _wanted(data: Path, split: str, kinds: Sequence[Kind]) -> dict[str, SetEntry]:
    roles = ("training", "evaluation") if split == "test" else ("training",)
    return {
        name: entry
        for name, entry in read_catalog(data).items()
        if entry.kind in (None, *kinds) and entry.role in roles and names_bangla(entry.language)
    }


def _own_part(entry: SetEntry, split: str) -> Path | None:
    """The file or folder that holds just this split of a set, if there is one."""
    if entry.role == "evaluation":
        return entry.path
    part = split_path(entry.path, split)
    if part and part.is_dir() and any(each.is_file() for each in entry.path.iterdir()):
        return None  # A table beside the folders may hold the labels of their images.
    return part


@contextmanager
def opened_data(
    data: Path, split: str = "test", kinds: Sequence[Kind] = (*TEXT_KINDS, "characters")
) -> Iterator[tuple[Snapshot, OpenSet]]:
    """The Bangla sets of a ``datasets.yaml``, checked and split as ingestion does it, or one set by itself.

    One set by itself is an evaluation set unless it gives that split. Where every set keeps the split in a file or a
    folder of its own, the other splits are not read at all.
    """
    entries = _wanted(data, split, kinds)
    alone = [entry.path for entry in entries.values()] == [data.expanduser().absolute()]
    parts = {name: part for name, entry in entries.items() if (part := _own_part(entry, split))}
    only_parts = len(parts) == len(entries)
    with TemporaryDirectory() as folder:
        read = {}
        for number, (name, entry) in enumerate(entries.items()):
            rows = Path(folder, f"{number}.rows")
            kind = write_rows(name, entry.model_copy(update={"path": parts[name]}) if only_parts else entry, rows)
            if alone and not only_parts and not StoredSet(rows).column(split, "where"):
                entries[name] = entry.model_copy(update={"role": "evaluation"})
            read[name] = ReadSet(rows, kind, "evaluation" if only_parts else entries[name].role)
        verdict, splits = validate(read, most_rejected=1)
        if verdict.failures:
            raise DataError(verdict.failures[0])
        for row in verdict.rejected[:_MOST_NAMED]:
            log.warning("Left out %s of %s: %s.", row.where, row.set, row.reason)
        if (more := len(verdict.rejected) - _MOST_NAMED) > 0:
            log.warning("Left out %s more rows; `hastalipi data check` lists them.", more)
        sets = {}
        for name, each in read.items():
            found, target = verdict.sets[name], each.path.with_suffix(".parquet")
            own = [row and split for row in splits[name]] if only_parts else splits[name]
            write_set(accepted_rows(each.path, own), target)
            sets[name] = SetInfo(
                reference=str(target),
                kind=each.kind,
                role=entries[name].role,
                language=entries[name].language,
                splits={split: found.accepted} if only_parts else found.splits,
                writers=found.writers,
            )
        yield Snapshot(sets=sets), lambda reference: StoredSet(Path(reference))
