"""Following a reference cheaply, for a server that polls it."""

from hastalipi.registry.bundle import Manifest
from hastalipi.registry.references import DEFAULT_NAME, current_manifest, is_local
from hastalipi.registry.registry import CHAMPION
from hastalipi.store import Entry, open_store

_PATIENCE = 2  # Seconds.


class ReferenceWatch:
    """Tells which version a reference names. While its alias stays where it is, a poll is one request to the store."""

    def __init__(self, reference: str | None) -> None:
        self._reference = reference
        self._last: tuple[list[Entry], Manifest] | None = None

    def manifest(self) -> Manifest:
        """The manifest of what `fetch` would open now."""
        if self._reference is not None and is_local(self._reference):
            return current_manifest(self._reference)
        name, _, alias = (self._reference or DEFAULT_NAME).partition("@")
        # The log is listed first, so that a move made while the manifest is being read shows at the next poll.
        moves = open_store(patience=_PATIENCE).entries(f"registry/{name}/aliases/{alias or CHAMPION}/")
        if self._last is None or self._last[0] != moves:
            self._last = moves, current_manifest(self._reference)
        return self._last[1]
