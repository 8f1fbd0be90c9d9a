"""A store in a local folder."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path, PurePath
from typing import BinaryIO

from hastalipi.errors import StoreError
from hastalipi.files import PARTIAL, aside, replacing
from hastalipi.store.base import Entry, Store


def _write(source: BinaryIO, target: Path) -> None:
    with target.open("wb") as file:
        shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


class FolderStore(Store):
    """Keys are paths under one folder."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.url = str(self.root)

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"Cannot {action} in the store {self.url}: {error.strerror}.") from error

    def local_path(self, key: str) -> Path:
        # On Windows a key can also leave the folder by a backslash or a drive letter.
        if (path := PurePath(key)).anchor or ".." in path.parts:
            raise StoreError(f"The key {key!r} points outside the store.")
        return self.root / key

    def get(self, key: str) -> bytes | None:
        with self._explained(f"read {key}"), suppress(FileNotFoundError):
            return self.local_path(key).read_bytes()
        return None

    def head(self, key: str, size: int) -> bytes:
        with self._explained(f"read {key}"), suppress(FileNotFoundError), self.local_path(key).open("rb") as file:
            return file.read(size)
        return b""

    def put(self, key: str, content: bytes) -> None:
        with self._explained(f"write {key}"), replacing(self.local_path(key)) as partial:
            _write(BytesIO(content), partial)

    def create(self, key: str, content: bytes) -> bool:
        target = self.local_path(key)
        with self._explained(f"write {key}"), aside(target) as partial:
            _write(BytesIO(content), partial)
            try:
                target.hardlink_to(partial)  # Unlike a rename, a link fails if the name is taken.
            except FileExistsError:
                return False
        return True

    def upload(self, key: str, source: Path) -> None:
        with self._explained(f"write {key}"), source.open("rb") as file, replacing(self.local_path(key)) as partial:
            _write(file, partial)

    def download(self, key: str, target: Path) -> None:
        with self._explained(f"copy {key}"), replacing(target) as partial:
            shutil.copyfile(self.local_path(key), partial)

    def entries(self, prefix: str) -> list[Entry]:
        found = []
        with self._explained(f"list {prefix}"):
            for path in self.local_path(prefix).rglob("*"):
                with suppress(FileNotFoundError):
                    if path.suffix != PARTIAL and path.is_file():
                        stat = path.stat()
                        key = path.relative_to(self.root).as_posix()
                        found.append(Entry(key, stat.st_size, datetime.fromtimestamp(stat.st_mtime, UTC)))
        return sorted(found)

    def delete(self, key: str) -> None:
        with self._explained(f"delete {key}"):
            self.local_path(key).unlink(missing_ok=True)
