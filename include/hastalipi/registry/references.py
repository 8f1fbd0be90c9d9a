"""From a reference to a verified local bundle, by way of a cache."""

import hashlib
import logging
import re
import shutil
from contextlib import suppress
from pathlib import Path

from hastalipi.environment import home
from hastalipi.errors import RegistryError, StoreUnavailableError
from hastalipi.files import fingerprint, replacing
from hastalipi.registry.bundle import MANIFEST, NAME, Bundle, Manifest
from hastalipi.registry.registry import CHAMPION, Registry
from hastalipi.store import open_store

log = logging.getLogger(__name__)

DEFAULT_NAME = "bangla"
STARTER = "starter"
STARTER_FOLDER = Path(__file__).parent.parent / STARTER

_PATIENCE = 2  # Seconds. A program that has the model in its cache should not wait long for a store that is down.


def cached(registry: Registry, manifest: Manifest) -> Bundle:
    """A version's folder in the cache, downloaded if it is missing or damaged."""
    folder = home() / "cache" / "models" / hashlib.sha256(manifest.sealed()).hexdigest()[:20]
    if folder.exists():
        with suppress(RegistryError):
            return Bundle.open(folder)
        shutil.rmtree(folder, ignore_errors=True)
    try:
        return registry.pull(manifest, folder)
    except RegistryError:
        if not folder.exists():
            raise
        return Bundle.open(folder)  # Another process was quicker.


def _means_starter(registry: Registry, reference: str | None) -> bool:
    """Whether a reference is none and there is no champion, or is an alias whose first promotion was rolled back."""
    name, _, alias = (reference or DEFAULT_NAME).partition("@")
    moves = [] if alias.isdecimal() else registry.history(name, alias or CHAMPION)
    return moves[-1].version == 0 if moves else reference is None


def _from_registry(reference: str | None, store: str | None) -> Bundle:
    registry = Registry(open_store(store, patience=_PATIENCE))
    last_used = (
        home() / "cache" / "references" / fingerprint([registry.store.url, reference or f"{DEFAULT_NAME}@champion"])
    )
    try:
        if _means_starter(registry, reference):
            with suppress(OSError):
                last_used.unlink()  # Or a store that is down would bring back what was rolled back.
            return Bundle.open(STARTER_FOLDER)
        bundle = cached(registry, registry.resolve(reference or DEFAULT_NAME))
    except StoreUnavailableError:
        if not last_used.exists():
            raise
        bundle = Bundle.open(home() / "cache" / "models" / last_used.read_text())
        log.warning(
            "The store %s does not answer; using %s from the cache.", registry.store.url, bundle.manifest.reference
        )
        return bundle
    with suppress(OSError), replacing(last_used) as partial:
        partial.write_text(bundle.folder.name)
    return bundle


def is_local(reference: str) -> bool:
    """Whether a reference names `starter` or a folder, and so needs no registry."""
    in_registry = re.fullmatch(f"{NAME}(@{NAME})?", reference)
    return reference == STARTER or not in_registry or ("@" not in reference and Path(reference, MANIFEST).exists())


def fetch(reference: str | None, store: str | None = None) -> Bundle:
    """Open ``name@alias``, ``name@7``, a folder or ``starter``. None is ``bangla@champion``, or else ``starter``."""
    if reference is None or not is_local(reference):
        return _from_registry(reference, store)
    folder = STARTER_FOLDER if reference == STARTER else Path(reference).expanduser()
    if not folder.is_dir():
        raise RegistryError(f"There is no model {reference!r}: give name@alias, name@7, a pulled folder or starter.")
    return Bundle.open(folder)


def name_of(bundle: Bundle) -> str:
    """``starter``, or a version such as ``bangla@7``."""
    return STARTER if bundle.folder == STARTER_FOLDER else bundle.manifest.reference


def current_manifest(reference: str | None) -> Manifest:
    """The manifest of what `fetch` would open now. No other file is downloaded or checked."""
    if reference is None or not is_local(reference):
        registry = Registry(open_store(patience=_PATIENCE))
        if not _means_starter(registry, reference):
            return registry.resolve(reference or DEFAULT_NAME)
    folder = (
        Path(reference).expanduser() if reference and reference != STARTER and is_local(reference) else STARTER_FOLDER
    )
    return Manifest.unsealed((folder / MANIFEST).read_bytes(), f"The manifest of {folder}")
