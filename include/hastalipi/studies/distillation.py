"""A teacher and four students on a set with folds, such as the George Washington letters."""

from collections.abc import Sequence
from pathlib import Path

import torch

from hastalipi.datasets.specimen import Specimen
from hastalipi.evaluation.scores import text_scores
from hastalipi.imaging.prepare import for_sequence
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.script import Alphabet
from hastalipi.settings.studies import DistillationStudy
from hastalipi.settings.training import Distillation
from hastalipi.store.steps import Checkpoint, Summary
from hastalipi.studies.findings import Figures, Findings, Row, averaged, cost
from hastalipi.training.ctc_objective import SequenceObjective, sequence_network
from hastalipi.training.distillation_objective import DistillationObjective
from hastalipi.training.loop import train
from hastalipi.training.word_supply import WordSupply

TEACHER = "teacher"
STUDENTS = {
    "student alone": Distillation(response=0, feature=0),
    "student, response": Distillation(response=1, feature=0),
    "student, response and feature": Distillation(response=1, feature=1),
    "student, response, feature and relation": Distillation(response=1, feature=1, relation=1),
}


def _scores(objective: SequenceObjective, test: Sequence[Specimen], seen: set[str]) -> Row:
    row: Row = {}
    for group in ("seen", "unseen"):
        own = [word for word in test if (word.text in seen) == (group == "seen")]
        with torch.no_grad():
            scores = text_scores([word.text for word in own], objective.read(own))
        row |= {
            f"{group}_accuracy": scores.word_accuracy,
            f"{group}_cer": scores.cer,
            f"{group}_mean_word_cer": scores.mean_word_cer,
        }
    return row


def fold_trial(
    trial: str,
    words: Sequence[tuple[Specimen, int]],
    both: DistillationStudy,
    teacher: Path | None,
    path: Path,
    checkpoint: Checkpoint,
) -> Summary:
    """For a network and fold such as ``teacher 1``, and words with their folds.

    It trains on the other folds, of which every tenth word validates, and reads the fold.
    """
    (name, _, fold), settings = trial.rpartition(" "), both.student if teacher else both.teacher
    test, rest = ([word for word, own in words if (own == int(fold)) == held] for held in (True, False))
    training, validation = [word for at, word in enumerate(rest) if at % 10], rest[::10]
    supply = WordSupply(training, None, settings.mix, variety=both.variety)
    alphabet = supply.alphabet(Alphabet())
    card = NetworkCard(
        architecture=settings.architecture, size=both.teacher.height, classes={"tokens": alphabet.tokens}
    )
    network, given = sequence_network(card, None, settings.schedule.seed), (alphabet, card.size, supply, validation)
    if teacher:
        taught_by = sequence_network(read_card(teacher), teacher)
        objective: SequenceObjective = DistillationObjective(network, taught_by, STUDENTS[name], *given)
    else:
        objective = SequenceObjective(network, *given)
    history = train(trial, objective, settings.schedule, checkpoint)
    save_network(network, card, path)
    row = {"network": name, "fold": int(fold)} | _scores(objective, test, {word.text for word in training})
    row |= cost(path, [for_sequence(word.ink, card.size).pixels for word in test[:300]], 16)
    return {"name": trial, "history": history.model_dump(), "row": row}


def findings(summaries: Sequence[Summary]) -> tuple[Findings, Figures]:
    """The mean over the folds."""
    rows = [summary["row"] for summary in summaries]
    method = "Best-path readings without a lexicon. A word is seen if its text is among the training words."
    return Findings(study="distillation", method=method, rows=averaged(rows, "network"), tables={"By fold": rows}), {}
