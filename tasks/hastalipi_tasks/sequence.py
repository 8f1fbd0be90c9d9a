"""Training the sequence reader, and distilling the student from it."""

from pathlib import Path

import torch

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.models.sequence import ARCHITECTURES, SequenceNetwork
from hastalipi.reading.cards import NetworkCard
from hastalipi.reading.network import Network
from hastalipi.settings.training import SequenceSettings
from hastalipi.store.steps import Summary, Workspace
from hastalipi.training.boxes import aligned
from hastalipi.training.distillation import DistillationObjective
from hastalipi.training.loop import train
from hastalipi.training.sequence import SequenceObjective
from hastalipi.training.words import WordSupply, with_latin_as_foreign
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import WORDS, Materials
from hastalipi_tasks.plan import load_plan


def sequence_network(card: NetworkCard, weights: Path | None, seed: int = 0) -> SequenceNetwork:
    """The network that a card describes, with the weights in an ONNX file or else with seeded ones."""
    torch.manual_seed(seed)
    network = ARCHITECTURES[card.architecture](len(card.alphabet))
    if weights:
        load_weights(network, weights)
    return network


def _supply(materials: Materials, vocabulary: str, settings: SequenceSettings, aligner: Path | None) -> WordSupply:
    """Real and synthetic words; and words cut from the real ones, if there is a trained reader to say where to cut."""
    real = with_latin_as_foreign(materials.words("train"))
    needs_pieces = settings.schedule.epochs and (settings.mix.spliced or settings.mix.stitched)
    boxed = aligned(Network(aligner), real) if aligner and needs_pieces else []
    return WordSupply(real, materials.synthesizer(vocabulary), settings.mix, boxed)


def train_sequence(plan: str, vocabulary: str) -> str:
    """Train on real and synthetic words. A parent gives its design, its weights and the start of the alphabet."""
    planned = load_plan(plan)
    materials, settings, parent = (
        Materials(planned.snapshot),
        planned.settings.sequence,
        planned.inherited.get("sequence"),
    )

    def work(space: Workspace) -> Summary:
        weights = network_file(parent) if parent else None
        fresh = NetworkCard(architecture=settings.architecture, size=settings.height, classes={"tokens": ()})
        card = read_card(weights) if weights else fresh
        supply = _supply(materials, vocabulary, settings, weights)
        card = card.model_copy(update={"classes": {"tokens": supply.alphabet(card.alphabet).tokens}})
        network = sequence_network(card, weights, settings.schedule.seed)
        objective = SequenceObjective(network, card.alphabet, card.size, supply, materials.words("validation"))
        history = train("sequence", objective, settings.schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        return {"history": history.model_dump()}

    inputs = [vocabulary, *filter(None, [parent]), *materials.references(*WORDS, *ISOLATED_KINDS, "fonts")]
    return steps().run("sequence", 2, inputs, settings, work)


def distil_student(plan: str, vocabulary: str, sequence: str) -> str:
    """Train the student on the same kinds of words, with the sequence reader as its teacher."""
    planned = load_plan(plan)
    settings, parent = planned.settings.student, planned.inherited.get("student")

    def work(space: Workspace) -> Summary:
        materials, taught_by = Materials(planned.snapshot), network_file(sequence)
        weights = network_file(parent) if parent else None
        teacher_card = read_card(taught_by)
        card = teacher_card.model_copy(
            update={"architecture": (read_card(weights) if weights else settings).architecture}
        )
        teacher, student = (
            sequence_network(teacher_card, taught_by),
            sequence_network(card, weights, settings.schedule.seed),
        )
        supply = _supply(materials, vocabulary, settings, taught_by)
        objective = DistillationObjective(
            student, teacher, settings.losses, card.alphabet, card.size, supply, materials.words("validation")
        )
        history = train("student", objective, settings.schedule, space.checkpoint)
        save_network(student, card, space.folder / NETWORK)
        return {"history": history.model_dump()}

    return steps().run("student", 1, [sequence, vocabulary, *filter(None, [parent])], settings, work)
