"""Making sure that training has somewhere to run, since Airflow lets a task wait for a worker without a word."""

import os

from airflow.sdk import conf, task

from hastalipi.errors import TransientError

_ANSWER_WITHIN = 5  # Seconds.


@task
def check_workers(queue: str) -> None:
    """Under Celery, fail unless a worker takes the queue. Other executors have no queues."""
    if "celery" not in conf.get("core", "executor").lower() or os.environ.get("HASTALIPI_WAIT_FOR_WORKERS"):
        return
    from airflow.providers.celery.executors.celery_executor_utils import app

    workers = app.control.inspect(timeout=_ANSWER_WITHIN).active_queues() or {}
    if queue not in {each["name"] for queues in workers.values() for each in queues}:
        raise TransientError(
            f"No Celery worker takes the queue {queue!r}, so training would wait for ever; start one with "
            f"--queues {queue}, or name another queue in HASTALIPI_TRAINING_QUEUE."
        )
