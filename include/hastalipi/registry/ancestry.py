"""Finding the ancestor against which a model's forgetting is measured."""

from pathlib import Path
from typing import NamedTuple

from hastalipi.errors import StoreError, StoreUnavailableError
from hastalipi.files import file_checksum
from hastalipi.registry.bundle import Manifest
from hastalipi.registry.references import STARTER, STARTER_FOLDER, fetch, is_local
from hastalipi.registry.registry import Registry
from hastalipi.store.steps import Steps

LINE_READER = "sequence.onnx"


class Ancestor(NamedTuple):
    """A model's name, and the file of its line reader."""

    name: str
    line_reader: Path


def is_specialized(manifest: Manifest) -> bool:
    """Whether a model was adapted, self-trained, or trained on too few writers to vouch for all other hands."""
    return bool(manifest.metrics.get("adapted") or manifest.metrics.get("few_writers"))


def parent_of(manifest: Manifest, steps: Steps) -> Ancestor | None:
    """A model's parent, if it has one and that can still be found.

    The line reader comes from the plan of the model's training, since a name such as `starter` or ``bangla@champion``
    may mean another model by now. The plan of a model that was trained in another store is not here.
    """
    parent = manifest.lineage.parent
    plan = next((each for each in manifest.lineage.steps if each.startswith("plan/")), None)
    try:
        if parent and plan and (inherited := steps.summary(plan)["inherited"].get("sequence")):
            (file,) = steps.record(inherited).checksums
            return Ancestor(parent, steps.file(inherited, file))
    except StoreUnavailableError:
        raise
    except StoreError:
        pass
    return Ancestor(STARTER, STARTER_FOLDER / LINE_READER) if parent == STARTER else None


def _trained_by(model: Ancestor, registered: list[Manifest]) -> Manifest | None:
    """The manifest of the first model that had this line reader. Later ones may only have kept it."""
    checksum, manifests = file_checksum(model.line_reader), registered
    if model.name != STARTER and is_local(model.name) and Path(model.name).expanduser().is_dir():
        manifests = [*registered, fetch(model.name).manifest]
    having = (each for each in manifests if LINE_READER in each.files and each.files[LINE_READER].sha256 == checksum)
    return next(having, None)


def unadapted_ancestor(parent: Ancestor, registry: Registry) -> Ancestor:
    """Go back from a parent to the nearest model that was not specialized, or as far as the store can tell."""
    steps = Steps(registry.store)
    registered = [registry.manifest(name, version) for name in registry.names() for version in registry.versions(name)]
    registered.sort(key=lambda each: each.created)
    model, seen = parent, set[Ancestor]()
    while model.name != STARTER and model not in seen:
        seen.add(model)
        manifest = _trained_by(model, registered)
        if not manifest or not is_specialized(manifest) or not (earlier := parent_of(manifest, steps)):
            break
        model = earlier
    return model
