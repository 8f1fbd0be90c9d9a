"""The steps of the distillation study."""

from itertools import product

from hastalipi.errors import DataError
from hastalipi.store.steps import Summary, Workspace
from hastalipi.studies.distillation import STUDENTS, TEACHER, findings, fold_trial
from hastalipi.studies.findings import Figures, Findings
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import stored
from hastalipi_tasks.studies.trial import Study


def _folded_set(study: Study) -> str:
    wanted = set(study.settings.studies.distillation.folds)
    for reference in study.materials.snapshot.references("words", role="study"):
        if wanted <= set(stored(reference).column(None, "fold")):
            return reference
    raise DataError(
        f"The distillation study needs a set of words with the role study and a column of folds with {sorted(wanted)}."
    )


def trials(study: Study) -> list[str]:
    """Each network on each fold."""
    _folded_set(study)
    return [f"{name} {fold}" for name, fold in product([TEACHER, *STUDENTS], study.settings.studies.distillation.folds)]


def run(study: Study, trial: str) -> str:
    """Train and measure one network, after its fold's teacher if it is a student."""
    (name, _, fold), source, both = trial.rpartition(" "), _folded_set(study), study.settings.studies.distillation
    settings = both.teacher if name == TEACHER else both.student
    teacher = None if name == TEACHER else run(study, f"{TEACHER} {fold}")

    def work(space: Workspace) -> Summary:
        words = list(zip(stored(source).images(None), stored(source).column(None, "fold"), strict=True))
        taught_by = network_file(teacher) if teacher else None
        return fold_trial(trial, words, both, taught_by, space.folder / NETWORK, space.checkpoint)

    return steps().run(
        "distillation", 2, [source, *filter(None, [teacher])], [trial, settings, both.variety], work, label=trial
    )


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """The mean over the folds."""
    return findings([steps().summary(reference) for reference in references])
