"""### Reread

Reads the pages of the collection again after each promotion, so that searches and exports gain from the new champion.
A line that a person corrected, confirmed, deleted, added or reshaped is never changed.

A page that the model has read already is skipped, so a run can be repeated after a stop. After a rollback, which emits
no asset, trigger it by hand. The `reading` pool limits how many batches are read at once.
"""

from airflow.sdk import DAG, Param
from hastalipi_dags.outcome import CHAMPION
from hastalipi_dags.wiring import DAG_OPTIONS, READING, from_form, mapped_step, step

with DAG(
    "reread",
    description="Read the collection's untouched lines with the new champion",
    doc_md=__doc__,
    schedule=[CHAMPION],
    params={"model": Param(None, type=["null", "string"], description="If empty, bangla@champion or else starter.")},
    **DAG_OPTIONS,
) as dag:
    model = step("pin_model", "reread.pin_model", *from_form("model"))
    mapped_step("read", "reread.read_batch", model, over=step("list_batches", "reread.list_batches", model), **READING)
