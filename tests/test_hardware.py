"""No GPU is needed: torch's answers are replaced by those that it gives for an old card and an old driver."""

import sys
import warnings

import pytest
import torch
from typer.testing import CliRunner

from hastalipi.cli import app
from hastalipi.errors import SettingsError, TrainingError
from hastalipi.training import hardware


def old_card():
    raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nSearch for the error.")


def old_driver():
    warnings.warn("CUDA initialization: The NVIDIA driver on your system is too old. Please update it.", stacklevel=1)
    return False


@pytest.mark.parametrize(("available", "cause"), [(lambda: True, "no kernel image"), (old_driver, "too old")])
def test_a_gpu_that_torch_cannot_use_is_one_sentence(available, cause, monkeypatch, caplog):
    monkeypatch.setattr(torch.cuda, "is_available", available)
    monkeypatch.setattr(hardware, "_try_gpu", old_card)
    assert hardware.detect_hardware().device.type == "cpu"
    assert cause in caplog.text
    monkeypatch.setenv("HASTALIPI_DEVICE", "cuda")
    with pytest.raises(TrainingError, match=f"cannot use this GPU .*{cause}") as raised:
        hardware.detect_hardware()
    assert not any(end in str(raised.value) for end in (". ", "\n"))


@pytest.mark.parametrize("command", [["up"], ["train"], ["study", "characters", "--data", "."]])
def test_on_windows_a_command_that_needs_airflow_points_to_wsl(command, monkeypatch, home):
    CliRunner().invoke(app, [*command, "--help"])  # Lets the command line import what it needs for this platform.
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        error = CliRunner().invoke(app, command).exception
    assert isinstance(error, SettingsError)
    assert "WSL 2 or Docker Compose" in str(error)
    assert not home.exists()
