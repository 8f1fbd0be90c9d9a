"""Making the pools when a scheduler starts, since Airflow never runs a task whose pool is missing."""

import logging
import sys

from airflow.listeners import hookimpl

from hastalipi.environment import whole_number

log = logging.getLogger(__name__)

_POOLS = {"training": "Jobs that need the GPU or the cores", "reading": "Batches of pages that are read at once"}


@hookimpl
def on_starting(component: object) -> None:
    """A pool that exists is changed only if its variable, such as ``HASTALIPI_TRAINING_SLOTS``, is set."""
    # The job does not know its type yet, and a task, which calls this too, has no database.
    if type(component).__name__ != "Job" or "scheduler" not in sys.argv:
        return
    from airflow.models.pool import Pool

    for name, description in _POOLS.items():
        if (slots := whole_number(f"HASTALIPI_{name.upper()}_SLOTS", 1)) or Pool.get_pool(name) is None:
            Pool.create_or_update_pool(name, slots or 1, description, False)
            log.info("The pool %r has %d slot(s)", name, slots or 1)
