"""The papers' other systems, each as a list of trials and a conclusion."""

from importlib import import_module
from types import ModuleType
from typing import Any

from hastalipi.evaluation.history import History
from hastalipi.evaluation.report import data_url, page
from hastalipi.settings.studies import StudyName
from hastalipi.store.steps import Summary, Workspace
from hastalipi_tasks.context import REPORT, chosen_settings, steps
from hastalipi_tasks.materials import Materials
from hastalipi_tasks.studies.trial import Study


def _opened(reference: str) -> tuple[ModuleType, Study]:
    study = Study.model_validate(steps().summary(reference))
    return import_module(f"{__name__}.{study.name.replace('-', '_')}"), study


def plan_study(name: StudyName, snapshot: str, profile: str, config: dict[str, Any] | None) -> str:
    """Pin a study's snapshot and settings."""
    study = Study(
        name=name, snapshot=snapshot, settings=chosen_settings(profile, config, Materials(snapshot).snapshot.demo)
    )
    return steps().run("study", 1, [snapshot], study, lambda _: study.model_dump(mode="json"))


def list_trials(reference: str) -> list[str]:
    """The names of the trials. Raises a `DataError` if the snapshot lacks what the study needs."""
    module, study = _opened(reference)
    return list(module.trials(study))


def run_trial(reference: str, trial: str) -> str:
    """Train and measure one network."""
    module, study = _opened(reference)
    return str(module.run(study, trial))


def conclude_study(reference: str, trials: list[str]) -> str:
    """Gather the trials' rows, and write the report."""
    (module, study), done = _opened(reference), steps()

    def work(space: Workspace) -> Summary:
        findings, figures = module.conclude(study, trials)
        summaries = [done.summary(trial) for trial in trials]
        trainings = {summary["name"]: History.model_validate(summary["history"]) for summary in summaries}
        pictures = {caption: data_url(png) for caption, png in figures.items()}
        (space.folder / REPORT).write_text(
            page("study.html", result=findings, figures=pictures, trainings=trainings), "utf-8"
        )
        return dict(findings.model_dump())

    return done.run("report", 1, [reference, *trials], None, work)
