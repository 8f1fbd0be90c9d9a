"""Training the line reader, and distilling the student from it. `averaging` says which runs there are."""

import logging
from pathlib import Path

import torch

from hastalipi.adaptation.hand import Hand
from hastalipi.adaptation.tuning import Tuner
from hastalipi.evaluation.history import History
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Summary, Workspace
from hastalipi.training.checkpoints import Weights
from hastalipi.training.ctc_objective import SequenceObjective, sequence_network, validation_scores
from hastalipi.training.distillation_objective import DistillationObjective
from hastalipi.training.hardware import detect_hardware
from hastalipi.training.loop import train
from hastalipi.training.weights import interpolated, mean_weights
from hastalipi_tasks.averaging import train_all_cycles
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import SELF_LABELLED
from hastalipi_tasks.plan import Plan, load_plan
from hastalipi_tasks.reader_data import input_sets, training_lines, validation_sets
from hastalipi_tasks.versions import STEP_VERSIONS

log = logging.getLogger(__name__)

_SEEDS_APART = 1000  # Each round adds one to the seed, so the runs of one round never repeat those of another.
# A run replaces the mean only with less than this share of its errors. The run's figure is the best of several epochs
# and runs, so it is lucky, and a mean does better on hands that the validation sets do not have.
_CLEARLY_BETTER = 0.95


def _for_run(schedule: Schedule, run: int) -> Schedule:
    return schedule.model_copy(update={"seed": schedule.seed + _SEEDS_APART * (run - 1)})


def _label(planned: Plan, run: int) -> str:
    return "sequence" if planned.settings.averaging.seeds == 1 else f"sequence, run {run}"


def _trained(card: NetworkCard, history: History) -> NetworkCard:
    """The card after a training on lines, unless that kept the weights that it started from."""
    return card.model_copy(update={"reads_lines": True, "reads_sharp": True}) if history.best else card


def _self_train(planned: Plan, run: int) -> str:
    """Train on the parent's own readings alone. Nothing labelled is used, so the last epoch is kept."""
    parent, schedule = planned.inherited["sequence"], _for_run(planned.settings.self_training.schedule, run)
    assert planned.alignment is not None, "the pages are labelled when they are aligned"

    def work(space: Workspace) -> Summary:
        hand = Hand(planned.materials().lines("train", SELF_LABELLED))
        tuner = Tuner(network_file(parent), hand, lines=True, strength=1)
        weights, history = tuner.train(_label(planned, run), hand, schedule, 0, space.checkpoint)
        tuner.save([weights], 1, space.folder / NETWORK)
        return {"history": history.model_dump(), "measured_on": "self-labelled training lines, which choose nothing"}

    inputs = [parent, planned.alignment]
    return steps().run("self-training", STEP_VERSIONS["sequence"], inputs, schedule, work, _label(planned, run))


