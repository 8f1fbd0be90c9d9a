"""``hastalipi registry``."""

from __future__ import annotations

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hastalipi.cli.common import AsJson, Config, print_json, print_table, require_training

if TYPE_CHECKING:
    from hastalipi.registry.bundle import Manifest
    from hastalipi.registry.registry import Registry

app = typer.Typer(no_args_is_help=True, help="Look at the registered models, fetch them, and choose the champion.")

Reference = Annotated[str, typer.Argument(metavar="REF", help="name@alias, name@7, a pulled folder or starter.")]
Alias = Annotated[str, typer.Option(help="The alias to move.")]
Why = Annotated[str, typer.Option(help="The reason, for the alias's history.")]


def _registry() -> Registry:
    from hastalipi.registry.registry import Registry
    from hastalipi.store import open_store

    return Registry(open_store(patience=5))


def _cer(manifest: Manifest) -> float | None:
    return manifest.metrics.get("engines", {}).get("fused", {}).get("cer")


@app.command("list")
def list_models(as_json: AsJson = False) -> None:
    """List every version, with its aliases and its CER."""
    registry, rows = _registry(), []
    for name in registry.names():
        aliases = registry.aliases(name)
        for manifest in (registry.manifest(name, version) for version in registry.versions(name)):
            own = [alias for alias, version in aliases.items() if version == manifest.version]
            rows.append((manifest, own, registry.decision(manifest)))
    if as_json:
        print_json(
            [{"name": each.name, "version": each.version, "aliases": own, "cer": _cer(each)} for each, own, _ in rows]
        )
    elif rows:
        print_table(
            ["model", "aliases", "created (UTC)", "CER", "MB", "gate"],
            [
                [
                    each.reference,
                    " ".join(own),
                    f"{each.created:%Y-%m-%d %H:%M}",
                    "" if _cer(each) is None else f"{_cer(each):.2%}",
                    f"{each.size / 1e6:.1f}",
                    "" if decision is None else "passed" if decision.passed else "failed",
                ]
                for each, own, decision in rows
            ],
        )
    else:
        print(f"The registry at {registry.store.url} is empty. Until it has a champion, reading uses starter.")


@app.command()
def show(reference: Reference, as_json: AsJson = False) -> None:
    """Show a model's figures, files and lineage, the gate's reasons, and the champion's history."""
    from hastalipi.registry.references import fetch, is_local

    if is_local(reference):
        manifest, decision, history = fetch(reference).manifest, None, []
    else:
        registry = _registry()
        manifest = registry.resolve(reference)
        decision, history = registry.decision(manifest), registry.history(manifest.name)
    if as_json:
        moves = [move.model_dump(mode="json") for move in history]
        print_json(manifest.model_dump(mode="json") | {"gate": decision and decision.model_dump(), "history": moves})
        return
    lineage = manifest.lineage
    print(f"{manifest.reference}, created {manifest.created:%Y-%m-%d %H:%M} UTC")
    print(f"Data: {lineage.snapshot}. Continued from: {lineage.parent or 'nothing'}.")
    for engine, scores in manifest.metrics.get("engines", {}).items():
        print(f"{engine}: CER {scores['cer']:.2%} on {manifest.metrics['set']}")
    for name, scores in manifest.metrics.get("sets", {}).items():
        if name != manifest.metrics["set"]:
            print(f"fused: CER {scores['cer']:.2%} on {name}")
    print(*(decision.reasons if decision else []), "", sep="\n")
    print_table(
        ["file", "bytes", "sha256"], [[name, f"{info.size:,}", info.sha256] for name, info in manifest.files.items()]
    )
    if history:
        print()
        print_table(
            ["champion", "since (UTC)", "who", "why"],
            [[move.version or "starter", f"{move.when:%Y-%m-%d %H:%M}", move.who, move.why] for move in history],
        )


