"""A teacher and four students on a set with folds, such as the George Washington letters."""

from itertools import product

import torch

from hastalipi.errors import DataError
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.prepare import for_sequence
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.cards import NetworkCard
from hastalipi.script import Alphabet
from hastalipi.settings.training import Distillation
from hastalipi.store.steps import Summary, Workspace
from hastalipi.training.distillation import DistillationObjective
from hastalipi.training.loop import train
from hastalipi.training.sequence import SequenceObjective
from hastalipi.training.words import WordSupply
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import stored
from hastalipi_tasks.sequence import sequence_network
from hastalipi_tasks.studies.trial import Figures, Findings, Study, averaged, cost

TEACHER = "teacher"
STUDENTS = {
    "student alone": Distillation(response=0, feature=0),
    "student, response": Distillation(response=1, feature=0),
    "student, response and feature": Distillation(response=1, feature=1),
    "student, response, feature and relation": Distillation(response=1, feature=1, relation=1),
}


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
    """Train on the other folds, of which every tenth word validates, and read the fold."""
    (name, _, fold), source, both = trial.rpartition(" "), _folded_set(study), study.settings.studies.distillation
    settings = both.teacher if name == TEACHER else both.student
    teacher = None if name == TEACHER else run(study, f"{TEACHER} {fold}")

    def work(space: Workspace) -> Summary:
        words = list(zip(stored(source).images(None), stored(source).column(None, "fold"), strict=True))
        test, rest = ([word for word, own in words if (own == int(fold)) == held] for held in (True, False))
        training, validation = [word for at, word in enumerate(rest) if at % 10], rest[::10]
        supply = WordSupply(training, None, settings.mix, variety=both.variety)
        alphabet = supply.alphabet(Alphabet())
        card = NetworkCard(
            architecture=settings.architecture, size=both.teacher.height, classes={"tokens": alphabet.tokens}
        )
        network, given = sequence_network(card, None, settings.schedule.seed), (alphabet, card.size, supply, validation)
        if teacher:
            taught_by = sequence_network(read_card(network_file(teacher)), network_file(teacher))
            objective: SequenceObjective = DistillationObjective(network, taught_by, STUDENTS[name], *given)
        else:
            objective = SequenceObjective(network, *given)
        history = train(trial, objective, settings.schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)

        row: Summary = {"network": name, "fold": int(fold)}
        seen = {word.text for word in training}
        for group, own in (
            ("seen", [w for w in test if w.text in seen]),
            ("unseen", [w for w in test if w.text not in seen]),
        ):
            with torch.no_grad():
                scores = text_scores([word.text for word in own], objective.read(own))
            row |= {
                f"{group}_accuracy": scores.word_accuracy,
                f"{group}_cer": scores.cer,
                f"{group}_mean_word_cer": scores.mean_word_cer,
            }
        row |= cost(space.folder / NETWORK, [for_sequence(word.ink, card.size).pixels for word in test[:300]], 16)
        return {"name": trial, "history": history.model_dump(), "row": row}

    return steps().run(
        "distillation", 1, [source, *filter(None, [teacher])], [trial, settings, both.variety], work, label=trial
    )


def conclude(study: Study, references: list[str]) -> tuple[Findings, Figures]:
    """The mean over the folds."""
    rows = [steps().summary(reference)["row"] for reference in references]
    method = "Best-path readings without a lexicon. A word is seen if its text is among the training words."
    return Findings(study=study.name, method=method, rows=averaged(rows, "network"), tables={"By fold": rows}), {}
