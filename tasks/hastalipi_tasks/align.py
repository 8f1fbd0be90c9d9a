"""Aligning transcripts with their pages and lines."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from hastalipi.alignment.pages import Aligner, boxed_lines
from hastalipi.alignment.stored import write_lines, write_pages
from hastalipi.datasets.snapshot import StoredSet
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import as_boxes
from hastalipi.progress import tracked
from hastalipi.reading.network import Network
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.word import Word
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import ALIGNED, PASTED, WORDS, WRITTEN
from hastalipi_tasks.plan import Plan, inherit, load_plan

log = logging.getLogger(__name__)

FITTING = 0.4
"""A transcript of which less is recovered is taken to be of another page, and nothing of it is used."""

_SPLITS = ("train", "validation")


def _aligning_networks(planned: Plan) -> list[str]:
    """The parent's word detector and sequence reader, or else `starter`'s."""
    return [
        planned.inherited.get(name) or inherit(name, {NETWORK: STARTER_FOLDER / f"{name}.onnx"})
        for name in ("words", "sequence")
    ]


def _rows(found: StoredSet, split: str) -> Iterator[tuple[Word, list[str], str]]:
    """Each image with the labels of its boxes and its place. An image whose writer has no name is its own writer."""
    rows = zip(found.images(split), found.column(split, "words"), found.column(split, "where"), strict=True)
    return ((replace(image, writer=image.writer or where), labels, where) for image, labels, where in rows)


def _alignment(planned: Plan) -> str:
    materials = planned.materials()
    transcribed = materials.snapshot.named("pages", "lines")
    networks = _aligning_networks(planned) if transcribed else []

    def work(space: Workspace) -> Summary:
        aligner = Aligner(*(Network(network_file(each)) for each in networks)) if networks else None
        written, pages, report = [], [], []
        for name, info in transcribed.items():
            for split in _SPLITS:
                for image, labels, where in tracked(_rows(materials.open(info.reference), split), f"aligning {name}"):
                    if labels or not aligner:
                        written += [(split, line) for line in boxed_lines(image, labels)]
                        continue
                    found = aligner.align(image, one_line=info.kind == "lines")
                    fits = found.recovered >= FITTING
                    report.append({"set": name, "where": where, "kind": info.kind, "recovered": found.recovered})
                    report[-1] |= {"fits": fits, "lines": len(found.lines) * fits, "words": len(found.labels) * fits}
                    if not fits:
                        log.warning("The transcript %s of %s does not fit its image, and is set aside", where, name)
                        continue
                    written += [(split, line) for line in found.lines]
                    pages.append((split, replace(image, boxes=as_boxes(found.boxes)), found.labels))
        rebuilt = (
            (split, page) for split in _SPLITS for each in materials.sets("words") for page in each.rebuilt(split)
        )
        pasted = [(split, line) for split, page in tracked(rebuilt, "rebuilding pages") for line in boxed_lines(*page)]
        write_lines(written, space.folder / WRITTEN)
        write_lines(pasted, space.folder / PASTED)
        write_pages(pages, space.folder / ALIGNED)
        return {"pages": report, "written_lines": len(written), "pasted_lines": len(pasted)}

    inputs = [*networks, *materials.references(*WORDS, "lines")]
    return steps().run("alignment", 1, inputs, [list(transcribed), planned.held_back], work)


def align(plan: str) -> str:
    """The plan again, with the model-labelled lines, words and boxes that every network then learns from."""
    planned = load_plan(plan)
    alignment = _alignment(planned)

    def work(space: Workspace) -> Summary:
        aligned = planned.model_copy(update={"alignment": alignment})
        for split in _SPLITS:
            if not aligned.materials().words(split):
                unfit = [row["where"] for row in steps().summary(alignment)["pages"] if not row["fits"]]
                named = f" These transcripts do not fit their images: {', '.join(unfit[:5])}." if unfit else ""
                raise DataError(f"No words of the {split} split could be aligned with their transcripts.{named}")
        return aligned.model_dump(mode="json")

    return steps().run("aligned-plan", 1, [plan, alignment], None, work, label="plan with alignment")
