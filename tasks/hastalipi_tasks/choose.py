"""Choosing among networks that were trained side by side."""

import logging

from hastalipi.evaluation.history import History
from hastalipi_tasks.context import steps

log = logging.getLogger(__name__)


def choose_best(references: list[str]) -> str:
    """The one with the least validation error."""
    if len(set(references)) == 1:
        return references[0]
    summaries = {reference: steps().summary(reference) for reference in references}
    errors = {
        reference: History.model_validate(summary["history"]).kept.error for reference, summary in summaries.items()
    }
    best = min(references, key=errors.__getitem__)
    log.info(
        "Chose %s (validation errors: %s)",
        summaries[best]["name"],
        ", ".join(f"{summaries[each]['name']} {errors[each]:.4f}" for each in references),
    )
    return best
