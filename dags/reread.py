"""### Reread

Reads the pages of the collection again after each promotion, so that searches and exports gain from the new champion.
A line that a person corrected, confirmed, deleted, added or reshaped is never changed.

A page that the model has read already is skipped, so a run can be repeated after a stop. After a rollback, which emits
no asset, trigger it by hand. The `reading` pool limits how many batches are read at once.
"""

from typing import Any

from airflow.sdk import DAG, Param, task
from hastalipi_dags.outcome import CHAMPION
from hastalipi_dags.wiring import DAG_OPTIONS, READING, from_form, mapped_step, perform, step, triggering_events


@task
def pin_model(**context: Any) -> Any:
    """The model on the form, or else the champion of the name whose promotion started this run."""
    promoted = [event.get("model") for event in triggering_events(context)]
    return perform("reread.pin_model", context["params"]["model"], promoted[-1] if promoted else None)


MODEL = Param(
    None,
    type=["null", "string"],
    description="A model for all pages. If empty, the champion reads those of its earlier versions and of starter.",
)

with DAG(
    "reread",
    description="Read the collection's untouched lines with the new champion",
    doc_md=__doc__,
    schedule=[CHAMPION],
    params={"model": MODEL},
    **DAG_OPTIONS,
) as dag:
    model, (chosen,) = pin_model(), from_form("model")
    batches = step("list_batches", "reread.list_batches", model, chosen)
    mapped_step("read", "reread.read_batch", model, chosen, over=batches, **READING)
