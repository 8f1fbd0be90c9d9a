import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from hastalipi import Reader
from hastalipi.cli import app
from hastalipi.store import open_store
from support.servers import S3Server

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

for name in [name for name in os.environ if name.startswith(("HASTALIPI_", "AWS_", "AIRFLOW"))]:
    del os.environ[name]
os.environ.update(HASTALIPI_THREADS="1", OPENBLAS_NUM_THREADS="1")
# No test may find this machine's own AWS keys or ask for its role.
os.environ.update(AWS_EC2_METADATA_DISABLED="true", AWS_SHARED_CREDENTIALS_FILE=os.devnull, AWS_CONFIG_FILE=os.devnull)

# A test is slow if it starts a process, a server or a browser, reads the public data, or is in one of the long files.
SLOW_FIXTURES = {"cli", "shell", "s3_server", "real_data"}
SLOW_FILES = {
    "test_adaptation",
    "test_alignment",
    "test_compose",
    "test_forms",
    "test_kernels",
    "test_machine",
    "test_photos",
    "test_quantizing",
    "test_serving",
    "test_synthesis",
    "test_training",
    "test_transcribing",
    "test_wheel",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what `make test-fast` leaves out, and put the long files first so that no process ends alone with one."""
    for item in items:
        if (
            SLOW_FIXTURES & set(item.fixturenames)
            or item.path.stem in SLOW_FILES
            or item.path.parent.name == "workflow"
        ):
            item.add_marker(pytest.mark.slow)
    order = ["test_cluster", "test_one_machine", "test_dags", "test_studies", "test_loop"]
    items.sort(key=lambda item: order.index(item.path.stem) if item.path.stem in order else len(order))


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HASTALIPI_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def s3_store(s3_server, monkeypatch):
    for name, value in s3_server.environment().items():
        monkeypatch.setenv(name, value)
    return open_store()


@pytest.fixture(params=["folder", pytest.param("s3", marks=pytest.mark.slow)])
def store(request):
    """The store that the environment names, once as a folder and once on a real S3 server."""
    return request.getfixturevalue("s3_store") if request.param == "s3" else open_store()


@pytest.fixture(scope="session")
def starter():
    return Reader.load("starter")


@pytest.fixture
def cli():
    """Runs the command in a process of its own. Use `command` unless the process itself matters."""

    def run(*arguments, **options):
        ended = subprocess.run(
            [sys.executable, "-m", "hastalipi", *map(str, arguments)],
            capture_output=True,
            **{"encoding": "utf-8", **options},
        )
        assert "Traceback" not in str(ended.stderr)
        return ended

    return run


@pytest.fixture
def command():
    """Runs the command in this process, and gives its `exit_code`, `stdout` and `stderr`. A mistake is raised."""
    return lambda *arguments: CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("REAL_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (folder / "datasets.yaml").exists():
        pytest.skip("the public handwriting sets are not here; set REAL_DATA to their folder")
    return folder


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_page(viewport={"width": 1500, "height": 1000})
        expect.set_options(timeout=90_000)
        page.set_default_timeout(90_000)
        yield page
        browser.close()
