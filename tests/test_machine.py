"""Cores, devices, memory, and the processes that make batches."""

import logging
import multiprocessing
import os
from contextlib import closing
from itertools import islice

import numpy as np
import psutil
import pytest
import torch

from hastalipi import environment
from hastalipi.errors import TrainingError
from hastalipi.settings.training import Schedule
from hastalipi.training import threads
from hastalipi.training.loaders import loaded
from hastalipi.training.loop import train
from support.toys import Toy

SCHEDULE = Schedule(epochs=1, samples=64, batch_size=16, optimizer="sgd", average_weights=False)


@pytest.mark.parametrize(
    ("own", "files", "count"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 6),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, 1),
        (
            "3:cpu,cpuacct:/outside",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            3,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
    ],
)
def test_threads_respect_the_quota_and_the_affinity_mask(own, files, count, tmp_path, monkeypatch):
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.delenv("HASTALIPI_THREADS")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)))
    monkeypatch.setattr(environment, "_GROUPS", tmp_path)
    monkeypatch.setattr(environment, "_OWN_GROUPS", tmp_path / "own")
    assert environment.thread_count() == count


def test_training_takes_the_cores_that_others_leave(monkeypatch):
    clock, counts = {"now": 0.0, "others": 0.0}, []
    monkeypatch.delenv("HASTALIPI_THREADS")
    monkeypatch.setattr(threads, "thread_count", lambda: 4)
    monkeypatch.setattr(threads, "allowed_cores", lambda: [0, 1, 2, 3])
    monkeypatch.setattr(threads, "_others_seconds", lambda: clock["others"])
    monkeypatch.setattr(threads, "monotonic", lambda: clock["now"])
    monkeypatch.setattr(torch, "set_num_threads", counts.append)
    count = threads.ThreadCount()
    for busy in (0.1, 1, 0.6, 4, 0):
        clock.update(now=clock["now"] + 1, others=clock["others"] + busy)
        count.adjust()
    assert counts == [1, 4, 3, 3, 1, 4]


def test_training_names_its_device_and_a_worker_without_its_gpu_stops(caplog, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    with caplog.at_level(logging.INFO, "hastalipi"):
        train("toy", Toy(), SCHEDULE)
    assert "toy: training on the CPU" in caplog.text
    monkeypatch.setenv("HASTALIPI_DEVICE", "cuda")
    with pytest.raises(TrainingError, match="meant to have a GPU"):
        train("toy", Toy(), SCHEDULE)


class Cramped(Toy):
    """Its batches are all alike, so that their pieces have the gradient of the whole."""

    def __init__(self, most):
        super().__init__()
        self.most, self.sizes = most, []
        self.network = torch.nn.Sequential(self.network[0], torch.nn.Flatten(), self.network[-1])

    def batches(self, size, rng):
        while True:
            yield {"x": torch.ones(size, 6, 3, 3)}

    def loss(self, batch):
        self.sizes.append(len(batch["x"]))
        if self.sizes[-1] > self.most:
            torch.empty(2**60)
        return super().loss(batch)

    def validate(self):
        return {"error": 0}


def test_a_batch_that_does_not_fit_is_taken_in_pieces_with_the_same_result():
    roomy, cramped = Cramped(16), Cramped(5)
    for each in (roomy, cramped):
        train("toy", each, SCHEDULE)
    assert cramped.sizes == [16, 8] + [4] * 16
    torch.testing.assert_close(cramped.network.state_dict(), roomy.network.state_dict(), atol=1e-3, rtol=0)
    assert not torch.allclose(roomy.network[0].bias, Cramped(1).network[0].bias, atol=1e-3)
    with pytest.raises(TrainingError, match="One image does not fit"):
        train("toy", Cramped(0), SCHEDULE)


def some_batches(processes, seed=0):
    with closing(loaded(lambda rng: Toy().batches(2, rng), np.random.default_rng(seed), processes)) as batches:
        return [batch["x"].sum().item() for batch in islice(batches, 30)]


def test_batches_depend_on_the_seed_and_not_on_the_number_of_processes():
    before, first = psutil.Process().children(), some_batches(1)
    assert first == some_batches(2) == some_batches(5) != some_batches(2, seed=1)
    assert (len(set(first)), psutil.Process().children()) == (30, before)


def test_batches_are_made_under_a_daemonic_process_as_celery_has():
    found = multiprocessing.get_context("fork").SimpleQueue()
    worker = multiprocessing.get_context("fork").Process(target=lambda: found.put(some_batches(2)), daemon=True)
    worker.start()
    worker.join(120)
    assert (worker.exitcode, found.empty() or found.get()) == (0, some_batches(1))


def test_a_batch_maker_that_fails_ends_the_training(monkeypatch):
    monkeypatch.setenv("HASTALIPI_LOADERS", "2")
    toy = Toy()
    toy.batches = lambda size, rng: (1 / 0 for _ in "x")
    with pytest.raises(TrainingError, match="makes batches has died"):
        train("toy", toy, SCHEDULE)
