"""What every store offers."""

from abc import ABC, abstractmethod
from datetime import datetime
from pathlib import Path
from typing import NamedTuple


class Entry(NamedTuple):
    """One stored object."""

    key: str
    size: int
    modified: datetime


class Store(ABC):
    """Objects under slash-separated keys. Each write is atomic: a reader gets the old object or the new one."""

    url: str
    """Names the store in messages. It never holds a secret."""

    @abstractmethod
    def get(self, key: str) -> bytes | None:
        """An object's content, or None if there is none."""

    def head(self, key: str, size: int) -> bytes:
        """The first `size` bytes of an object. They are empty if there is none."""
        return (self.get(key) or b"")[:size]

    @abstractmethod
    def put(self, key: str, content: bytes) -> None:
        """Write an object, replacing any of that key."""

    @abstractmethod
    def create(self, key: str, content: bytes) -> bool:
        """Write an object unless the key is taken. Of any number of racing callers, exactly one gets True."""

    @abstractmethod
    def upload(self, key: str, source: Path) -> None:
        """Like `put`, from a file."""

    @abstractmethod
    def download(self, key: str, target: Path) -> None:
        """Copy an object to a file, which appears whole or not at all."""

    @abstractmethod
    def entries(self, prefix: str) -> list[Entry]:
        """Every object under a prefix that ends in a slash, in the order of their keys."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove an object, if it exists."""

    def local_path(self, key: str) -> Path | None:
        """The object's own file, if this store keeps it on this machine."""
        return None
