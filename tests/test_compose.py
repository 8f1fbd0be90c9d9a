"""The Compose files, as Compose itself resolves them."""

import re
import subprocess
import sys

import pytest

from support.compose import ROOT, compose, make_secrets, services_of


@pytest.fixture(autouse=True)
def secrets(tmp_path):
    return make_secrets(tmp_path)


def published(services):
    return {
        (name, port["host_ip"], port["target"]) for name, each in services.items() for port in each.get("ports", [])
    }


def test_there_are_no_default_secrets(tmp_path, secrets):
    for missing in secrets:
        (tmp_path / ".env").write_text(
            "\n".join(f"{name}={value}" for name, value in secrets.items() if name != missing)
        )
        if missing == "SERVE_TOKEN":  # An older .env still starts the rest, and the server refuses by itself.
            assert services_of(tmp_path)["serve"]["environment"]["HASTALIPI_TOKEN"] == ""
        else:
            assert missing in compose(tmp_path).stderr


def test_ports_are_on_loopback_services_have_health_checks_and_no_gpu_is_needed(tmp_path):
    services = services_of(tmp_path, DATA=str(tmp_path))
    assert {address for _, address, _ in published(services)} == {"127.0.0.1"}
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["init"]
    assert services["gpu-worker"]["profiles"] == ["gpu"]
    assert services["cpu-worker"]["command"][-1] == "default,gpu"
    assert services["cpu-worker"]["environment"]["HASTALIPI_DATA"] == "/data"


def test_the_image_is_built_once_before_all_that_use_it(tmp_path):
    services = services_of(tmp_path)

    def follows_init(name):
        return name == "init" or any(map(follows_init, services[name].get("depends_on", {})))

    assert [name for name, service in services.items() if "build" in service] == ["init"]
    assert all(follows_init(name) for name, service in services.items() if service["image"] == "hastalipi:local")


def test_the_image_installs_the_dependencies_of_its_extras_before_it_has_the_code():
    dockerfile = (ROOT / "Dockerfile").read_text()
    extras = re.search(r"requirements\.py \S+ ([\w ]+) >", dockerfile)[1].split()
    command = [sys.executable, "docker/requirements.py", "pyproject.toml", *extras]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    names = set(re.findall(r"^[\w-]+", listed, re.MULTILINE))
    assert {"onnxruntime", "torch", "celery", "fastapi", "rapidocr"} <= names - {"hastalipi"} == names
    before, _, after = dockerfile.rpartition("\nFROM ")[2].partition("--requirement")
    assert ("wheel," in before, "COPY . " in before, "--no-deps" in after) == (False, False, True)


def test_a_worker_on_another_host_reaches_just_what_the_main_host_opens(tmp_path):
    addresses = {"CLUSTER_ADDRESS": "192.0.2.1", "WORKER_ADDRESS": "192.0.2.2"}
    for files in (("", ".cluster"), (".worker",)):
        assert "_ADDRESS" in compose(tmp_path, files).stderr
    opened = published(services_of(tmp_path, ("", ".cluster"), **addresses)) - published(services_of(tmp_path))
    (worker,) = services_of(tmp_path, (".worker",), **addresses).values()
    assert len(opened) == 4
    for name, address, port in opened:
        assert f"{name}={address}" in worker["extra_hosts"]
        assert any(f"{name}:{port}" in value for value in worker["environment"].values())
    assert (worker["environment"]["HASTALIPI_DEVICE"], worker.get("depends_on"), worker.get("profiles")) == (
        "cuda",
        None,
        None,
    )
