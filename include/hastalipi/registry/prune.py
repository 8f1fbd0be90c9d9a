"""Freeing the space of what no version needs."""

from datetime import UTC, datetime, timedelta

from hastalipi.registry.registry import Registry
from hastalipi.registry.reports import reports_by_model
from hastalipi.store import Entry
from hastalipi.store.steps import Steps


def prunable(registry: Registry, older_than: timedelta) -> list[Entry]:
    """The objects that can go, in the order in which to delete them.

    They are the checkpoints of finished steps and, once older than `older_than`, other checkpoints, abandoned uploads,
    and the outputs of steps that are in no version's lineage. Snapshots and the versions' reports always stay.
    """
    store, steps = registry.store, Steps(registry.store)
    cutoff = datetime.now(UTC) - older_than
    outputs = store.entries("steps/")
    records = {entry.key[len("steps/") : -len(".json")]: entry for entry in outputs if entry.key.count("/") == 2}
    manifests = [registry.manifest(name, version) for name in registry.names() for version in registry.versions(name)]

    wanted = {reference for manifest in manifests for reference in manifest.lineage.steps}
    reports = reports_by_model(steps)
    wanted |= {reference for manifest in manifests for reference in reports.get(manifest.reference, ())}
    wanted |= {
        reference
        for reference, entry in records.items()
        if entry.modified > cutoff or reference.startswith("snapshot/")
    }
    kept = set(steps.lineage(*(wanted & set(records))))
    folders = {steps.record(reference).folder for reference in kept}
    files = {registry.file_key(manifest, file) for manifest in manifests for file in manifest.files}

    # Records go first, and the newest of them first: an interrupted prune leaves no step that lacks files or inputs.
    doomed = sorted(
        (entry for reference, entry in records.items() if reference not in kept), key=lambda entry: entry.modified
    )[::-1]
    loose = [entry for entry in outputs if entry.key.count("/") > 2 and entry.key.rpartition("/")[0] not in folders]
    loose += [
        entry
        for entry in store.entries("registry/")
        if entry.key.split("/")[2:3] == ["files"] and entry.key not in files
    ]
    doomed += [entry for entry in loose if entry.modified <= cutoff]
    checkpoints = store.entries("checkpoints/")
    return doomed + [
        entry for entry in checkpoints if entry.key.partition("/")[2] in records or entry.modified <= cutoff
    ]