@app.command()
def compare(
    challenger: Annotated[str, typer.Argument(help="The model to judge: name@alias, name@7, a folder or starter.")],
    rival: Annotated[str, typer.Argument(help="The model that it has to beat, given in the same way.")],
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="A folder with a datasets.yaml, or one set of words, lines or pages.")
    ],
    config: Config = None,
    as_json: AsJson = False,
) -> None:
    """Say whether one model would pass the gate against another. Nothing is stored or promoted."""
    require_training("registry compare")
    from hastalipi.adaptation.forgetting import forgetting
    from hastalipi.evaluation import comparison
    from hastalipi.registry.ancestry import is_specialized, parent_of
    from hastalipi.registry.references import fetch, is_local, name_of
    from hastalipi.settings.workflow import load_settings
    from hastalipi.store.steps import Steps

    settings, judged, beaten = load_settings("cpu", config).gate, fetch(challenger), fetch(rival)
    sets, drifts = comparison.sets_in(data, settings), {}
    if is_specialized(judged.manifest) and (parent := parent_of(judged.manifest, Steps(_registry().store))):
        drifts = forgetting(judged.folder, parent, _registry())
    # A folder's manifest has the number that its model had in some registry, which would mislead here.
    name, rival_name = (
        given if is_local(given) else name_of(bundle) for given, bundle in ((challenger, judged), (rival, beaten))
    )
    decision = comparison.compare(judged, beaten, rival_name, sets, settings, drifts)
    if as_json:
        print_json({"challenger": name} | decision.model_dump(exclude={"format"}))
    else:
        verdict = "passes" if decision.passed else "does not pass"
        print(f"{name} {verdict} the gate against {rival_name}.", *decision.reasons, sep="\n")


@app.command()
def pull(
    reference: Reference, folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]
) -> None:
    """Copy a model into a folder, which --model and Reader.load then take without any registry."""
    from hastalipi.registry.references import fetch

    bundle = fetch(reference)
    bundle.copy_to(folder)
    print(f"{bundle.manifest.reference} is in {folder}.")


@app.command()
def promote(reference: Reference, alias: Alias = "champion", why: Why = "promoted by hand") -> None:
    """Make a model the champion, whatever the gate said. A folder or starter is registered first."""
    from hastalipi.registry.references import fetch, is_local

    registry, bundle = _registry(), fetch(reference)
    manifest = bundle.manifest
    if is_local(reference):
        manifest = registry.register(manifest, {name: bundle.folder / name for name in manifest.files})
    registry.promote(manifest.name, manifest.version, why, alias)
    print(f"{manifest.name}@{alias} is now {manifest.reference}.")


@app.command()
def rollback(
    name: Annotated[str, typer.Argument(help="A model's name, such as bangla.")],
    alias: Alias = "champion",
    why: Why = "rolled back by hand",
) -> None:
    """Return to the previous champion, or from the first one to starter."""
    version = _registry().rollback(name, why, alias)
    print(f"{name}@{alias} is now {f'{name}@{version}' if version else 'starter'}.")


@app.command()
def prune(
    days: Annotated[
        float, typer.Option(min=0, max=36500, help="Keep anything younger than this that a run might still want.")
    ] = 7,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list what would go.")] = False,
) -> None:
    """Free old checkpoints and step outputs, and what killed writers left in the collection.

    Versions, their lineage, their reports, snapshots and kept pages always stay.
    """
    from hastalipi.collection.prune import prunable as left_in_collection
    from hastalipi.registry.prune import prunable

    registry, age = _registry(), timedelta(days=days)
    doomed = prunable(registry, age) + left_in_collection(registry.store, age)
    for entry in doomed:
        if dry_run:
            print(entry.key)
        else:
            registry.store.delete(entry.key)
    megabytes = sum(entry.size for entry in doomed) / 1e6
    print(f"{'Would free' if dry_run else 'Freed'} {megabytes:,.1f} MB in {len(doomed):,} objects.")
