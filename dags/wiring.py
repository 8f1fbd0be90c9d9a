"""What the DAGs share: their defaults, their trigger form, and how a step becomes a task."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from importlib import import_module
from itertools import chain
from typing import Any

from airflow.sdk import Asset, Param, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException

from hastalipi.errors import HastalipiError, TransientError
from hastalipi_tasks import events
from hastalipi_tasks.notify import notify_failure

SNAPSHOT = Asset(name="snapshot", uri="hastalipi://snapshot")
STUDIES = ["characters", "zero-shot", "distillation", "backbones"]

DEFAULT_PROFILE = os.environ.get("HASTALIPI_PROFILE") or "auto"

HEAVY: dict[str, Any] = {"pool": "training"}
"""For a task that keeps the cores busy: it waits for a slot."""

READING: dict[str, Any] = {"pool": "reading"}
"""For a mapped task that reads pages. Its instances wait in the pool, and not in a queue where they would time out."""

TRAINING: dict[str, Any] = HEAVY | {
    "queue": os.environ.get("HASTALIPI_TRAINING_QUEUE") or "gpu",
    "execution_timeout": timedelta(days=3),
}
"""For a task that trains a network. Its retry resumes from its checkpoint."""


def _on_failure(context: Any) -> None:
    instance = context["ti"]
    notify_failure(
        instance.dag_id, instance.task_id, instance.run_id, str(context.get("exception") or "the task failed")
    )


DAG_OPTIONS: dict[str, Any] = {
    "max_active_runs": 1,
    "catchup": False,
    "tags": ["hastalipi"],
    "default_args": {
        "owner": "hastalipi",
        "retries": int(os.environ.get("HASTALIPI_RETRIES") or 2),
        "retry_delay": timedelta(seconds=30),
        "execution_timeout": timedelta(hours=6),
        "on_failure_callback": _on_failure,
    },
}


def schedule(variable: str, default: str) -> str | None:
    """The cron expression in an environment variable, where "none" turns the schedule off."""
    chosen = os.environ.get(variable) or default
    return None if chosen.lower() == "none" else chosen


def settings_params() -> dict[str, Param]:
    """The part of the trigger form that chooses settings."""
    return {
        "profile": Param(
            DEFAULT_PROFILE,
            enum=["auto", "quick", "cpu", "paper"],
            description="How long to train. auto is cpu for handwriting and quick for the demo.",
        ),
        "config": Param({}, type=["object", "null"], description='Changes to the profile, such as {"round": 1}.'),
    }


def snapshot_param() -> Param:
    """The field of the trigger form that pins a snapshot."""
    return Param(None, type=["null", "string"], description="Such as snapshot/1c49…; if empty, the newest one.")


@dataclass(frozen=True)
class FormField:
    """A field of the trigger form, with its own type. A Jinja template would turn the text "1971" into a number."""

    name: str

    def resolve(self, context: Any) -> Any:
        """Airflow calls this when it renders the arguments of a task."""
        return context["params"][self.name]


def from_form(*names: str) -> list[Any]:
    """Arguments that stand for fields of the trigger form."""
    return [FormField(name) for name in names]


def triggering_events(context: Any) -> list[dict[str, Any]]:
    """What the asset events that started a run carry, oldest first. Airflow may merge several into one run."""
    announced = sorted(chain(*context["triggering_asset_events"].values()), key=lambda event: event.timestamp)
    return [dict(event.extra) for event in announced]


def perform(name: str, *args: Any) -> Any:
    """Run ``module.function`` of hastalipi_tasks. It is imported only now, so that parsing a DAG never loads torch."""
    module, _, function = name.partition(".")
    try:
        with events.reporting():
            # The outputs of a mapped task arrive as a lazy sequence.
            given = [list(arg) if isinstance(arg, Sequence) and not isinstance(arg, str) else arg for arg in args]
            result = getattr(import_module(f"hastalipi_tasks.{module}"), function)(*given)
    except TransientError:
        raise
    except HastalipiError as error:
        raise AirflowFailException(str(error)) from None  # Trying again would end the same way.
    events.send(step=function, result=result)
    return result


@task
def pin_snapshot(**context: Any) -> Any:
    """The snapshot on the form, or else that of the last asset event that started this run, or else the newest."""
    announced = triggering_events(context)
    return perform(
        "latest.pin", context["params"]["snapshot"] or (announced[-1].get("snapshot") if announced else None)
    )


def step(task_id: str, name: str, *args: Any, **options: Any) -> Any:
    """A task that performs a step, whose arguments may be the outputs of other tasks."""

    @task(task_id=task_id, multiple_outputs=False, **options)
    def run(arguments: list[Any]) -> Any:
        return perform(name, *arguments)

    return run(list(args))


def mapped_step(task_id: str, name: str, *args: Any, over: Any, **options: Any) -> Any:
    """One task for each item of `over`, which becomes the step's last argument and the task's label in the UI."""

    @task(task_id=task_id, multiple_outputs=False, map_index_template="{{ label }}", **options)
    def run(arguments: list[Any], item: str) -> Any:
        get_current_context()["label"] = item  # type: ignore[typeddict-unknown-key]
        return perform(name, *arguments, item)

    return run.partial(arguments=list(args)).expand(item=over)
