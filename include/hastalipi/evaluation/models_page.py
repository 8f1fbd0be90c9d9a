"""One page on all the versions in a registry."""

from typing import NamedTuple

from hastalipi.evaluation.templating import page
from hastalipi.evaluation.usage import SetUsage, recorded_usage
from hastalipi.registry.bundle import Manifest
from hastalipi.registry.references import DEFAULT_NAME
from hastalipi.registry.registry import Decision, Move, Registry
from hastalipi.registry.reports import reports_by_model
from hastalipi.store.steps import Steps, Summary


class Version(NamedTuple):
    """What the page says of one version."""

    manifest: Manifest
    decision: Decision | None
    sets: Summary
    """The sets of its snapshot, by name."""
    report: str | None
    usage: tuple[SetUsage, ...] = ()
    ended_by: Move | None = None
    """The move that ended its last time as the champion."""

    @property
    def cer(self) -> float | None:
        """As the gate measured it, or else as the version's own evaluation did."""
        judged = self.decision.scores.get("challenger", {}) if self.decision else {}
        return judged.get("cer", self.manifest.metrics.get("engines", {}).get("fused", {}).get("cer"))

    @property
    def rival_cer(self) -> float | None:
        """On the same images."""
        return self.decision.scores.get("rival", {}).get("cer") if self.decision else None


def _ended_by(version: int, moves: list[Move]) -> Move | None:
    reigns = [at for at, move in enumerate(moves) if move.version == version]
    return moves[reigns[-1] + 1] if reigns and reigns[-1] + 1 < len(moves) else None


def models_page(registry: Registry) -> str:
    """The page as HTML. Its links are relative to the route of the reports."""
    steps = Steps(registry.store)
    reports, models = reports_by_model(steps), []
    for name in sorted(registry.names(), key=lambda name: name != DEFAULT_NAME):
        moves, versions = registry.history(name), []
        for manifest in (registry.manifest(name, version) for version in registry.versions(name)):
            usage = tuple(recorded_usage(steps, manifest))
            sets = steps.summary(str(manifest.lineage.snapshot))["snapshot"]["sets"] if usage else {}
            report = next(reversed(reports.get(manifest.reference, [])), None)
            ended_by = _ended_by(manifest.version, moves)
            versions.append(Version(manifest, registry.decision(manifest), sets, report, usage, ended_by))
        models.append((name, versions, moves[-1].version if moves else 0, moves))
    last_move = next((moves[-1] for name, _, _, moves in models if name == DEFAULT_NAME and moves), None)
    return page("models.html", models=models, default_name=DEFAULT_NAME, last_move=last_move)
