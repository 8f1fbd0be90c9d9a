"""The page that travels with a model and says what it is."""

from collections.abc import Sequence
from typing import Any

from hastalipi.datasets.catalog import names_bangla
from hastalipi.datasets.snapshot import Snapshot
from hastalipi.evaluation.templating import render
from hastalipi.evaluation.usage import SetUsage
from hastalipi.registry.bundle import Lineage

CARD = "MODEL_CARD.md"


def model_card(
    name: str, metrics: dict[str, Any], lineage: Lineage, snapshot: Snapshot, usage: Sequence[SetUsage] = ()
) -> str:
    """A model's data, credits, licences and figures, in Markdown."""
    sets = {name: info for name, info in snapshot.sets.items() if info.role != "study"}
    return render(
        "model_card.md",
        name=name,
        metrics=metrics,
        lineage=lineage,
        sets=sets,
        learnt={each.name: each.learnt for each in usage},
        demo=snapshot.demo,
        is_bangla=names_bangla,
    )
