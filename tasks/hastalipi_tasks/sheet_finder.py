"""Training the sheet finder."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import numpy as np
import torch

from hastalipi.imaging.decode import first_picture
from hastalipi.imaging.ink import shrunk
from hastalipi.models.onnx_files import save_network
from hastalipi.models.sheet_finder import SheetFinder
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.page_pieces import whole_page
from hastalipi.synthesis.photos import composed_photo
from hastalipi.synthesis.sampling import Random
from hastalipi.training.loop import train
from hastalipi.training.sheet_finder_objective import Photo, SheetFinderObjective
from hastalipi_tasks.context import NETWORK, steps
from hastalipi_tasks.materials import WORDS, Materials
from hastalipi_tasks.plan import inherit, load_plan
from hastalipi_tasks.word_detector import page_layouts

_SIZE = 192
_MOST_PAGES = 300
_LEAST_WORDS = 10
_VALIDATION = 192


def _photographer(materials: Materials, split: str) -> Callable[[Random], Photo]:
    layouts = list(chain(*page_layouts(materials, split)))
    layouts = [layout for layout in layouts if len(layout) >= _LEAST_WORDS] or layouts
    inks = [shrunk(whole_page(layout).ink, 3 * _SIZE) for layout in layouts[:_MOST_PAGES]]
    given = (materials.open(each) for each in materials.snapshot.references("pages"))
    files = [content for found in given for content in found.column(split, "content")][:_MOST_PAGES]
    return partial(composed_photo, inks, [shrunk(first_picture(each).gray(), 2 * _SIZE) for each in files], _SIZE)


def train_sheet_finder(plan: str) -> str:
    """Train on the data's pages, laid on made-up surfaces. It knows nothing of any hand, so a parent's is kept."""
    planned = load_plan(plan)
    if parent := planned.inherited.get("sheet"):
        return parent
    if planned.tunes_only:  # From a bundle of format 1, and with too few pages to learn from.
        return inherit("sheet", {NETWORK: STARTER_FOLDER / "sheet.onnx"})
    materials, schedule = planned.materials(), planned.settings.sheet_finder

    def work(space: Workspace) -> Summary:
        torch.manual_seed(schedule.seed)
        network, rng, held_out = SheetFinder(), np.random.default_rng(0), _photographer(materials, "validation")
        validation = [held_out(rng) for _ in range(min(_VALIDATION, schedule.samples))]
        objective = SheetFinderObjective(network, _photographer(materials, "train"), validation)
        history = train("sheet finder", objective, schedule, space.checkpoint)
        save_network(network, NetworkCard(architecture="sheet-finder", size=_SIZE), space.folder / NETWORK)
        return {"history": history.model_dump(), "measured_on": "composed photos of validation pages"}

    return steps().run("sheet-finder", 1, materials.references(*WORDS), schedule, work)
