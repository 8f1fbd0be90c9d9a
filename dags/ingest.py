"""### Ingest

Reads each set of a `datasets.yaml` and the collection in the store, validates them together with Great Expectations,
and keeps the accepted rows as an immutable snapshot. A leak between training and evaluation, or too many unusable rows,
fails the run.

**announce** emits the `snapshot` asset, which starts **retrain** with the `profile` and `config` of this form. It is
skipped when the data has not changed, or was read for one study alone.
"""

import os
from typing import Any

from airflow.sdk import DAG, Param, task
from airflow.sdk.exceptions import AirflowSkipException
from hastalipi_dags.wiring import (
    DAG_OPTIONS,
    DEFAULT_PROFILE,
    HEAVY,
    SNAPSHOT,
    STUDIES,
    from_form,
    mapped_step,
    perform,
    schedule,
    settings_params,
    step,
)


@task(outlets=[SNAPSHOT])
def announce(snapshot: str, **context: Any) -> None:
    """Emit the asset, if the snapshot is new."""
    form = context["params"]
    if form["study"]:
        raise AirflowSkipException("The snapshot holds only the sets of one study.")
    if not perform("latest.announce", snapshot, context["run_id"]):
        raise AirflowSkipException("The data has not changed. To train on it with other settings, trigger retrain.")
    news = {"snapshot": snapshot}
    if form["config"] or form["profile"] != DEFAULT_PROFILE:
        news |= {"profile": form["profile"], "config": form["config"]}
    context["outlet_events"][SNAPSHOT].extra = news


DATA = Param(
    os.environ.get("HASTALIPI_DATA") or None,
    type=["null", "string"],
    description="A folder on the worker, with a datasets.yaml or one set in it. With no data, rendered words stand in.",
)
CORRECTIONS = Param(True, type="boolean", description="Also read the corrections in the store, if there are any.")
COLLECTION = Param(True, type="boolean", description="With the corrections, also self-train on all other kept lines.")
STUDY = Param(None, enum=[None, *STUDIES], type=["null", "string"], description="Read only what this study can use.")

with DAG(
    "ingest",
    description="Read, validate and snapshot the data",
    doc_md=__doc__,
    schedule=schedule("HASTALIPI_INGEST_SCHEDULE", "0 2 * * *"),
    params={"data": DATA, "corrections": CORRECTIONS, "collection": COLLECTION, "study": STUDY, **settings_params()},
    **DAG_OPTIONS,
) as dag:
    data, corrections, study, profile, config = from_form("data", "corrections", "study", "profile", "config")
    names = step("list_sets", "ingest.set_names", data, study, corrections, *from_form("collection"))
    read = mapped_step("read", "ingest.read_for_run", data, profile, config, study, over=names, **HEAVY)
    validation = step("validate", "ingest.validate_sets", data, read, profile, config, study, names)
    announce(step("snapshot", "ingest.keep_snapshot", data, read, validation, study, names))
