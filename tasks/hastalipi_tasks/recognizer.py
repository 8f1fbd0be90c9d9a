"""Training the grapheme recognizer: on isolated graphemes first, then on crops of running handwriting too."""

from dataclasses import replace
from itertools import chain

import torch

from hastalipi.datasets.catalog import ISOLATED_KINDS
from hastalipi.datasets.specimen import Specimen
from hastalipi.models.classifier import Classifier
from hastalipi.models.onnx_files import load_weights, read_card, save_network
from hastalipi.reading.networks.cards import NetworkCard
from hastalipi.script import split_graphemes
from hastalipi.script.letters import DIGITS
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.distortion import distorted
from hastalipi.synthesis.noise import other_pen
from hastalipi.synthesis.sampling import Draw, Random, drawn_from, mixed, sampled
from hastalipi.training.box_labelling import grapheme_crops, jittered_crop
from hastalipi.training.classifier_objective import ClassifierObjective, grapheme_classes
from hastalipi.training.loop import train
from hastalipi_tasks.boxes import boxed_words
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import Materials, stored
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS

_VALIDATION = 4000


def _isolated(materials: Materials, corpus: str, split: str) -> tuple[list[Specimen], list[Specimen]]:
    """The graphemes and the characters of a split. Where the data has neither, synthetic words are cut up."""
    graphemes, characters = materials.images(split, "graphemes"), materials.images(split, "characters")
    if graphemes or characters:
        return graphemes, characters
    return [crop for word in stored(corpus).images(split) for crop in grapheme_crops(word)], []


def pretrain_recognizer(plan: str, corpus: str, backbone: str) -> str:
    """Train one backbone on isolated graphemes and characters. A parent's recognizer has been through this already."""
    planned = load_plan(plan)
    if "recognizer" in planned.inherited:
        return planned.inherited["recognizer"]
    materials, size, schedule = (
        planned.materials(),
        planned.settings.recognizer.size,
        planned.settings.recognizer.pretraining,
    )

    def work(space: Workspace) -> Summary:
        graphemes, characters = _isolated(materials, corpus, "train")
        validation = next(filter(None, _isolated(materials, corpus, "validation")))
        classes = grapheme_classes((each.text for each in graphemes + characters), {})
        card = NetworkCard(architecture=backbone, size=size, classes=classes)
        torch.manual_seed(schedule.seed)
        network = Classifier(backbone, classes)
        draw = mixed((0.87, drawn_from(graphemes)), (0.13, drawn_from(characters)))
        objective = ClassifierObjective(network, card, draw, sampled(validation, _VALIDATION), jitter=0.5)
        history = train(f"recognizer {backbone}", objective, schedule, space.checkpoint)
        save_network(network, card, space.folder / NETWORK)
        return {"name": backbone, "history": history.model_dump()}

    inputs = materials.references(*ISOLATED_KINDS) or [corpus]
    return steps().run(
        "recognizer-pretraining", 1, inputs, [backbone, size, schedule], work, label=f"recognizer {backbone}"
    )


def _crops_of(words: list[Specimen]) -> Draw | None:
    draw = drawn_from(
        [word for word in words if word.boxes is not None and len(word.boxes) == len(split_graphemes(word.text))], 0.4
    )
    if draw is None:
        return None

    def crop(rng: Random) -> Specimen:
        word = distorted(draw(rng), rng, 0.7) if rng.random() < 0.3 else draw(rng)
        return jittered_crop(replace(word, ink=other_pen(word.ink, rng)) if rng.random() < 0.3 else word, rng)

    return crop


def fine_tune_recognizer(plan: str, pretrained: str, corpus: str, boxes: str) -> str:
    """Go on with crops of real and synthetic words and augmented graphemes. The heads grow as needed."""
    planned = load_plan(plan)
    if planned.keeps("recognizer"):
        return pretrained
    materials, schedule = planned.materials(), planned.settings.recognizer.fine_tuning

    def work(space: Workspace) -> Summary:
        graphemes, characters = materials.images("train", "graphemes"), materials.images("train", "characters")
        real, synthetic = list(chain(*boxed_words(materials, boxes, "train"))), stored(corpus).images("train")
        texts = {each.text for each in graphemes + characters + real + synthetic}
        card = read_card(network_file(pretrained))
        card = card.model_copy(update={"classes": grapheme_classes(chain(*map(split_graphemes, texts)), card.classes)})
        network = Classifier(card.architecture, card.classes)
        load_weights(network, network_file(pretrained))
        draw = mixed(
            (0.45, _crops_of(real)),
            (0.02, _crops_of(synthetic)),
            (0.46, drawn_from(graphemes)),
            (0.03, drawn_from(characters)),
            (0.04, drawn_from([each for each in characters if each.text in DIGITS])),
        )
        crops = [crop for word in chain(*boxed_words(materials, boxes, "validation")) for crop in grapheme_crops(word)]
        isolated = next(filter(None, _isolated(materials, corpus, "validation")))
        validation = sampled(crops, _VALIDATION // 2) + sampled(isolated, _VALIDATION // 2)
        history = train(
            "recognizer", ClassifierObjective(network, card, draw, validation, jitter=0.6), schedule, space.checkpoint
        )
        save_network(network, card, space.folder / NETWORK)
        summary = {
            "name": card.architecture,
            "history": history.model_dump(),
            "measured_on": "validation graphemes, isolated and cut from words",
        }
        if test := materials.images("test", "graphemes"):  # Reported, and used for nothing.
            with torch.no_grad():
                summary["test"] = ClassifierObjective(network, card, draw, test, jitter=0).validate()
        return summary

    return steps().run(
        "recognizer",
        STEP_VERSIONS["recognizer"],
        [pretrained, corpus, boxes, *materials.references(*ISOLATED_KINDS)],
        schedule,
        work,
    )
