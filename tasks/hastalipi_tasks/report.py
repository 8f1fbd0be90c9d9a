"""The report of one retraining."""

from hastalipi.evaluation.history import History
from hastalipi.evaluation.report import Training, retraining_report, worst_words
from hastalipi.evaluation.usage import recorded_usage
from hastalipi.registry.registry import Decision, Registry
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import REPORT, steps
from hastalipi_tasks.gating import judged_on
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.readings import readings_of
from hastalipi_tasks.synthesize import PREVIEW


def write_report(model: str, gate: str) -> str:
    """Gather what the steps in a model's lineage reported, into one page."""
    done = steps()

    def work(space: Workspace) -> Summary:
        manifest = Registry(done.store).resolve(model)
        lineage = manifest.lineage
        summaries = {reference: done.summary(reference) for reference in lineage.steps}
        first = {reference.partition("/")[0]: reference for reference in lineage.steps}
        trainings = [
            Training(
                reference.partition("/")[0],
                summary.get("name", ""),
                History.model_validate(summary["history"]),
                summary.get("measured_on", ""),
            )
            for reference, summary in summaries.items()
            if "history" in summary
        ]
        plan = load_plan(first.get("aligned-plan") or first["plan"])
        sets = judged_on(plan)
        words = sets[0].examples if sets and sets[0].level == "word" else []
        page = retraining_report(
            manifest=manifest,
            decision=Decision.model_validate(done.summary(gate)),
            validation=summaries[str(lineage.snapshot)]["validation"],
            trainings=trainings,
            boxes=summaries[first["boxes"]] if "boxes" in first else {},
            preview=done.file(first["synthesis"], PREVIEW).read_bytes() if "synthesis" in first else b"",
            worst=worst_words(words, readings_of(str(lineage.run))[: len(words)]),
            alignment=summaries[plan.alignment] if plan.alignment else None,
            context=summaries[first["bundle"]].get("context"),
            usage=recorded_usage(done, manifest),
            cycles=[cycle for summary in summaries.values() for cycle in summary.get("cycles", [])],
        )
        (space.folder / REPORT).write_text(page, encoding="utf-8")
        return {"model": model}

    return done.run("report", 3, [gate], model, work)
