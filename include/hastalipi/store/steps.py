"""Content-addressed outputs of the workflow's steps.

A step's *reference* is ``name/hash``, where the hash covers its inputs, its settings and its own version. Its files are
uploaded first and its record last, so a step counts as finished only when all of it is there.
"""

import json
import logging
import shutil
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from hastalipi.environment import home
from hastalipi.errors import StoreError
from hastalipi.files import aside, file_checksum, fingerprint
from hastalipi.store.base import Store

log = logging.getLogger(__name__)

FORMAT = 2
"""Format 2 may have `borrowed` files. A record without any is written as format 1."""

Summary = dict[str, Any]


class StepRecord(BaseModel, frozen=True):
    """What a finished step left behind."""

    format: int = 1
    inputs: list[str]
    """The references that it was made from."""
    folder: str
    """The prefix of its files. Each attempt has its own, so that two workers never mix their files."""
    checksums: dict[str, str]
    summary: Summary
    seconds: float
    borrowed: dict[str, str] = {}
    """The keys of the files that one of its inputs had already, and that were not stored again."""

    def key(self, name: str) -> str:
        """Where one of its files is."""
        return self.borrowed.get(name) or f"{self.folder}/{name}"


@dataclass(frozen=True)
class Checkpoint:
    """The one object in which an unfinished step keeps its progress."""

    store: Store
    key: str

    def load(self) -> bytes | None:
        """The last content saved, if any."""
        return self.store.get(self.key)

    def save(self, content: bytes) -> None:
        """Replace the content."""
        self.store.put(self.key, content)


@dataclass(frozen=True)
class Workspace:
    """What a running step is given: an empty folder for its output, and its checkpoint."""

    folder: Path
    checkpoint: Checkpoint
    inputs: list[str]
    """A step whose summary refers to further steps adds them here, so that they count as its lineage."""


class Steps:
    """Runs steps at most once, and opens their outputs."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def run(
        self,
        name: str,
        version: int,
        inputs: list[str],
        settings: object,
        work: Callable[[Workspace], Summary],
        label: str | None = None,
    ) -> str:
        """Do `work` unless its output is in the store already, and return the output's reference."""
        reference = f"{name}/{fingerprint([version, inputs, to_jsonable_python(settings)])}"
        scratch = home() / "scratch" / reference
        scratch.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(scratch.with_suffix(".lock")):
            if self.store.get(f"steps/{reference}.json") is not None:
                log.info("%s: already done", label or name)
                return reference
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            started = time.monotonic()
            try:
                space = Workspace(scratch, Checkpoint(self.store, f"checkpoints/{reference}"), list(inputs))
                summary = work(space)
                self._publish(reference, space, summary, time.monotonic() - started)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
        log.info("%s: done in %.0f s", label or name, time.monotonic() - started)
        return reference

    def _publish(self, reference: str, space: Workspace, summary: Summary, seconds: float) -> None:
        folder = f"steps/{reference}/{uuid.uuid4().hex[:8]}"
        checksums = {path.name: file_checksum(path) for path in sorted(space.folder.iterdir())}
        earlier = map(self.record, space.inputs if checksums else ())
        stored = {checksum: each.key(name) for each in earlier for name, checksum in each.checksums.items()}
        borrowed = {name: stored[checksum] for name, checksum in checksums.items() if checksum in stored}
        for name in checksums.keys() - borrowed:
            self.store.upload(f"{folder}/{name}", space.folder / name)
        record = StepRecord(
            format=FORMAT if borrowed else 1,
            inputs=space.inputs,
            folder=folder,
            checksums=checksums,
            summary=summary,
            seconds=seconds,
            borrowed=borrowed,
        )
        self.store.create(f"steps/{reference}.json", record.model_dump_json().encode())

    def record(self, reference: str) -> StepRecord:
        """The record of a finished step."""
        content = self.store.get(f"steps/{reference}.json")
        if content is None:
            raise StoreError(f"The store {self.store.url} has no {reference}.")
        fields = json.loads(content)
        if fields["format"] > FORMAT:
            raise StoreError(f"{reference} has step format {fields['format']}; upgrade Hastalipi to open it.")
        return StepRecord.model_validate(fields)

    def summary(self, reference: str) -> Summary:
        """What a finished step reported."""
        return self.record(reference).summary

    def file(self, reference: str, name: str) -> Path:
        """A local path to one file of a finished step, for reading only."""
        record = self.record(reference)
        key = record.key(name)
        path = self.store.local_path(key) or home() / "cache" / "steps" / record.checksums[name] / name
        if not path.exists():
            with aside(path) as partial:
                self.store.download(key, partial)
                if file_checksum(partial) != record.checksums[name]:
                    raise StoreError(f"{key} in the store {self.store.url} is damaged: its checksum does not match.")
                partial.replace(path)
        return path

    def lineage(self, *references: str) -> list[str]:
        """These references and all that they were made from."""
        found: set[str] = set()
        waiting = list(references)
        while waiting:
            if (reference := waiting.pop()) not in found:
                found.add(reference)
                waiting += self.record(reference).inputs
        return sorted(found)
