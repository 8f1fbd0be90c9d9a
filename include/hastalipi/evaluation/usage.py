"""What a training really used of each set, after validation, alignment and holding back."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from hastalipi.datasets.catalog import names_bangla
from hastalipi.datasets.snapshot import SetInfo, Snapshot
from hastalipi.errors import StoreError, StoreUnavailableError
from hastalipi.registry.bundle import Manifest
from hastalipi.store.steps import Steps, Summary


class SetUsage(NamedTuple):
    """What became of the rows of one set. Each row is in exactly one of the five counts."""

    name: str
    source: str
    kind: str
    learnt: int
    validated: int
    held_out: int
    """The rows that were never learnt from: an evaluation set, a test split, and what was held back for the gate."""
    unfit: int
    """The images whose transcript could not be aligned with them."""
    invalid: int
    """The rows that failed the checks of ingestion."""
    note: str

    @property
    def given(self) -> int:
        """All rows of the set."""
        return self.learnt + self.validated + self.held_out + self.unfit + self.invalid


def _note(info: SetInfo, aligned: list[Summary], self_labelled: Summary | None) -> str:
    if not names_bangla(info.language):
        return "Not Bangla. It only teaches what other scripts look like." if info.role == "training" else "Not Bangla."
    if self_labelled:
        kept, read = self_labelled["words_kept"], self_labelled["words_read"]
        return (
            f"Model-labelled by the parent: {kept:,} of {read:,} words were kept ({kept / max(read, 1):.0%}), "
            f"in {self_labelled['lines']:,} lines."
        )
    if aligned:
        lines, words = (sum(row[key] for row in aligned) for key in ("lines", "words"))
        return f"Alignment gave {lines:,} lines and {words:,} words and marks."
    return ""


def _set_usage(name: str, info: SetInfo, ingested: Summary, alignment: Summary, metrics: dict[str, Any]) -> SetUsage:
    aligned = [row for row in alignment.get("pages", []) if row["set"] == name]
    self_labelled = next((row for row in alignment.get("self_labelled", []) if row["set"] == name), None)
    learnt, validated, held_out = (info.splits.get(split, 0) for split in ("train", "validation", "test"))
    unfit = [row for row in aligned if not row["fits"]]
    held_back = metrics.get("sets", {}).get(f"the {info.kind} held back from {name}", {}).get("count", 0)
    # The alignments of earlier releases do not say which split a page is in, so there the training split pays first.
    unused = len(unfit) + held_back
    of_validation = sum(row.get("split") == "validation" and (row["held_back"] or not row["fits"]) for row in aligned)
    of_validation = max(of_validation, unused - learnt)
    learnt, validated = learnt - unused + of_validation, validated - of_validation
    if info.kind == "untranscribed":  # Pages that the run did not label count as held out.
        learnt, validated = self_labelled["pages"] if self_labelled else 0, 0
        held_out = sum(info.splits.values()) - learnt
    elif metrics.get("cross_validated", metrics.get("adapted")):  # An adaptation learns from both splits.
        learnt, validated = learnt + validated, 0
    return SetUsage(
        name=name,
        source=ingested.get("sources", {}).get(name, ""),
        kind=info.kind,
        learnt=learnt,
        validated=validated,
        held_out=held_out + held_back,
        unfit=len(unfit),
        invalid=ingested["validation"]["sets"][name]["rejected"],
        note=_note(info, aligned, self_labelled),
    )


def usage_of(steps: Steps, snapshot: str, lineage: Iterable[str], metrics: dict[str, Any]) -> list[SetUsage]:
    """How a training used each set of its snapshot, from the steps that it rests on and from its metrics."""
    ingested = steps.summary(snapshot)
    alignment = next((steps.summary(each) for each in lineage if each.startswith("alignment/")), {})
    sets = Snapshot.model_validate(ingested["snapshot"]).sets
    return [_set_usage(name, info, ingested, alignment, metrics) for name, info in sets.items() if info.role != "study"]


def recorded_usage(steps: Steps, manifest: Manifest) -> list[SetUsage]:
    """The same for a registered version. It is empty if the version was trained in another store."""
    lineage = manifest.lineage
    try:
        return usage_of(steps, lineage.snapshot, lineage.steps, manifest.metrics) if lineage.snapshot else []
    except StoreUnavailableError:
        raise
    except StoreError:
        return []
