"""### Studies

The papers' other systems, on the same snapshots and with the same training loop as **retrain**. Trigger it by hand and
choose one study on the form; the other groups are skipped. Each group's **report** task links to its results.
"""

from typing import Any

from airflow.sdk import DAG, Param, TaskGroup, task
from hastalipi_dags.report_link import ReportOperator
from hastalipi_dags.wiring import (
    DAG_OPTIONS,
    STUDIES,
    TRAINING,
    from_form,
    mapped_step,
    pin_snapshot,
    settings_params,
    snapshot_param,
    step,
)
from hastalipi_dags.workers import check_workers


@task.branch
def choose_study(**context: Any) -> str:
    """The first task of the study on the form."""
    return f"{context['params']['study']}.plan"


with DAG(
    "studies",
    description="Run one of the papers' experiments",
    doc_md=__doc__,
    schedule=None,
    params={"study": Param(STUDIES[0], enum=STUDIES), "snapshot": snapshot_param(), **settings_params()},
    **DAG_OPTIONS,
) as dag:
    snapshot, chosen = check_workers(TRAINING["queue"]) >> pin_snapshot(), choose_study()
    for name in STUDIES:
        with TaskGroup(name):
            plan = chosen >> step("plan", "studies.plan_study", name, snapshot, *from_form("profile", "config"))
            trials = mapped_step(
                "trial", "studies.run_trial", plan, over=step("list_trials", "studies.list_trials", plan), **TRAINING
            )
            ReportOperator(task_id="report", step="studies.conclude_study", arguments=[plan, trials])
