"""Training the sequence reader and its twin for cut-out words, and distilling the student from it."""

from pathlib import Path

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.specimen import Specimen
from hastalipi.models.onnx_files import read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.reading.networks.network import Network
from hastalipi.settings.training import SequenceSettings, WordReaderSettings
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.drawing import sampled
from hastalipi.training.boxes import aligned
from hastalipi.training.distillation import DistillationObjective
from hastalipi.training.lines import LineSupply
from hastalipi.training.loop import train
from hastalipi.training.sequence import SequenceObjective, sequence_network
from hastalipi.training.words import WordSupply, with_latin_as_foreign
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import PASTED, WORDS, WRITTEN, Materials
from hastalipi_tasks.plan import load_plan

_VALIDATION = 2400


def _supply(
    materials: Materials, vocabulary: str, settings: SequenceSettings | WordReaderSettings, aligner: Path | None
) -> LineSupply:
    """Real and synthetic lines; and words cut from the real ones, if there is a trained reader to say where to cut."""
    real = with_latin_as_foreign(materials.words("train"))
    needs_pieces = settings.schedule.epochs and (
        settings.mix.spliced or settings.mix.stitched or settings.lines.stitched
    )
    boxed = aligned(Network(aligner), real) if aligner and needs_pieces else []
    synthesizer = materials.synthesizer(vocabulary)
    words = WordSupply(real, synthesizer, settings.mix, boxed)
    return LineSupply(words, synthesizer, materials.line_sources(), settings.lines)


def _validation(materials: Materials) -> list[Specimen]:
    lines = [line.run() for name in (WRITTEN, PASTED) for line in materials.lines("validation", name)]
    return sampled(with_latin_as_foreign(materials.words("validation")), _VALIDATION) + sampled(lines, _VALIDATION // 6)


def _sets(materials: Materials) -> list[str]:
    foreign = [info.reference for info in materials.snapshot.foreign().values()]
    return [*materials.references(*WORDS, *ISOLATED_KINDS, "fonts", "corpus"), *foreign]


def train_sequence(plan: str, vocabulary: str) -> str:
    """Train on real and synthetic lines. A parent gives its design, its weights and the start of the alphabet."""
    planned = load_plan(plan)
    if planned.keeps("sequence"):
        return planned.inherited["sequence"]
    materials, settings, parent = (
        planned.materials(),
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
        objective = SequenceObjective(network, card.alphabet, card.size, supply, _validation(materials))
        history = train("sequence", objective, settings.schedule, space.checkpoint)
        card = card.model_copy(update={"reads_lines": card.reads_lines or history.best > 0})
        save_network(network, card, space.folder / NETWORK)
        return {"history": history.model_dump()}

    return steps().run("sequence", 3, [vocabulary, *filter(None, [parent]), *_sets(materials)], settings, work)


def train_word_reader(plan: str, vocabulary: str, sequence: str) -> str | None:
    """Train on single words alone, onward from a parent's word reader or else from the sequence reader."""
    planned = load_plan(plan)
    materials, settings = planned.materials(), planned.settings.word_reader
    if planned.keeps("word_reader") or not settings.schedule.epochs:
        return planned.inherited.get("word_reader")
    start = planned.inherited.get("word_reader", sequence)

    def work(space: Workspace) -> Summary:
        weights = network_file(start)
        card, supply = read_card(weights), _supply(materials, vocabulary, settings, weights)
        card = card.model_copy(update={"classes": {"tokens": supply.alphabet(card.alphabet).tokens}})
        network = sequence_network(card, weights, settings.schedule.seed)
        network.columns[: settings.frozen_stages].requires_grad_(False)
        validation = sampled(with_latin_as_foreign(materials.words("validation")), _VALIDATION)
        objective = SequenceObjective(network, card.alphabet, card.size, supply, validation)
        history = train("word reader", objective, settings.schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        return {"history": history.model_dump()}

    return steps().run("word-reader", 1, [vocabulary, start, *_sets(materials)], settings, work, label="word reader")


def distil_student(plan: str, vocabulary: str, sequence: str) -> str:
    """Train the student on the same kinds of lines, with the sequence reader as its teacher."""
    planned = load_plan(plan)
    if planned.keeps("student"):
        return planned.inherited["student"]
    settings, parent = planned.settings.student, planned.inherited.get("student")

    def work(space: Workspace) -> Summary:
        materials, taught_by = planned.materials(), network_file(sequence)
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
            student, teacher, settings.losses, card.alphabet, card.size, supply, _validation(materials)
        )
        history = train("student", objective, settings.schedule, space.checkpoint)
        taught = teacher_card.reads_lines and history.best > 0
        card = card.model_copy(update={"reads_lines": taught or bool(weights and read_card(weights).reads_lines)})
        save_network(student, card, space.folder / NETWORK)
        return {"history": history.model_dump()}

    return steps().run("student", 2, [sequence, vocabulary, *filter(None, [parent])], settings, work)
