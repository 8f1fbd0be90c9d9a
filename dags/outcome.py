"""The tasks that show in the grid what the gate decided."""

from typing import Any

from airflow.sdk import Asset, task
from hastalipi_dags.wiring import perform

CHAMPION = Asset(name="champion", uri="hastalipi://champion")

AFTER_A_BRANCH: dict[str, Any] = {"trigger_rule": "none_failed"}
"""For a task that follows whichever way was taken. A failure before it still fails it, and so the run."""


@task.branch
def decide(model: str, gate: str) -> str:
    """The task that is named for the outcome."""
    return str(perform("promote.outcome", model, gate))


@task(outlets=[CHAMPION])
def announce_champion(model: str, **context: Any) -> None:
    """Emit the asset, with the version and its figures."""
    context["outlet_events"][CHAMPION].extra = perform("promote.announce_champion", model)
