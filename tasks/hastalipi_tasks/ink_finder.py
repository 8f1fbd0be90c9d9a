"""Training the ink finder."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch

from hastalipi.models.ink_finder import CARD_SIZE, InkFinder
from hastalipi.models.onnx_files import save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.colour_pages import ColourPiece, colour_piece
from hastalipi.synthesis.marks import foreign
from hastalipi.synthesis.sampling import Random, drawn_from, mixed
from hastalipi.synthesis.synthesizer import Synthesizer
from hastalipi.training.ink_finder_objective import InkFinderObjective
from hastalipi.training.loop import train
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import WORDS, Materials
from hastalipi_tasks.plan import load_plan

_VALIDATION = 320


def _composer(materials: Materials, split: str) -> Callable[[Random], ColourPiece]:
    """Composes pieces from the words of a split, with some print and some drawings among them."""
    words = materials.words(split)
    synthesizer = Synthesizer({word.text: 1 for word in words}, materials.fonts(), [])
    renderer = synthesizer.renderer
    writing = mixed((0.9, drawn_from(words)), (0.07, synthesizer.rendered), (0.03, partial(foreign, renderer)))
    return partial(colour_piece, writing, renderer)


def train_ink_finder(plan: str) -> str | None:
    """Train on composed colour pages. It knows nothing of any hand, so a parent's is kept. A bundle may have none."""
    planned = load_plan(plan)
    materials, schedule = planned.materials(), planned.settings.ink_finder
    if "ink" in planned.inherited or planned.tunes_only or not schedule.epochs:
        return planned.inherited.get("ink")

    def work(space: Workspace) -> Summary:
        torch.manual_seed(schedule.seed)
        network, rng, held_out = InkFinder(), np.random.default_rng(0), _composer(materials, "validation")
        validation = [held_out(rng) for _ in range(min(_VALIDATION, schedule.samples))]
        objective = InkFinderObjective(network, _composer(materials, "train"), validation)
        history = train("ink finder", objective, schedule, space.checkpoint)
        save_network(network, NetworkCard(architecture="ink-finder", size=CARD_SIZE), space.folder / NETWORK)
        return {"history": history.model_dump(), "measured_on": "composed colour pages of validation words"}

    return steps().run("ink-finder", 1, materials.references(*WORDS, "fonts"), schedule, work, label="ink finder")
