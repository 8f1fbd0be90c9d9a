import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from hastalipi_tasks import latest
from hastalipi_tasks.context import steps

DESCRIBE = """
import importlib, json, sys
from airflow.sdk import DAG
names = "ingest", "reread", "retrain", "studies", "transcribe"
dags = [importlib.import_module(f"hastalipi_dags.{name}").dag for name in names]
plan, form = dags[-1].get_task("plan"), {"source": "1971", "target": "None", "model": None, "format": "text"}
print(json.dumps({
    "rendered": plan.render_template(plan.op_args[0][:4], {"params": form}),
    "modules": list(sys.modules),
    "dags": {dag.dag_id: {
        "timetable": repr(dag.timetable), "at_once": dag.max_active_runs, "doc": dag.doc_md,
        "tasks": {t.task_id: [t.queue, t.pool, t.retries, bool(t.execution_timeout), t.trigger_rule]
                  for t in dag.tasks},
    } for dag in dags},
}))
"""


@pytest.fixture(scope="module")
def parsed(tmp_path_factory):
    environment = os.environ | {
        "AIRFLOW_HOME": str(tmp_path_factory.mktemp("airflow")),
        "HASTALIPI_INGEST_SCHEDULE": "5 4 * * *",
    }
    output = subprocess.run(
        [sys.executable, "-c", DESCRIBE], env=environment, capture_output=True, text=True, check=True
    ).stdout
    return json.loads(output.splitlines()[-1])


def test_parsing_imports_nothing_heavy(parsed):
    assert not {"torch", "cv2", "onnxruntime", "great_expectations", "ultralytics"} & set(parsed["modules"])


def test_what_a_worker_preloads_leaves_cuda_to_its_tasks():
    script = "import torch; torch.cuda.is_available = torch.cuda._lazy_init = None; import hastalipi_tasks.preload"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_every_step_that_a_dag_names_is_a_function():
    source = "".join(path.read_text() for path in Path(__file__).parents[2].glob("dags/*.py"))
    names = re.findall(r"""(?:step\(\s*f?["\w{}]+,\s*|perform\(\s*|step=)["'](\w+)\.(\w+)["']""", source)
    assert len(names) > 35
    for module, function in names:
        assert callable(getattr(import_module(f"hastalipi_tasks.{module}"), function))


def test_schedules(parsed):
    assert "5 4 * * *" in parsed["dags"]["ingest"]["timetable"]
    assert all(part in parsed["dags"]["retrain"]["timetable"] for part in ("0 4 * * 0", "snapshot"))


def test_every_task_is_retried_has_a_timeout_and_fails_its_run(parsed):
    for dag in parsed["dags"].values():
        assert (dag["at_once"], bool(dag["doc"])) == (1, True)
        for name, (queue, pool, retries, has_timeout, rule) in dag["tasks"].items():
            assert (retries, has_timeout, rule) == (2, True, "none_failed" if name == "report" else "all_success")
            assert queue != "gpu" or pool == "training"


def test_batches_of_pages_wait_in_the_reading_pool(parsed):
    assert {parsed["dags"][dag]["tasks"]["read"][1] for dag in ("transcribe", "reread")} == {"reading"}


def test_a_form_field_keeps_its_type(parsed):
    assert parsed["rendered"] == ["1971", "None", None, "text"]


def test_a_retraining_takes_the_settings_of_the_last_ingestion_that_chose_any():
    strict, plain = {"profile": "cpu", "config": {"gate": {"most_megabytes": 1}}}, {"snapshot": "snapshot/1"}
    assert latest.pin_settings("auto", {}, [plain | {"profile": "quick"}, plain | strict, plain]) == strict
    assert latest.pin_settings("paper", None, [plain]) == {"profile": "paper", "config": {}}


def test_a_snapshot_is_news_once_but_also_to_a_retry():
    first, second, demo = (
        steps().run("snapshot", 1, [], n, lambda _, n=n: {"snapshot": {"demo": n == 2}}) for n in range(3)
    )
    announced = [(first, "a"), (first, "a"), (first, "b"), (second, "c"), (demo, "d")]
    assert [latest.announce(*each) for each in announced] == [True, True, False, True, True]
    assert (latest.pin(None), latest.pin(first)) == (second, first)


def test_the_documented_file_adds_the_dags_to_another_airflow(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/operating.md").read_text("utf-8")
    (tmp_path / "dags").mkdir()
    (tmp_path / "dags/handwriting.py").write_text(re.search("```python\n(.*?)```", manual, re.S)[1])
    script = "from airflow.dag_processing.dagbag import DagBag; print(*sorted(DagBag().dags))"
    environment = os.environ | {"AIRFLOW_HOME": str(tmp_path), "AIRFLOW__CORE__LOAD_EXAMPLES": "false"}
    ended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert ended.stdout.splitlines()[-1:] == ["ingest reread retrain studies transcribe"], ended.stderr
