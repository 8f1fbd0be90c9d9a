"""Numbered versions and aliases in a store.

Both rest on one operation, creating an object only if its key is free. A version is its manifest, created after its
files are in place. An alias is a log, and moving it is creating the log's next entry: a compare-and-swap.
"""

import getpass
import json
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel

from hastalipi.errors import RegistryError
from hastalipi.registry.bundle import NAME, Bundle, Manifest
from hastalipi.store import Store

FORMAT = 2
"""Format 2 is a move to version 0, which stands for ``starter``. All else is written as format 1."""

CHAMPION = "champion"


class AliasMovedError(RegistryError):
    """An alias no longer points where its mover believed."""


class Move(BaseModel, frozen=True):
    """One entry of an alias's log."""

    format: int = 1
    version: int
    who: str
    when: datetime
    why: str
    rollback: bool = False


class SetResult(BaseModel, frozen=True):
    """How a challenger and its rival read one of the sets that the gate judged by."""

    name: str
    characters: int
    units: int
    unit: str
    """What the permutation test counted as independent: writers, pages, lines or words."""
    cer: float
    rival_cer: float | None


class Decision(BaseModel, frozen=True):
    """What the gate said of a version."""

    format: int = 1
    passed: bool
    rival: str | None
    """The model that it had to beat."""
    reasons: list[str]
    scores: dict[str, dict[str, float]] = {}
    """The figures of the "challenger" and the "rival" on the same images, as means over the sets."""
    sets: list[SetResult] = []
    """The same for each set. It is empty in the decisions of earlier releases."""


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


