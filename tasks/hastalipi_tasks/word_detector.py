"""Training the word detector."""

from itertools import groupby

import numpy as np
import torch

from hastalipi.models.onnx_files import load_weights, save_network
from hastalipi.models.word_detector import WordDetector
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.page_pieces import WORD_HEIGHT, Layout, as_layout, flowed, whole_page
from hastalipi.training.loop import train
from hastalipi.training.word_detector_objective import WordDetectorObjective
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import WORDS, Materials
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS

_WORDS_ON_PAGE = 100
_VALIDATION_PAGES = 16


def page_layouts(materials: Materials, split: str) -> tuple[list[Layout], list[Layout]]:
    """The pages that the data gives or that can be rebuilt from it, and pages made up of each writer's words."""
    real = [as_layout(words) for found in materials.sets(*WORDS) for words in found.placed_words(split) if words]
    rng = np.random.default_rng(0)
    hands = ([word.ink for word in own] for _, own in groupby(materials.words(split), lambda word: word.writer))
    return real, [
        flowed(inks[start : start + _WORDS_ON_PAGE], rng)
        for inks in hands
        for start in range(0, len(inks), _WORDS_ON_PAGE)
    ]


def train_word_detector(plan: str) -> str:
    """Train on pieces of real, rebuilt and made-up pages."""
    planned = load_plan(plan)
    materials, schedule, parent = (
        planned.materials(),
        planned.settings.word_detector,
        planned.inherited.get("words"),
    )
    if parent and (planned.keeps("words") or not schedule.epochs):
        return parent

    def work(space: Workspace) -> Summary:
        torch.manual_seed(schedule.seed)
        network = WordDetector()
        if parent:
            load_weights(network, network_file(parent))
        real, made_up = page_layouts(materials, "train")
        validation = next(filter(None, page_layouts(materials, "validation")))[:_VALIDATION_PAGES]
        objective = WordDetectorObjective(network, 3 * real + made_up, [whole_page(layout) for layout in validation])
        history = train("word detector", objective, schedule, space.checkpoint)
        save_network(network, NetworkCard(architecture="word-detector", size=WORD_HEIGHT), space.folder / NETWORK)
        return {"history": history.model_dump()}

    return steps().run(
        "word-detector",
        STEP_VERSIONS["word-detector"],
        [*filter(None, [parent]), *materials.references(*WORDS)],
        schedule,
        work,
    )
