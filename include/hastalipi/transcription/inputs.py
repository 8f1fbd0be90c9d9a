"""Finding the images and PDFs of a source, which is a folder or a prefix of a bucket."""

import os
from dataclasses import dataclass
from pathlib import Path

from hastalipi.errors import DataError, SettingsError
from hastalipi.folders import (
    HEADER_BYTES,
    NOT_AN_IMAGE,
    PassedOver,
    find_images,
    format_of,
    has_image_suffix,
    is_desktop_file,
    natural_key,
)
from hastalipi.store import FolderStore, Store, open_store
from hastalipi.transcription.job import Job

_SAME_PLACE = "The target must differ from the source; a folder inside it will do."


@dataclass(frozen=True)
class Input:
    """One image or PDF."""

    name: str
    """Its path below the source, with slashes."""
    modified: float
    """When it was last written, in seconds since 1970."""
    stamp: str | None = None
    """What changes whenever its content does. A local file has none, since a copy may keep its size and its time."""


def _in_folder(job: Job, folder: Path, target: Store) -> tuple[list[Input], list[PassedOver]]:
    if not folder.is_dir():
        fault = "is a file; give the folder that it is in" if folder.exists() else "does not exist on this machine"
        raise DataError(f"The source {job.source} {fault}.")
    outputs = [target.root] if isinstance(target, FolderStore) else []
    if any(os.path.realpath(each) == os.path.realpath(folder) for each in outputs):
        raise SettingsError(_SAME_PLACE)
    found = find_images(folder, without=outputs)
    inputs = [Input(path.relative_to(folder).as_posix(), path.stat().st_mtime) for path in found.files]
    return inputs, [PassedOver(each.path.relative_to(folder), each.reason, each.failed) for each in found.passed_over]


def _in_bucket(job: Job, source: Store) -> tuple[list[Input], list[PassedOver]]:
    inside, outside = (place.rstrip("/") + "/" for place in (job.source, job.target))
    if inside == outside:
        raise SettingsError(_SAME_PLACE)
    inputs, passed_over = [], dict[str, str]()
    for key, size, modified, *_ in sorted(source.entries(""), key=lambda entry: natural_key(entry.key)):
        parts = key.split("/")
        is_output = outside.startswith(inside) and (inside + key).startswith(outside)
        if is_output or not parts[-1] or any(map(is_desktop_file, parts)):  # A key may stand for an empty folder.
            continue
        if hidden := [at for at, part in enumerate(parts, start=1) if part.startswith(".")]:
            passed_over["/".join(parts[: hidden[0]])] = "it is hidden"
        elif has_image_suffix(key) or format_of(source.head(key, HEADER_BYTES)):
            inputs.append(Input(key, modified.timestamp(), f"{size} {modified.isoformat()}"))
        else:
            passed_over[key] = NOT_AN_IMAGE
    return inputs, [PassedOver(Path(key), reason) for key, reason in passed_over.items()]


def find_inputs(job: Job) -> tuple[list[Input], list[PassedOver]]:
    """A job's inputs, and what else its source holds. The outputs of a target inside the source are neither."""
    source, target = open_store(job.source), open_store(job.target)
    if isinstance(target, FolderStore) and target.root.is_file():
        raise SettingsError(f"The target {job.target} is a file; give a folder.")
    if isinstance(source, FolderStore):
        inputs, passed_over = _in_folder(job, source.root, target)
    else:
        inputs, passed_over = _in_bucket(job, source)
    if not inputs:
        failures = [str(each) for each in passed_over if each.failed]
        raise DataError(failures[0] if failures else f"There are no images or PDFs in {job.source}.")
    return inputs, passed_over
