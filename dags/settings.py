"""Carrying the profile and the changes to it from the form of **ingest** to the retraining that it starts."""

from typing import Any

from airflow.sdk import task
from hastalipi_dags.wiring import perform, triggering_events


@task(multiple_outputs=True)
def pin_settings(**context: Any) -> Any:
    """The settings of the ingestion that started this run, or else those on this run's own form."""
    form = context["params"]
    return perform("latest.pin_settings", form["profile"], form["config"], triggering_events(context))


def pinned_settings() -> list[Any]:
    """Arguments that stand for the run's profile and config."""
    settings: Any = pin_settings()
    return [settings["profile"], settings["config"]]
