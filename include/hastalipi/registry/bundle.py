"""A bundle: one folder with a model's files and a manifest that vouches for them."""

import hashlib
import json
import re
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, StringConstraints, ValidationError

from hastalipi.errors import RegistryError
from hastalipi.files import aside, file_checksum

FORMAT = 3
"""Format 2 added line readers that read whole lines, and the bigram model.

Format 3 has no separate word reader, and its line readers may take their input without blur.
"""

MANIFEST = "manifest.json"

NAME = r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}"
"""Of a model, an alias or a file. It holds no slash and starts with no dot, so it cannot lead out of a folder."""

PlainName = Annotated[str, StringConstraints(pattern=f"^{NAME}$")]
Checksum = Annotated[str, StringConstraints(pattern="^[0-9a-f]{64}$")]

# The first line holds the checksum of all the bytes after it, so the manifest vouches for itself too.
_SEALED = re.compile(rb'\{"checksum": "([0-9a-f]{64})",(\n.*)', re.DOTALL)


class FileInfo(BaseModel, frozen=True):
    """One file of a bundle."""

    sha256: Checksum
    size: int


class Lineage(BaseModel, frozen=True):
    """Where a model came from."""

    run: str | None = None
    """The step whose output it is. Registering the same output again gives the same version."""
    snapshot: str | None = None
    parent: str | None = None
    """The model that training continued from."""
    steps: dict[str, float] = {}
    """Every step that it rests on, with the seconds that each took."""


class Manifest(BaseModel, frozen=True):
    """What a bundle is."""

    format: int = FORMAT
    name: PlainName
    version: int = 0
    """0 until it is registered."""
    created: datetime = Field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    files: dict[PlainName, FileInfo]
    metrics: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    lineage: Lineage = Lineage()

    @property
    def reference(self) -> str:
        """Such as ``bangla@7``."""
        return f"{self.name}@{self.version}"

    @property
    def size(self) -> int:
        """The bytes of all files."""
        return sum(info.size for info in self.files.values())

    def sealed(self) -> bytes:
        """The content of ``manifest.json``."""
        body = self.model_dump_json(indent=1).encode()[1:] + b"\n"
        return b'{"checksum": "%s",%s' % (hashlib.sha256(body).hexdigest().encode(), body)

    @classmethod
    def unsealed(cls, content: bytes, source: object) -> "Manifest":
        """Parse and verify ``manifest.json``. `source` names it in errors."""
        try:
            found = int(json.loads(content)["format"])
            if found > FORMAT:
                raise RegistryError(
                    f"{source} has bundle format {found}, and this Hastalipi reads up to {FORMAT}; upgrade it."
                )
            manifest = cls.model_validate_json(content)
        except ValidationError as error:
            fault = error.errors()[0]
            if fault["loc"][-1:] == ("[key]",):
                raise RegistryError(
                    f"{source} is refused: {fault['input']!r} is not a file inside the bundle."
                ) from error
            raise RegistryError(f"{source} is damaged at {'.'.join(map(str, fault['loc']))}.") from error
        except (ValueError, KeyError, TypeError) as error:
            raise RegistryError(f"{source} is damaged: it is not a manifest.") from error
        seal = _SEALED.fullmatch(content)
        if not seal or hashlib.sha256(seal[2]).hexdigest().encode() != seal[1]:
            raise RegistryError(f"{source} is damaged: its checksum does not match.")
        return manifest


def described(files: Mapping[str, Path]) -> dict[str, FileInfo]:
    """The checksum and size of some files, under their names in a bundle."""
    return {
        name: FileInfo(sha256=file_checksum(path), size=path.stat().st_size) for name, path in sorted(files.items())
    }


@dataclass(frozen=True)
class Bundle:
    """A local folder whose files have been verified."""

    folder: Path
    manifest: Manifest

    @classmethod
    def open(cls, folder: Path, source: object = None) -> "Bundle":
        """Verify a folder. `source` names it in errors, if its path would mean little."""
        source = source or folder
        try:
            manifest = Manifest.unsealed((folder / MANIFEST).read_bytes(), f"The manifest of {source}")
            for name, info in manifest.files.items():
                if file_checksum(folder / name) != info.sha256:
                    raise RegistryError(f"{name} of {source} is damaged: its checksum does not match.")
        except OSError as error:
            raise RegistryError(
                f"{source} is not a whole model: {Path(error.filename).name}: {error.strerror}."
            ) from error
        return cls(folder, manifest)

    @classmethod
    def write(cls, manifest: Manifest, folder: Path, fetch_file: Callable[[str, Path], object]) -> "Bundle":
        """Fill a new or empty folder. It has a manifest, and so counts as a model, only once every file is verified."""
        try:
            if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
                raise RegistryError(f"{folder} is not an empty folder; pull into a new one.")
            # A folder that exists may be a mount point or someone's working directory, so it is filled, not replaced.
            existing = folder.exists()
            with aside(folder / MANIFEST if existing else folder) as partial:
                partial.mkdir()
                for name in manifest.files:
                    fetch_file(name, partial / name)
                (partial / MANIFEST).write_bytes(manifest.sealed())
                cls.open(partial, manifest.reference)
                for name in [*manifest.files, MANIFEST] if existing else [""]:
                    (partial / name).replace(folder / name)
        except OSError as error:
            raise RegistryError(f"Cannot write {manifest.reference} to {folder}: {error.strerror}.") from error
        return cls(folder, manifest)

    def copy_to(self, folder: Path) -> "Bundle":
        """The same bundle in another folder."""
        return self.write(self.manifest, folder, lambda name, target: shutil.copyfile(self.folder / name, target))