def _checked(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise RegistryError(f"{name!r} is not a valid name: use letters, digits, '-', '_' and '.'.")
    return name


def _standing(log: list[Move]) -> list[int]:
    """The versions that were promoted and not rolled back, oldest first."""
    stack: list[int] = []
    for move in log:
        stack = stack[:-1] if move.rollback else [*stack, move.version]
    return stack


class Registry:
    """The models in one store."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def _numbers(self, prefix: str) -> list[int]:
        return [
            int(match[1]) for entry in self.store.entries(prefix) if (match := re.search(r"/(\d+)\.json$", entry.key))
        ]

    def _record(self, key: str) -> bytes | None:
        content = self.store.get(key)
        try:
            if content is not None and (found := json.loads(content)["format"]) > FORMAT:
                raise RegistryError(
                    f"{key} has registry format {found}, and this Hastalipi reads up to {FORMAT}; upgrade it."
                )
        except (ValueError, KeyError, TypeError) as error:
            raise RegistryError(f"{key} in the store {self.store.url} is damaged.") from error
        return content

    def names(self) -> list[str]:
        """The models that have a version."""
        keys = (entry.key.split("/") for entry in self.store.entries("registry/"))
        return sorted({parts[1] for parts in keys if parts[2:3] == ["versions"]})

    def versions(self, name: str) -> list[int]:
        """A model's version numbers, in order."""
        return self._numbers(f"registry/{_checked(name)}/versions/")

    def aliases(self, name: str) -> dict[str, int]:
        """Where each of a model's aliases points."""
        names = {entry.key.split("/")[3] for entry in self.store.entries(f"registry/{_checked(name)}/aliases/")}
        return {alias: version for alias in sorted(names) if (version := self.current(name, alias))}

    def manifest(self, name: str, version: int) -> Manifest:
        """One version's manifest."""
        content = self.store.get(f"registry/{_checked(name)}/versions/{version:06}.json")
        if content is None:
            raise RegistryError(f"The registry at {self.store.url} has no {name}@{version}.")
        return Manifest.unsealed(content, f"The manifest of {name}@{version}")

    @staticmethod
    def file_key(manifest: Manifest, file: str) -> str:
        """Where one file of a version is. Versions share the files that they have in common."""
        return f"registry/{manifest.name}/files/{manifest.files[file].sha256}/{file}"

    def register(self, manifest: Manifest, files: Mapping[str, Path]) -> Manifest:
        """Add a version under the next free number."""
        seen = 0
        for file, path in files.items():
            self.store.upload(self.file_key(manifest, file), path)
        while True:
            versions = self.versions(manifest.name)
            for version in versions[seen:] if manifest.lineage.run else []:
                if (known := self.manifest(manifest.name, version)).lineage.run == manifest.lineage.run:
                    return known
            seen = len(versions)
            numbered = manifest.model_copy(update={"version": max(versions, default=0) + 1})
            if self.store.create(f"registry/{manifest.name}/versions/{numbered.version:06}.json", numbered.sealed()):
                return numbered

    def pull(self, manifest: Manifest, folder: Path) -> Bundle:
        """Download a version into a new or empty folder."""
        return Bundle.write(
            manifest, folder, lambda name, target: self.store.download(self.file_key(manifest, name), target)
        )

    def history(self, name: str, alias: str = CHAMPION) -> list[Move]:
        """Every move of an alias, oldest first."""
        prefix = f"registry/{_checked(name)}/aliases/{_checked(alias)}/"
        return [
            Move.model_validate_json(self._record(f"{prefix}{number:06}.json") or "")
            for number in self._numbers(prefix)
        ]

    def current(self, name: str, alias: str = CHAMPION) -> int | None:
        """The version that an alias points to, if it exists and was not rolled back to ``starter``."""
        log = self.history(name, alias)
        return (log[-1].version or None) if log else None

    def _move(
        self, name: str, alias: str, why: str, target: Callable[[list[Move]], int], rollback: bool = False
    ) -> int:
        while True:
            log = self.history(name, alias)
            version = target(log)
            if log and log[-1].version == version:
                return version
            move = Move(
                format=1 if version else FORMAT,
                version=version,
                who=_user(),
                when=datetime.now(UTC),
                why=why,
                rollback=rollback,
            )
            if self.store.create(
                f"registry/{name}/aliases/{alias}/{len(log) + 1:06}.json", move.model_dump_json().encode()
            ):
                return version

    def promote(
        self, name: str, version: int, why: str, alias: str = CHAMPION, *, replacing: int | None = None
    ) -> None:
        """Point an alias at a version. With `replacing`, only if it still points at that one; 0 means at none."""
        if alias.isdecimal():
            raise RegistryError(f"An alias cannot be a number, since {name}@{alias} names a version.")
        self.manifest(name, version)

        def target(log: list[Move]) -> int:
            current = log[-1].version if log else 0
            if replacing is not None and current not in (replacing, version):
                raise AliasMovedError(
                    f"{name}@{alias} moved to version {current} meanwhile; run again to face that one."
                )
            return version

        self._move(name, alias, why, target)

    def rollback(self, name: str, why: str, alias: str = CHAMPION) -> int:
        """Return an alias to the version before its current one, and return that. Repeating it goes further back.

        Before the first champion came ``starter``, which is returned as 0.
        """

        def target(log: list[Move]) -> int:
            if len(standing := [0] * (alias == CHAMPION) + _standing(log)) < 2:
                raise RegistryError(f"{name}@{alias} has no earlier version to return to.")
            return standing[-2]

        return self._move(name, alias, why, target, rollback=True)

    def decide(self, manifest: Manifest, decision: Decision) -> None:
        """Keep the gate's decision beside a version."""
        self.store.put(
            f"registry/{manifest.name}/decisions/{manifest.version:06}.json", decision.model_dump_json().encode()
        )

    def decision(self, manifest: Manifest) -> Decision | None:
        """The gate's decision on a version, if it made one."""
        content = self._record(f"registry/{manifest.name}/decisions/{manifest.version:06}.json")
        return Decision.model_validate_json(content) if content else None

    def resolve(self, reference: str) -> Manifest:
        """The manifest of ``name@7`` or ``name@alias``. A bare name means its champion."""
        name, _, tag = reference.partition("@")
        version = int(tag) if tag.isdecimal() else self.current(name, tag or CHAMPION)
        if version is None:
            raise RegistryError(
                f"The registry at {self.store.url} has no {name}@{tag or CHAMPION}; see `hastalipi registry list`."
            )
        return self.manifest(name, version)
