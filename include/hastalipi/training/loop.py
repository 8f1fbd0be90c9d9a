"""The loop that trains every network."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from hastalipi.errors import TrainingError
from hastalipi.evaluation.history import Epoch, History
from hastalipi.imaging.ink import Ink
from hastalipi.progress import duration
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint
from hastalipi.synthesis.drawing import Random
from hastalipi.training.checkpoints import Weights, pack, unpack
from hastalipi.training.hardware import Hardware, detect_hardware, is_out_of_memory
from hastalipi.training.loaders import Batch, loaded
from hastalipi.training.optimizers import learning_rate, make_optimizers
from hastalipi.training.threads import ThreadCount

log = logging.getLogger(__name__)


class Objective(ABC):
    """A network and what it is to learn."""

    network: nn.Module

    @abstractmethod
    def batches(self, size: int, rng: Random) -> Iterator[Batch]:
        """Batches without end, which depend on nothing but `rng`."""

    @abstractmethod
    def loss(self, batch: Batch) -> Tensor:
        """The loss on a batch that is on the network's device."""

    @abstractmethod
    def validate(self) -> dict[str, float]:
        """Figures on validation data. The first is an error, by which epochs are compared."""

    def on_device(self, array: object) -> Tensor:
        """An array as a tensor beside the network."""
        return torch.as_tensor(array, device=next(self.network.parameters()).device)


def by_width(images: Sequence[Ink], size: int, rng: Random) -> NDArray[np.intp]:
    """The indices of images in batches of like width, so that little of each is padding."""
    # The noise in the order keeps batch normalization from seeing nothing but punctuation.
    order = np.argsort([image.shape[1] + rng.normal(0, 4) for image in images])
    return rng.permutation(order.reshape(-1, size))


def _copied(network: nn.Module) -> Weights:
    return {name: tensor.detach().clone() for name, tensor in network.state_dict().items()}


