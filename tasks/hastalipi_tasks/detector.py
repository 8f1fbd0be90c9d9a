"""Training the grapheme detector: on the synthetic corpus first, then on real words in two branches."""

import torch

from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.models.yolo import YoloDetector
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.sampling import drawn_from, mixed, sampled
from hastalipi.training.detector_objective import DetectorObjective
from hastalipi.training.loop import train
from hastalipi_tasks.boxes import boxed_words
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import stored
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS

NOISE = {"clean": 0.0, "noisy": 2.0}

_VALIDATION = 600


def pretrain_detector(plan: str, corpus: str) -> str:
    """Train on synthetic words. A parent's detector has been through this already."""
    planned = load_plan(plan)
    if "detector" in planned.inherited:
        return planned.inherited["detector"]
    settings = planned.settings.detector

    def work(space: Workspace) -> Summary:
        words = stored(corpus)
        torch.manual_seed(settings.pretraining.seed)
        network = YoloDetector(settings.size)
        draw = mixed((1, drawn_from(words.images("train"))))
        objective = DetectorObjective(network, settings.height, draw, words.images("validation"), noise=0.5)
        history = train("detector", objective, settings.pretraining, space.checkpoint)
        save_network(network, NetworkCard(architecture=settings.size, size=settings.height), space.folder / NETWORK)
        return {"name": "pretraining", "history": history.model_dump(), "measured_on": "exact boxes of synthetic words"}

    return steps().run(
        "detector-pretraining", 1, [corpus], [settings.size, settings.height, settings.pretraining], work
    )


def fine_tune_detector(plan: str, pretrained: str, corpus: str, boxes: str, branch: str) -> str:
    """Go on with real words, clean or with noise added. Both branches are measured on the same clean words."""
    planned = load_plan(plan)
    if planned.keeps("detector"):
        return pretrained
    schedule = planned.settings.detector.fine_tuning

    def work(space: Workspace) -> Summary:
        materials, synthetic = planned.materials(), stored(corpus)
        given, labelled = boxed_words(materials, boxes, "train")
        names = ("the data's own boxes", "model-labelled boxes of validation words", "exact boxes of synthetic words")
        references = zip(
            names, (*boxed_words(materials, boxes, "validation"), synthetic.images("validation")), strict=True
        )
        measured_on, validation = next((name, words) for name, words in references if words)
        card = read_card(network_file(pretrained))
        network = YoloDetector(card.architecture)
        load_weights(network, network_file(pretrained))
        draw = mixed(
            (0.85, drawn_from(given)), (0.85, drawn_from(labelled, 0.4)), (0.15, drawn_from(synthetic.images("train")))
        )
        objective = DetectorObjective(network, card.size, draw, sampled(validation, _VALIDATION), NOISE[branch])
        history = train(f"detector, {branch}", objective, schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        return {"name": branch, "history": history.model_dump(), "measured_on": measured_on}

    return steps().run(
        "detector",
        STEP_VERSIONS["detector"],
        [pretrained, corpus, boxes],
        [branch, schedule],
        work,
        label=f"detector, {branch}",
    )
