"""Boxing the graphemes of real words."""

import json
from dataclasses import replace

from hastalipi.datasets.specimen import Specimen
from hastalipi.imaging.boxes import as_boxes
from hastalipi.reading.networks.network import Network
from hastalipi.store.steps import Summary, Workspace
from hastalipi.training.box_labelling import METHODS, BoxLabeller, boxable
from hastalipi.training.word_supply import with_latin_as_foreign
from hastalipi_tasks.context import network_file, steps
from hastalipi_tasks.materials import WORDS, Materials
from hastalipi_tasks.plan import load_plan
from hastalipi_tasks.versions import STEP_VERSIONS


def _unboxed(materials: Materials, split: str) -> list[Specimen]:
    return [word for word in with_latin_as_foreign(materials.words(split)) if boxable(word)]


def box_words(plan: str, detector: str, recognizer: str, sequence: str) -> str:
    """Compare the ways of boxing on validation words, and box the words that have no boxes in the best way.

    A parent's line reader aligns them, if there is one, so that a change to the new reader repeats none of this.
    """
    planned = load_plan(plan)
    if planned.keeps("detector", "recognizer"):
        return ""
    sequence = planned.inherited.get("sequence", sequence)
    materials = planned.materials()
    learnt_from = bool(planned.settings.detector.fine_tuning.epochs or planned.settings.recognizer.fine_tuning.epochs)

    def work(space: Workspace) -> Summary:
        labeller = BoxLabeller(*(Network(network_file(reference)) for reference in (detector, recognizer, sequence)))
        compared = labeller.compare(_unboxed(materials, "validation"))
        method = max(METHODS, key=lambda method: compared[method]["graphemes_right"])
        summary: Summary = {"compared": compared, "method": method}
        for split in ("train", "validation"):
            words = _unboxed(materials, split)
            wanted = learnt_from or split == "validation"
            found = labeller.proposals(words, [method])[method] if wanted else [None for _ in words]
            (space.folder / f"{split}.json").write_text(
                json.dumps([each and each.boxes.round().tolist() for each in found])
            )
            summary[split] = {"words": len(found), "boxed": sum(each is not None for each in found)}
        return summary

    return steps().run(
        "boxes",
        STEP_VERSIONS["boxes"],
        [detector, recognizer, sequence, *materials.references(*WORDS)],
        learnt_from,
        work,
    )


def boxed_words(materials: Materials, boxes: str, split: str) -> tuple[list[Specimen], list[Specimen]]:
    """The words of a split that came with their own boxes, and those that have model-labelled ones."""
    found = json.loads(steps().file(boxes, f"{split}.json").read_bytes())
    labelled = [
        replace(word, boxes=as_boxes(own)) for word, own in zip(_unboxed(materials, split), found, strict=True) if own
    ]
    return [word for word in materials.images(split, "words") if word.boxes is not None], labelled
