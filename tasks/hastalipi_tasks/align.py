"""Aligning transcripts with their pages and lines."""

import logging
from collections.abc import Collection
from dataclasses import replace
from itertools import product

from hastalipi.alignment.pages import Aligner, boxed_lines
from hastalipi.alignment.stored import write_lines, write_pages
from hastalipi.datasets.snapshot import SetInfo
from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import as_boxes
from hastalipi.progress import tracked
from hastalipi.reading.networks.network import Network
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.written import WrittenLine
from hastalipi_tasks.context import NETWORK, network_file, steps
from hastalipi_tasks.materials import ALIGNED, PASTED, WORDS, WRITTEN, stored
from hastalipi_tasks.plan import Plan, inherit, load_plan

log = logging.getLogger(__name__)

FITTING = 0.4
"""A transcript of which less is recovered is taken to be of another page, and nothing of it is used."""

_LEAST_TO_ADAPT = 2
_SPLITS = ("train", "validation")


def _aligning_networks(planned: Plan) -> list[str]:
    """The parent's word detector and sequence reader, and its sheet finder if it has one; or else `starter`'s."""
    names = ("words", "sequence", "sheet")
    if {"words", "sequence"} <= planned.inherited.keys():
        return [planned.inherited[name] for name in names if name in planned.inherited]
    files = {name: STARTER_FOLDER / f"{name}.onnx" for name in names}
    return [inherit(name, {NETWORK: file}) for name, file in files.items() if file.exists()]


class _Harvest:
    """What alignment has found so far."""

    def __init__(self, aligner: Aligner, held_back: Collection[str]) -> None:
        self._aligner, self._held_back = aligner, held_back
        self.lines: list[tuple[str, WrittenLine]] = []
        self.pages: list[tuple[str, Specimen, list[str]]] = []
        self.report: list[Summary] = []

    def gather(self, name: str, info: SetInfo, split: str) -> None:
        """Align one split of a set. A page that is held back for the gate is only reported."""
        found = stored(info.reference)
        rows = found.table(split, "words", "where", "digest", "content").to_pylist()
        for image, row in zip(tracked(found.images(split), f"aligning {name}"), rows, strict=True):
            image, used = (
                replace(image, writer=image.writer or row["where"].partition(", ")[0]),
                row["digest"] not in self._held_back,
            )
            if row["words"]:
                self.lines += [(split, line) for line in boxed_lines(image, row["words"]) if used]
                continue
            if info.kind == "lines":
                page = self._aligner.align(image, one_line=True)
            else:
                image, page = self._aligner.align_photo(image, row["content"])
            if not (fits := page.recovered >= FITTING):
                log.warning("The transcript %s of %s does not fit its image", row["where"], name)
            elif used:
                self.lines += [(split, line) for line in page.lines]
                self.pages.append((split, replace(image, boxes=as_boxes(page.boxes)), page.labels))
            counts = {"lines": len(page.lines) * fits * used, "words": len(page.labels) * fits * used}
            self.report.append({"set": name, "where": row["where"], "recovered": page.recovered, "fits": fits} | counts)


def _alignment(planned: Plan) -> str:
    materials, networks = planned.materials(), _aligning_networks(planned)
    transcribed = materials.snapshot.named("pages", "lines")

    def work(space: Workspace) -> Summary:
        harvest = _Harvest(Aligner(*(Network(network_file(each)) for each in networks)), set(planned.held_back))
        for (name, info), split in product(transcribed.items(), _SPLITS):
            harvest.gather(name, info, split)
        pasted = [
            (split, line)
            for words, split in product(materials.sets("words"), _SPLITS)
            for page in tracked(words.rebuilt(split), "rebuilding pages")
            for line in boxed_lines(*page)
        ]
        write_lines(harvest.lines, space.folder / WRITTEN)
        write_lines(pasted, space.folder / PASTED)
        write_pages(harvest.pages, space.folder / ALIGNED)
        return {"pages": harvest.report, "written_lines": len(harvest.lines), "pasted_lines": len(pasted)}

    inputs = [*(networks if transcribed else []), *materials.references(*WORDS, "lines")]
    return steps().run("alignment", 2, inputs, [list(transcribed), planned.held_back], work)


def align(plan: str) -> str:
    """The plan again, with the model-labelled lines, words and boxes that every network then learns from."""
    planned = load_plan(plan)
    alignment = _alignment(planned)

    def work(space: Workspace) -> Summary:
        aligned = planned.model_copy(update={"alignment": alignment})
        materials = aligned.materials()
        unfit = [row["where"] for row in steps().summary(alignment)["pages"] if not row["fits"]]
        named = f" These transcripts do not fit their images: {', '.join(unfit[:5])}." if unfit else ""
        if planned.adapting and (count := len(materials.hand())) < _LEAST_TO_ADAPT:
            raise DataError(
                f"Adapting needs at least {_LEAST_TO_ADAPT} lines or words, and {count} could be used; "
                f"about 300 words, or three pages, usually show a gain.{named}"
            )
        for split in () if planned.adapting else _SPLITS:
            if not materials.words(split):
                raise DataError(f"No words of the {split} split could be aligned with their transcripts.{named}")
        return aligned.model_dump(mode="json")

    return steps().run("aligned-plan", 1, [plan, alignment], None, work, label="plan with alignment")
