"""Aligning transcripts with their pages and lines, and labelling the pages that have no transcript."""

import logging
import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from hastalipi.alignment.aligner import Aligner, boxed_lines
from hastalipi.alignment.self_labelling import self_labels
from hastalipi.alignment.stored import write_lines, write_pages
from hastalipi.datasets.snapshot import SetInfo
from hastalipi.datasets.specimen import Specimen
from hastalipi.errors import DataError
from hastalipi.imaging.boxes import as_boxes
from hastalipi.progress import tracked
from hastalipi.reading.networks.network import Network
from hastalipi.reading.reader import Reader
from hastalipi.registry.bundle import Bundle, Manifest
from hastalipi.registry.references import STARTER_FOLDER
from hastalipi.store.steps import Summary, Workspace
from hastalipi.synthesis.written import WrittenLine
from hastalipi_tasks.context import NETWORK, ROWS, network_file, steps
from hastalipi_tasks.materials import ALIGNED, PASTED, SELF_LABELLED, WORDS, WRITTEN, stored
from hastalipi_tasks.plan import Plan, inherit, load_plan, parent_folder
from hastalipi_tasks.resolving import shortened
from hastalipi_tasks.versions import STEP_VERSIONS

log = logging.getLogger(__name__)

FITTING = 0.4
"""A transcript of which less is recovered is taken to be of another page, and nothing of it is used."""

_LEAST_TO_ADAPT = 2
_MOST_NAMED = 5
_SPLITS = ("train", "validation")


def _aligning_networks(planned: Plan) -> list[str]:
    """The parent's word detector and line reader, and its sheet finder if it has one; or else `starter`'s."""
    names = ("words", "sequence", "sheet")
    if {"words", "sequence"} <= planned.inherited.keys():
        return [planned.inherited[name] for name in names if name in planned.inherited]
    files = {name: STARTER_FOLDER / f"{name}.onnx" for name in names}
    return [inherit(name, {NETWORK: file}) for name, file in files.items() if file.exists()]


def _named(name: str, split: str, lines: Iterable[WrittenLine]) -> list[tuple[str, WrittenLine]]:
    return [(split, replace(line, source=name)) for line in lines]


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
                self.lines += _named(name, split, boxed_lines(image, row["words"]) if used else [])
                continue
            if info.kind == "lines":
                page = self._aligner.align(image, one_line=True)
            else:
                image, page = self._aligner.align_photo(image, row["content"])
            if not (fits := page.recovered >= FITTING):
                log.warning("The transcript %s of %s does not fit its image", row["where"], name)
            elif used:
                self.lines += _named(name, split, page.lines)
                self.pages.append((split, replace(image, boxes=as_boxes(page.boxes)), page.labels))
            counts = {"lines": len(page.lines) * fits * used, "words": len(page.labels) * fits * used}
            about = {"set": name, "where": row["where"], "split": split, "held_back": not used}
            self.report.append(about | {"recovered": page.recovered, "fits": fits} | counts)


def _self_label(planned: Plan, aligner: Aligner, target: Path) -> list[Summary]:
    """Label the untranscribed pages with the parent, or else with `starter`, and say for each set what was kept."""
    materials, settings = planned.materials(), planned.settings.self_training
    # A page that is labelled too is learnt from by its label, or it gates, and then it must not be learnt at all.
    labelled = materials.snapshot.references("pages", "lines")
    known = {digest for each in labelled for digest in stored(each).column(None, "digest")}
    share = min(settings.most_pages / max(materials.untranscribed_pages, 1), 1)
    rng, lines, report = np.random.default_rng(planned.settings.round), [], []
    with parent_folder(planned) if planned.inherited else nullcontext(STARTER_FOLDER) as folder:
        reader = Reader(Bundle(folder, Manifest(name="parent", files={})))
        for name, info in materials.snapshot.named("untranscribed").items():
            digests = [each for each in stored(info.reference).column("train", "digest") if each not in known]
            chosen = set(rng.permutation(digests)[: math.ceil(share * len(digests))].tolist())
            found = [
                self_labels(reader, aligner, page, file, settings.least_confidence)
                for page, file in tracked(_pages(info.reference, chosen), f"labelling {name}", len(chosen))
            ]
            lines += _named(name, "train", (line for page in found for line in page.lines))
            read, kept = sum(page.words_read for page in found), sum(page.words_kept for page in found)
            counts = {"words_read": read, "words_kept": kept, "lines": sum(len(page.lines) for page in found)}
            report.append({"set": name, "pages": len(found)} | counts)
            log.info("%s: %d words were read on %d pages, and %d are kept as labels", name, read, len(found), kept)
    write_lines(lines, target)
    return report


