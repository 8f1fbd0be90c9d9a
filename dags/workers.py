"""Making sure that training has somewhere to run, since Airflow does not say why a task stays queued."""

import logging
import os

from airflow.sdk import conf, task

from hastalipi.errors import TransientError

log = logging.getLogger(__name__)

_ANSWER_WITHIN = 5  # Seconds.
_LONGEST_TRAINING = 3 * 24 * 3600


def _warn_of_a_short_wait() -> None:
    """A training may be queued behind another one, for as long as that may run."""
    tries = conf.getint("scheduler", "num_stuck_in_queued_retries", fallback=2) + 1
    if (seconds := tries * conf.getfloat("scheduler", "task_queued_timeout", fallback=600)) < _LONGEST_TRAINING:
        log.warning(
            "This Airflow fails a training that waits %.0f minutes for a worker; set [scheduler] task_queued_timeout "
            "to %d to let it wait for three days.",
            seconds / 60,
            _LONGEST_TRAINING,
        )


@task
def check_workers(queue: str) -> None:
    """Under Celery, fail unless a worker takes the queue. Other executors have no queues."""
    if "celery" not in conf.get("core", "executor").lower():
        return
    _warn_of_a_short_wait()
    if os.environ.get("HASTALIPI_WAIT_FOR_WORKERS"):
        return
    from airflow.providers.celery.executors.celery_executor_utils import app

    workers = app.control.inspect(timeout=_ANSWER_WITHIN).active_queues() or {}
    if queue not in {each["name"] for queues in workers.values() for each in queues}:
        raise TransientError(
            f"No Celery worker takes the queue {queue!r}; start one with --queues {queue}, name another queue in "
            "HASTALIPI_TRAINING_QUEUE, or set HASTALIPI_WAIT_FOR_WORKERS if one will start later."
        )
