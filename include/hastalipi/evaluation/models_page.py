"""One page on all the versions in a registry."""

from typing import NamedTuple

from hastalipi.errors import StoreError
from hastalipi.evaluation.templating import page
from hastalipi.registry.bundle import Manifest
from hastalipi.registry.registry import Decision, Registry
from hastalipi.registry.reports import reports_by_model
from hastalipi.store.steps import Steps, Summary


class Version(NamedTuple):
    """What the page says of one version."""

    manifest: Manifest
    decision: Decision | None
    sets: Summary
    report: str | None

    @property
    def cer(self) -> float | None:
        """As the gate measured it, or else as the version's own evaluation did."""
        judged = self.decision.scores.get("challenger", {}) if self.decision else {}
        return judged.get("cer", self.manifest.metrics.get("engines", {}).get("fused", {}).get("cer"))

    @property
    def rival_cer(self) -> float | None:
        """On the same images."""
        return self.decision.scores.get("rival", {}).get("cer") if self.decision else None


def _sets(steps: Steps, snapshot: str | None) -> Summary:
    """A model that was registered from a folder learnt in another store."""
    try:
        return dict(steps.summary(snapshot)["snapshot"]["sets"]) if snapshot else {}
    except StoreError:
        return {}


def models_page(registry: Registry) -> str:
    """HTML, with links that are relative to the reports' route."""
    steps = Steps(registry.store)
    reports, models = reports_by_model(steps), []
    for name in registry.names():
        versions = [
            Version(
                each,
                registry.decision(each),
                _sets(steps, each.lineage.snapshot),
                next(reversed(reports.get(each.reference, [])), None),
            )
            for each in (registry.manifest(name, version) for version in registry.versions(name))
        ]
        models.append((name, versions, registry.current(name), registry.history(name)))
    return page("models.html", models=models)
