"""### Transcribe

Reads every image and PDF in a folder or an S3 prefix with one pinned version, and writes a file for each. A file that
has not changed since its output was made is skipped, so a run can be repeated after a stop, or for new files. One that
cannot be read is listed, and the run fails only if none can be. The `reading` pool limits how many batches are read at
once.

The **report** task links to the most doubtful pages, which `summary.json` in the target has too.
"""

from typing import get_args

from airflow.sdk import DAG, Param
from hastalipi_dags.outcome import AFTER_A_BRANCH
from hastalipi_dags.report_link import ReportOperator
from hastalipi_dags.wiring import DAG_OPTIONS, READING, from_form, mapped_step, step

from hastalipi.export.formats import Format

PLACE = "A folder that all workers have, or s3://bucket/prefix."

with DAG(
    "transcribe",
    description="Read a folder or a bucket",
    doc_md=__doc__,
    schedule=None,
    params={
        "source": Param(None, type=["null", "string"], description=PLACE),
        "target": Param(None, type=["null", "string"], description=PLACE),
        "model": Param(None, type=["null", "string"], description="If empty, bangla@champion or else starter."),
        "format": Param("text", enum=list(get_args(Format))),
    },
    **DAG_OPTIONS,
) as dag:
    run = "{{ run_id }} at {{ dag_run.run_after }}"
    job = step("plan", "transcribe.plan_job", *from_form("source", "target", "model", "format"), run)
    batches = step("list_batches", "transcribe.list_batches", job)
    read = mapped_step("read", "transcribe.read_batch", job, over=batches, **READING)
    # With nothing left to read there are no batches, which counts as a skip.
    read >> ReportOperator(task_id="report", step="transcribe.summarize", arguments=[job], **AFTER_A_BRANCH)