def _pages(reference: str, digests: Collection[str]) -> Iterator[tuple[Specimen, bytes]]:
    """Some pages of a set with their files, one at a time, since an archive does not fit into memory."""
    columns = ["digest", "where", "ink", "ink_width", "content"]
    for batch in pq.ParquetFile(steps().file(reference, ROWS)).iter_batches(1, columns=columns):
        if (row := batch.to_pylist()[0])["digest"] in digests:
            ink = np.frombuffer(row["ink"], np.uint8).reshape(-1, row["ink_width"])
            yield Specimen(ink, "", writer=row["where"]), row["content"]


def _alignment(planned: Plan) -> str:
    materials, networks = planned.materials(), _aligning_networks(planned)
    transcribed, untranscribed = materials.snapshot.named("pages", "lines"), materials.snapshot.named("untranscribed")

    def work(space: Workspace) -> Summary:
        aligner = Aligner(*(Network(network_file(each)) for each in networks))
        harvest = _Harvest(aligner, set(planned.held_back))
        for (name, info), split in product(transcribed.items(), _SPLITS):
            harvest.gather(name, info, split)
        pasted = [
            line
            for (name, info), split in product(materials.snapshot.named("words").items(), _SPLITS)
            for page in tracked(stored(info.reference).rebuilt(split), "rebuilding pages")
            for line in _named(name, split, boxed_lines(*page))
        ]
        write_lines(harvest.lines, space.folder / WRITTEN)
        write_lines(pasted, space.folder / PASTED)
        write_pages(harvest.pages, space.folder / ALIGNED)
        return {
            "pages": harvest.report,
            "written_lines": len(harvest.lines),
            "pasted_lines": len(pasted),
            "self_labelled": _self_label(planned, aligner, space.folder / SELF_LABELLED) if untranscribed else [],
        }

    inputs = [*(networks if transcribed or untranscribed else []), *materials.references(*WORDS, "lines")]
    chosen: list[object] = [list(materials.snapshot.named(*WORDS, "lines")), planned.held_back]
    if untranscribed:
        settings = planned.settings.self_training
        inputs += [*planned.inherited.values(), *materials.references("untranscribed")]
        sampling = planned.settings.round if materials.untranscribed_pages > settings.most_pages else None
        chosen += [list(untranscribed), settings.least_confidence, settings.most_pages, sampling]
    return steps().run("alignment", STEP_VERSIONS["alignment"], inputs, chosen, work)


def _shortfall(problem: str, report: list[Summary]) -> DataError:
    """Says first which transcripts do not fit, since that is the likely cause."""
    unfit = [row["where"] for row in report if not row["fits"]]
    named = ", ".join(unfit[:_MOST_NAMED]) + (f" and {len(unfit) - _MOST_NAMED} more" if unfit[_MOST_NAMED:] else "")
    if unfit and len(unfit) == len(report):
        return DataError(f"No transcript fits its image ({named}); check that each is named after its own page.")
    return DataError(f"These transcripts do not fit their images: {named}. {problem}" if unfit else problem)


def _with_usable_tuning(planned: Plan, summary: Summary) -> Plan:
    """A plan that only tunes, less the kind of tuning for which alignment left nothing."""
    count, kept = len(planned.materials().hand()), sum(row["words_kept"] for row in summary["self_labelled"])
    adapting, self_training = planned.adapting and count >= _LEAST_TO_ADAPT, planned.self_training and kept > 0
    if not adapting and not self_training:
        if not planned.adapting:
            raise DataError(
                "The model in use read no word of the untranscribed pages with confidence, so there is nothing to "
                "learn from; transcribe or correct a few of them."
            )
        raise _shortfall(
            f"Adapting needs at least {_LEAST_TO_ADAPT} lines or words, and {count} could be used; "
            "about 300 words, or three pages, usually show a gain.",
            summary["pages"],
        )
    settings = planned.settings.self_training
    settings = settings.model_copy(update={"schedule": shortened(settings.schedule, settings.most_passes * kept)})
    return planned.model_copy(
        update={
            "adapting": adapting,
            "self_training": self_training,
            "kept": sorted({*planned.kept, *["sequence"] * (not self_training)}),
            "settings": planned.settings.model_copy(update={"self_training": settings}),
        }
    )


def align(plan: str) -> str:
    """The plan again, with the model-labelled lines, words and boxes that every network then learns from."""
    planned = load_plan(plan)
    alignment = _alignment(planned)

    def work(space: Workspace) -> Summary:
        aligned, summary = planned.model_copy(update={"alignment": alignment}), steps().summary(alignment)
        if aligned.tunes_only:
            return _with_usable_tuning(aligned, summary).model_dump(mode="json")
        for split in _SPLITS:
            if not aligned.materials().words(split):
                problem = f"No words of the {split} split could be aligned with their transcripts."
                raise _shortfall(problem, summary["pages"])
        return aligned.model_dump(mode="json")

    return steps().run("aligned-plan", 2, [plan, alignment], None, work, label="plan with alignment")
