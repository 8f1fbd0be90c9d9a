"""The Compose files as Compose resolves them, and PostgreSQL as a process."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from support.servers import running, wait_for

ROOT = Path(__file__).parents[2]


def make_secrets(folder):
    command = ["make", "-f", ROOT / "Makefile", ".env", f"PYTHON={sys.executable}"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return dict(line.split("=", 1) for line in (folder / ".env").read_text().split())


def compose(folder, files=("",), **variables):
    # The wheel's own wrapper always exits with 0.
    binary = Path(find_spec("compose").submodule_search_locations[0], "docker-compose")
    command = [binary, *(f"--file={ROOT}/docker-compose{name}.yaml" for name in files), f"--env-file={folder}/.env"]
    command += ["--profile=gpu", "config", "--format=json"]
    return subprocess.run(command, env={"PATH": os.environ["PATH"], **variables}, capture_output=True, text=True)


def services_of(*arguments, **variables):
    ended = compose(*arguments, **variables)
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)["services"]


@contextmanager
def postgres(binaries, port, password, log):
    user = {"user": "postgres"} if os.geteuid() == 0 else {}  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, "postgres")
        initdb = [
            binaries / "initdb",
            "-D",
            "data",
            "-U",
            "airflow",
            "--pwfile=password",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "-N",
        ]
        subprocess.run(initdb, cwd=folder, check=True, capture_output=True, **user)
        with running(
            [binaries / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-F"],
            log,
            cwd=folder,
            **user,
        ):
            create = [binaries / "createdb", "-h", "127.0.0.1", "-p", str(port), "-U", "airflow", "airflow"]
            wait_for(
                lambda: subprocess.run(create, env={"PGPASSWORD": password}, capture_output=True).returncode == 0,
                "PostgreSQL",
            )
            yield
