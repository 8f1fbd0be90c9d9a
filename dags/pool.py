"""Making the ``training`` pool when a scheduler starts, since Airflow never runs a task whose pool is missing."""

import logging
import sys

from airflow.listeners import hookimpl

from hastalipi.environment import whole_number

log = logging.getLogger(__name__)


@hookimpl
def on_starting(component: object) -> None:
    """A pool that exists is changed only if ``HASTALIPI_TRAINING_SLOTS`` is set."""
    # The job does not know its type yet, and a task, which calls this too, has no database.
    if type(component).__name__ != "Job" or "scheduler" not in sys.argv:
        return
    from airflow.models.pool import Pool

    if (slots := whole_number("HASTALIPI_TRAINING_SLOTS", 1)) or Pool.get_pool("training") is None:
        Pool.create_or_update_pool("training", slots or 1, "Jobs that need the GPU or the cores", False)
        log.info("The pool 'training' has %d slot(s)", slots or 1)
