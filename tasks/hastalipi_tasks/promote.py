"""Registering a bundle, judging it against the model in use, and promoting it."""

import logging
import shutil

from hastalipi.evaluation.gate import judge
from hastalipi.evaluation.history import History
from hastalipi.evaluation.model_card import CARD, model_card
from hastalipi.evaluation.usage import usage_of
from hastalipi.registry.bundle import Lineage, Manifest, described
from hastalipi.registry.references import STARTER
from hastalipi.registry.registry import Decision, Registry
from hastalipi.registry.repeats import repeated_run
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.contest import evidence_of, has_few_writers
from hastalipi_tasks.context import steps
from hastalipi_tasks.materials import Materials
from hastalipi_tasks.notify import notify_promotion
from hastalipi_tasks.plan import incumbent, load_plan

log = logging.getLogger(__name__)


def _network_metrics(summary: Summary) -> Summary:
    kept = {"validation": History.model_validate(summary["history"]).kept.metrics} if "history" in summary else {}
    return kept | {key: value for key, value in summary.items() if key != "history"}


def register(plan: str, bundle: str, evaluation: str, branches: list[str], backbones: list[str]) -> str:
    """Make the bundle a numbered version, whatever the gate will say. Networks not chosen join its lineage."""
    planned, done = load_plan(plan), steps()

    def work(space: Workspace) -> Summary:
        networks = {
            name: planned.parent_metrics.get(name, {}) | {"kept": True}
            if each == planned.inherited.get(name)
            else _network_metrics(done.summary(each))
            for name, each in done.summary(bundle)["networks"].items()
        }
        metrics = done.summary(evaluation) | {
            "networks": networks,
            "step_versions": planned.versions,
            "adapted": planned.adapting or planned.self_training,
            "self_trained": planned.self_training,
            "cross_validated": planned.adapting,
            "few_writers": has_few_writers(planned),
        }
        rests_on = done.lineage(plan, evaluation, *branches, *backbones)
        seconds = {reference: round(done.record(reference).seconds, 1) for reference in rests_on}
        lineage = Lineage(run=evaluation, snapshot=planned.snapshot, parent=planned.parent, steps=seconds)
        usage = usage_of(done, planned.snapshot, filter(None, [planned.alignment]), metrics)
        card = model_card(planned.settings.name, metrics, lineage, Materials(planned.snapshot).snapshot, usage)
        (space.folder / CARD).write_text(card, encoding="utf-8")
        files = {name: done.file(bundle, name) for name in done.record(bundle).checksums} | {CARD: space.folder / CARD}
        manifest = Manifest(
            name=planned.settings.name,
            files=described(files),
            metrics=metrics,
            settings=planned.settings.model_dump(mode="json"),
            lineage=lineage,
        )
        return {"model": Registry(done.store).register(manifest, files).reference}

    return str(done.summary(done.run("registration", 1, [evaluation], planned.settings.name, work))["model"])


def gate(plan: str, model: str, evaluation: str) -> str:
    """Score the model in use on the same images, and decide. A model that was champion before is not judged again."""
    planned, done = load_plan(plan), steps()
    registry = Registry(done.store)
    manifest = registry.resolve(model)
    decided = registry.decision(manifest)
    reigned = any(move.version == manifest.version for move in registry.history(manifest.name))
    rival = None if reigned else incumbent(manifest.name)
    rival_name = decided.rival if reigned and decided else rival[0] if rival else None

    def work(space: Workspace) -> Summary:
        if reigned and decided:
            return decided.model_dump()
        reloaded = registry.pull(manifest, space.folder / "reloaded")
        evidence = evidence_of(planned, evaluation, reloaded, rival)
        shutil.rmtree(reloaded.folder)
        return judge(evidence, planned.settings.gate).model_dump()

    return done.run("gate", 5, [evaluation], [model, rival_name, planned.settings.gate], work)


def why_unchanged(model: str) -> str:
    """Why a run whose model has been champion before changes nothing, or "" for any other model."""
    return repeated_run(Registry(steps().store), model)


def outcome(model: str, gate: str) -> str:
    """What is to become of a model: "promote", "reject", or "unchanged" if it has been champion before."""
    if why := why_unchanged(model):
        log.info("%s", why)
        return "unchanged"
    return "promote" if steps().summary(gate)["passed"] else "reject"


def announce_champion(model: str) -> Summary:
    """A new champion's version and figures, of which the webhook is told if it asks for promotions."""
    registry = Registry(steps().store)
    manifest = registry.resolve(model)
    decision = registry.decision(manifest)
    assert decision is not None, "the gate decides before a promotion"
    judged_by = ", ".join(each.name for each in decision.sets) or manifest.metrics["set"]
    news = {"model": model, "version": manifest.version, "rival": decision.rival, "set": judged_by}
    news |= {f"{side}_cer".removeprefix("challenger_"): scores["cer"] for side, scores in decision.scores.items()}
    notify_promotion(news, decision.reasons[0].removeprefix("Passed: "))
    return news


def promote(model: str, gate: str) -> bool:
    """Act on the gate's decision, and say whether the model is the champion now.

    Raises `AliasMovedError` if another model was promoted since the gate decided.
    """
    registry, decision = Registry(steps().store), Decision.model_validate(steps().summary(gate))
    manifest = registry.resolve(model)
    registry.decide(manifest, decision)
    for reason in [why] if (why := why_unchanged(model)) else decision.reasons:
        log.info("%s", reason)
    # A version that was promoted and then rolled back stays so.
    if decision.passed and all(move.version != manifest.version for move in registry.history(manifest.name)):
        beaten = 0 if decision.rival in (None, STARTER) else registry.resolve(str(decision.rival)).version
        registry.promote(manifest.name, manifest.version, decision.reasons[0], replacing=beaten)
    return registry.current(manifest.name) == manifest.version