def train_run(plan: str, vocabulary: str, start: str, cycle: int, run: int) -> str:
    """One cycle of one run, on real and synthetic lines. A parent gives its weights and the start of the alphabet."""
    planned = load_plan(plan)
    if planned.self_training:
        return _self_train(planned, run)
    materials, settings, parent = planned.materials(), planned.settings.sequence, planned.inherited.get("sequence")
    schedule, cycles, first = _for_run(settings.schedule, run), planned.settings.averaging.cycles, start or parent
    epochs = range(schedule.epochs * (cycle - 1) // cycles + 1, schedule.epochs * cycle // cycles + 1)

    def work(space: Workspace) -> Summary:
        weights = network_file(first) if first else None
        fresh = NetworkCard(architecture=settings.architecture, size=settings.height, classes={"tokens": ()})
        card = read_card(weights) if weights else fresh
        supply = training_lines(materials, vocabulary, settings, parent)
        card = card.model_copy(update={"classes": {"tokens": supply.alphabet(card.alphabet).tokens}})
        network = sequence_network(card, weights, schedule.seed)
        objective = SequenceObjective(network, card.alphabet, card.size, supply, validation_sets(materials, settings))
        # Until the rate has fallen, a run may be worse than its start and still be on the way to better.
        history = train(
            _label(planned, run), objective, schedule, space.checkpoint, epochs=epochs, keep_last=cycle < cycles
        )
        save_network(network, _trained(card, history), space.folder / NETWORK)
        return {"history": history.model_dump()}

    inputs = [vocabulary, *filter(None, [parent, start]), *input_sets(materials)]
    chosen = [settings, run, cycle, cycles]
    return steps().run("sequence", STEP_VERSIONS["sequence"], inputs, chosen, work, _label(planned, run))


def _weights(card: NetworkCard, path: Path) -> Weights:
    return sequence_network(card, path).state_dict()


def _continued(earlier: History, later: History) -> History:
    """One history of two cycles. The later one's epoch 0 is the mean after the earlier one."""
    done = len(earlier.epochs) - 1
    renumbered = [epoch.model_copy(update={"number": done + epoch.number}) for epoch in later.epochs[1:]]
    return History(epochs=earlier.epochs + renumbered, best=done + later.best, stopped=later.stopped)


def _best_of_mean_and_runs(planned: Plan, start: str, runs: list[str], target: Path) -> Summary:
    """Save the mean of the runs, or the best run if that reads the validation sets clearly better."""
    done, cards = steps(), [read_card(network_file(run)) for run in runs]
    card = next((each for each in cards if each.reads_sharp), cards[0])
    histories = [History.model_validate(done.summary(run)["history"]) for run in runs]
    network, hardware = sequence_network(card, None), detect_hardware()
    network.load_state_dict(mean_weights([_weights(card, network_file(run)) for run in runs]))
    validation = validation_sets(planned.materials(), planned.settings.sequence)
    with torch.no_grad(), hardware.autocast():
        metrics = validation_scores(network.to(hardware.device).eval(), card, validation)
    errors = [history.kept.error for history in histories]
    best = errors.index(min(errors))
    cycle = {"runs": errors, "mean": metrics["cer"], "kept": "mean"}
    if errors[best] < _CLEARLY_BETTER * metrics["cer"]:
        network, card = sequence_network(card, network_file(runs[best])), cards[best]
        metrics, cycle["kept"] = histories[best].kept.metrics, f"run {best + 1}"
    save_network(network, card, target)
    shown = ", ".join(f"{error:.2%}" for error in errors)
    log.info(
        "Validation CER of the runs: %s; of their mean: %s. Kept: %s", shown, f"{cycle['mean']:.2%}", cycle["kept"]
    )
    before = done.summary(start) if start else {}
    history = _continued(History.model_validate(before["history"]), histories[best]) if before else histories[best]
    return {"history": history.model_dump(), "validation": metrics, "cycles": [*before.get("cycles", []), cycle]}


def mean_of_runs(planned: Plan, start: str, runs: list[str]) -> str:
    """Average the runs of one cycle. After self-training alone, go only a part of the way there from the parent."""
    share = planned.settings.self_training.share if planned.self_training else None

    def work(space: Workspace) -> Summary:
        if share is None:
            return _best_of_mean_and_runs(planned, start, runs, space.folder / NETWORK)
        card = read_card(network_file(runs[0]))
        network = sequence_network(card, network_file(planned.inherited["sequence"]))
        mean = mean_weights([_weights(card, network_file(run)) for run in runs])
        network.load_state_dict(interpolated(network.state_dict(), mean, share))
        save_network(network, card, space.folder / NETWORK)
        return steps().summary(runs[0])

    inputs = [*runs, *filter(None, [start])]
    return steps().run("sequence-mean", STEP_VERSIONS["sequence"], inputs, share, work, label="mean of the runs")


def train_sequence(plan: str, vocabulary: str) -> str:
    """The line reader after all its runs and cycles."""
    return train_all_cycles(plan, vocabulary)


def distil_student(plan: str, vocabulary: str, sequence: str) -> str:
    """Train the student on the same kinds of lines, with the line reader as its teacher."""
    planned = load_plan(plan)
    if planned.keeps("student"):
        return planned.inherited["student"]
    settings, parent = planned.settings.student, planned.inherited.get("student")

    def work(space: Workspace) -> Summary:
        materials, taught_by = planned.materials(), network_file(sequence)
        weights = network_file(parent) if parent else None
        teacher_card = read_card(taught_by)
        card = teacher_card.model_copy(update={"architecture": settings.architecture})
        teacher = sequence_network(teacher_card, taught_by)
        student = sequence_network(card, weights, settings.schedule.seed)
        supply = training_lines(materials, vocabulary, settings, planned.inherited.get("sequence", sequence))
        validation = validation_sets(materials, settings)
        objective = DistillationObjective(
            student, teacher, settings.losses, card.alphabet, card.size, supply, validation
        )
        history = train("student", objective, settings.schedule, space.checkpoint)
        untrained = read_card(weights) if weights else NetworkCard(architecture="", size=0)
        card = card.model_copy(update=untrained.model_dump(include={"reads_lines", "reads_sharp"}))
        save_network(student, _trained(card, history), space.folder / NETWORK)
        return {"history": history.model_dump()}

    inputs = [sequence, vocabulary, *filter(None, [parent])]
    return steps().run("student", STEP_VERSIONS["student"], inputs, settings, work)
