"""The workflow's first steps, called without Airflow."""

import yaml

from hastalipi_tasks import ingest
from hastalipi_tasks.align import align
from hastalipi_tasks.plan import make_plan


def snapshot_of(folder, **sets):
    """The snapshot of a folder, after listing `sets` in its datasets.yaml if there are any."""
    if sets:
        (folder / "datasets.yaml").write_text(yaml.safe_dump({"datasets": sets}))
    data = str(folder)
    read = [ingest.read_set(data, name) for name in ingest.set_names(data)]
    return ingest.keep_snapshot(data, read, ingest.validate_sets(data, read, "quick", None))


def aligned_plan(folder, config=None, **sets):
    return align(make_plan(snapshot_of(folder, **sets), "quick", config))