class _Training:
    def __init__(self, objective: Objective, schedule: Schedule, hardware: Hardware) -> None:
        self.objective, self.schedule, self.hardware = objective, schedule, hardware
        self.network = objective.network.to(hardware.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.optimizers = make_optimizers(self.network, schedule, hardware.dtype)
        self.history, self.threads = History(), ThreadCount()
        self.pieces, self.waiting = 1, 0.0
        self.best = _copied(self.network)
        self.average = _copied(self.network)

    def resume(self, content: bytes) -> None:
        self.history, weights = unpack(content, self.optimizers)
        self.best = weights["best"]
        self.average = {name: tensor.to(self.hardware.device) for name, tensor in weights["average"].items()}
        self.network.load_state_dict(weights["last"])

    def packed(self) -> bytes:
        weights = {"last": self.network.state_dict(), "average": self.average, "best": self.best}
        return pack(self.history, weights, self.optimizers)

    def validate(self) -> dict[str, float]:
        """Measure the running average of the weights, which is what a finished training keeps."""
        last = _copied(self.network)
        self.network.load_state_dict(self.average)
        self.network.eval()
        with torch.no_grad(), self.hardware.autocast():
            metrics = self.objective.validate()
        self.network.load_state_dict(last)
        return metrics

    def _gradients(self, batches: list[Batch]) -> float:
        self.network.zero_grad()
        total = 0.0
        for batch in batches:
            with self.hardware.autocast():
                loss = self.objective.loss({name: tensor.to(self.hardware.device) for name, tensor in batch.items()})
            (loss / len(batches)).backward()
            total += loss.item() / len(batches)
        return total

    def _step(self, batches: list[Batch], step: int) -> float:
        """One update, from the pieces of one batch."""
        loss = self._gradients(batches)
        if not torch.isfinite(nn.utils.clip_grad_norm_(self.network.parameters(), 5.0) + loss):
            return math.nan
        rate = learning_rate(self.schedule, step, [epoch.error for epoch in self.history.epochs])
        for optimizer in self.optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
        # The average reaches back over about a twentieth of the steps so far. It is updated at every fourth.
        if step % 4 == 3 or (step + 1) % self.schedule.steps == 0:
            share = min(80 / (step + 1), 1.0) if self.schedule.average_weights else 1.0
            for name, tensor in self.network.state_dict().items():
                self.average[name] = (
                    self.average[name].lerp(tensor, share) if tensor.is_floating_point() else tensor.clone()
                )
        return loss

    def _batches(self, rng: Random) -> Generator[Batch, None, None]:
        make = partial(self.objective.batches, self.schedule.batch_size // self.pieces)
        yield from loaded(make, rng, loaders) if (loaders := self.hardware.loaders) else make(rng)

    def _train(self, first: int, losses: list[float], rng: Random) -> bool:
        """Go on until the epoch has all its losses or one is not a number. Returns False if memory ran out."""
        with closing(self._batches(rng)) as batches:
            while len(losses) < self.schedule.steps and not (losses and math.isnan(losses[-1])):
                self.threads.adjust()
                asked, pieces = time.monotonic(), list(islice(batches, self.pieces))
                self.waiting += time.monotonic() - asked
                try:
                    losses.append(self._step(pieces, first + len(losses)))
                except RuntimeError as error:
                    if not is_out_of_memory(error):
                        raise
                    return False
        return True

    def _halve(self) -> None:
        self.pieces *= 2
        if not (size := self.schedule.batch_size // self.pieces):
            raise TrainingError(f"One image does not fit into the memory of {self.hardware}; choose a smaller network.")
        log.warning("Out of memory; going on with each batch in %d pieces of %d", self.pieces, size)
        self.network.zero_grad()
        torch.cuda.empty_cache()

    def epoch(self, number: int) -> Epoch | None:
        """Train for one epoch. Returns None if the loss stopped being a number."""
        rng = np.random.default_rng([self.schedule.seed, number])
        torch.manual_seed(int(rng.integers(2**31)))
        self.network.train()
        settled = number > (1 - self.schedule.settling) * self.schedule.epochs
        for module in self.network.modules():
            if (self.schedule.freeze_statistics or settled) and isinstance(module, nn.BatchNorm2d):
                module.eval()
        losses: list[float] = []
        started, self.waiting = time.monotonic(), 0.0
        while not self._train((number - 1) * self.schedule.steps, losses, rng):
            self._halve()
        if math.isnan(losses[-1]):
            return None
        metrics = self.validate()
        seconds = time.monotonic() - started
        return Epoch(number=number, loss=float(np.mean(losses)), metrics=metrics, seconds=seconds, waiting=self.waiting)

    def record(self, epoch: Epoch | None) -> None:
        history, patience = self.history, self.schedule.patience
        if epoch is None or not all(map(math.isfinite, epoch.metrics.values())):
            history.stopped = f"the loss was not a number in epoch {len(history.epochs)}"
            return
        history.epochs.append(epoch)
        if epoch.error <= history.kept.error:
            history.best, self.best = epoch.number, dict(self.average)
        elif patience and epoch.number - history.best >= patience:
            history.stopped = f"validation did not improve for {patience} epochs"


def train(name: str, objective: Objective, schedule: Schedule, checkpoint: Checkpoint | None = None) -> History:
    """Train the objective's network, and leave it on the CPU with the weights of its best epoch.

    A checkpoint is saved after each epoch. With a fixed number of threads, a training resumed from it ends exactly as
    an unbroken one would have.
    """
    training = _Training(objective, schedule, detect_hardware())
    log.info("%s: training on %s", name, training.hardware)
    if checkpoint and (content := checkpoint.load()):
        training.resume(content)
        log.info("%s: resuming after epoch %d", name, len(training.history.epochs) - 1)
    else:
        training.history.epochs.append(Epoch(number=0, metrics=training.validate()))
    history = training.history
    while len(history.epochs) <= schedule.epochs and not history.stopped:
        epoch = training.epoch(len(history.epochs))
        training.record(epoch)
        if epoch is None and len(history.epochs) == 1:
            raise TrainingError(f"The loss of {name} was not a number in its first epoch; lower its learning_rate.")
        if checkpoint:
            checkpoint.save(training.packed())
        if epoch:
            figures = ", ".join(f"{metric} {value:.4f}" for metric, value in islice(epoch.metrics.items(), 4))
            left = duration(epoch.seconds * (schedule.epochs - epoch.number))
            log.info(
                "%s: epoch %d/%d, loss %.3f, %s, %s left",
                name,
                epoch.number,
                schedule.epochs,
                epoch.loss,
                figures,
                left,
            )
    if history.stopped:
        log.warning("%s: stopped because %s; keeping epoch %d", name, history.stopped, history.best)
    if schedule.epochs and not history.best:
        log.warning("%s: no epoch did better on validation, so it keeps the weights that it started from", name)
    objective.network.load_state_dict(training.best)
    objective.network.cpu().eval()
    return history
