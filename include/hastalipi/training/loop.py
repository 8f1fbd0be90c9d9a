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
from torch.optim.swa_utils import get_ema_multi_avg_fn

from hastalipi.errors import TrainingError
from hastalipi.evaluation.history import Epoch, History
from hastalipi.imaging.ink import Ink
from hastalipi.progress import duration
from hastalipi.settings.training import Schedule
from hastalipi.store.steps import Checkpoint
from hastalipi.synthesis.sampling import Random
from hastalipi.training.checkpoints import pack, unpack
from hastalipi.training.hardware import Hardware, detect_hardware, is_out_of_memory
from hastalipi.training.loaders import Batch, loaded
from hastalipi.training.optimizers import learning_rate, make_optimizers
from hastalipi.training.threads import ThreadCount
from hastalipi.training.weights import copied_weights

log = logging.getLogger(__name__)

_MOST_GRADIENT_NORM = 5.0
_MOST_SKIPPED = 20  # After so many steps in a row without a finite gradient, the training has diverged.
_AVERAGE_EVERY = 4  # Steps between two updates of the moving average.
_AVERAGE_WINDOW = 0.05  # The share of the steps so far over which the moving average reaches back.
_LOGGED_METRICS = 2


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


class _Training:
    def __init__(self, objective: Objective, schedule: Schedule, hardware: Hardware, epochs: range) -> None:
        self.objective, self.schedule, self.hardware, self.epochs = objective, schedule, hardware, epochs
        self.network = objective.network.to(hardware.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.optimizers = make_optimizers(self.network, schedule, hardware.dtype)
        self.history, self.threads = History(), ThreadCount()
        self.pieces, self.waiting = 1, 0.0
        self.best = copied_weights(self.network)
        self.average = copied_weights(self.network)

    def resume(self, content: bytes) -> None:
        self.history, weights = unpack(content, self.optimizers)
        self.best = weights["best"]
        for name, tensor in self.average.items():
            tensor.copy_(weights["average"][name])
        self.network.load_state_dict(weights["last"])

    def packed(self) -> bytes:
        weights = {"last": self.network.state_dict(), "average": self.average, "best": self.best}
        return pack(self.history, weights, self.optimizers)

    def validate(self) -> dict[str, float]:
        """Measure the moving average of the weights, which is what a finished training keeps."""
        last = copied_weights(self.network)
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
        """One update, from the pieces of one batch. A gradient that is not finite changes nothing, and gives NaN."""
        statistics = [buffer.clone() for buffer in self.network.buffers()]
        loss = self._gradients(batches)
        if not torch.isfinite(nn.utils.clip_grad_norm_(self.network.parameters(), _MOST_GRADIENT_NORM) + loss):
            for buffer, before in zip(self.network.buffers(), statistics, strict=True):
                buffer.copy_(before)  # Batch normalization has taken the bad batch into its statistics.
            return math.nan
        rate = learning_rate(self.schedule, step, [epoch.error for epoch in self.history.epochs])
        for optimizer in self.optimizers:
            optimizer.param_groups[0]["lr"] = rate
            optimizer.step()
        if (step + 1) % _AVERAGE_EVERY == 0 or (step + 1) % self.schedule.steps == 0:
            self._update_average(step)
        return loss

    def _update_average(self, step: int) -> None:
        """Move the exponential moving average (EMA) of the weights, whose window grows with the steps so far."""
        share = min(_AVERAGE_EVERY / (_AVERAGE_WINDOW * (step + 1)), 1.0) if self.schedule.average_weights else 1.0
        pairs = [(self.average[name], tensor) for name, tensor in self.network.state_dict().items()]
        averages, weights = zip(*(pair for pair in pairs if pair[0].is_floating_point()), strict=True)
        get_ema_multi_avg_fn(decay=1 - share)(list(averages), list(weights), step)
        for counter, current in (pair for pair in pairs if not pair[0].is_floating_point()):
            counter.copy_(current)

    def _batches(self, rng: Random) -> Generator[Batch, None, None]:
        make = partial(self.objective.batches, self.schedule.batch_size // self.pieces)
        yield from loaded(make, rng, loaders) if (loaders := self.hardware.loaders) else make(rng)

    def _train(self, first: int, losses: list[float], rng: Random) -> bool:
        """Go on until the epoch has all its losses or has diverged. Returns False if memory ran out."""
        with closing(self._batches(rng)) as batches:
            while len(losses) < self.schedule.steps and not _has_diverged(losses[-_MOST_SKIPPED:], _MOST_SKIPPED):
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
        """Train for one epoch, counted from 1 within this part of the schedule. Returns None if it diverged."""
        overall = self.epochs[number - 1]
        rng = np.random.default_rng([self.schedule.seed, overall])
        torch.manual_seed(int(rng.integers(2**31)))
        self.network.train()
        if self.schedule.freeze_statistics or overall > (1 - self.schedule.settling) * self.schedule.epochs:
            for module in self.network.modules():
                if isinstance(module, nn.BatchNorm2d):
                    module.eval()
        losses: list[float] = []
        started, self.waiting = time.monotonic(), 0.0
        while not self._train((overall - 1) * self.schedule.steps, losses, rng):
            self._halve()
        if _has_diverged(losses[-_MOST_SKIPPED:], min(_MOST_SKIPPED, self.schedule.steps)):
            return None
        if skipped := sum(map(math.isnan, losses)):
            log.warning("Skipped %d of %d steps, whose loss or gradient was not finite", skipped, len(losses))
        metrics = self.validate()
        if not all(map(math.isfinite, metrics.values())):
            return None
        loss, seconds = float(np.nanmean(losses)), time.monotonic() - started
        return Epoch(number=number, loss=loss, metrics=metrics, seconds=seconds, waiting=self.waiting)

    def record(self, epoch: Epoch, keep_last: bool) -> None:
        history, patience = self.history, self.schedule.patience
        history.epochs.append(epoch)
        if keep_last or epoch.error <= history.kept.error:
            history.best = epoch.number
            self.best = {name: tensor.clone() for name, tensor in self.average.items()}
        elif patience and epoch.number - history.best >= patience:
            history.stopped = f"validation did not improve for {patience} epochs"


def _has_diverged(losses: Sequence[float], count: int) -> bool:
    return len(losses) >= count and all(map(math.isnan, losses))


def _log_epoch(name: str, epoch: Epoch, epochs: range, total: int) -> None:
    figures = ", ".join(f"{metric} {value:.4f}" for metric, value in islice(epoch.metrics.items(), _LOGGED_METRICS))
    overall = epochs[epoch.number - 1]
    left = duration(epoch.seconds * (total - overall))
    log.info("%s: epoch %d/%d, loss %.3f, %s, %s left", name, overall, total, epoch.loss, figures, left)


def train(
    name: str,
    objective: Objective,
    schedule: Schedule,
    checkpoint: Checkpoint | None = None,
    *,
    epochs: range | None = None,
    keep_last: bool = False,
) -> History:
    """Train the objective's network, and leave it on the CPU with the weights of its best epoch.

    `epochs` runs only a part of the schedule, such as ``range(11, 21)``. With `keep_last`, validation is only reported
    and chooses nothing. A checkpoint is saved after each epoch. With a fixed number of threads, a training resumed from
    it ends exactly as an unbroken one would have. Raises `TrainingError` if the training diverges.
    """
    epochs = range(1, schedule.epochs + 1) if epochs is None else epochs
    training = _Training(objective, schedule, detect_hardware(), epochs)
    log.info("%s: training on %s", name, training.hardware)
    if checkpoint and (content := checkpoint.load()):
        training.resume(content)
        log.info("%s: resuming after epoch %d", name, epochs.start + len(training.history.epochs) - 2)
    else:
        training.history.epochs.append(Epoch(number=0, metrics=training.validate()))
    history = training.history
    while (number := len(history.epochs)) <= len(epochs) and not history.stopped:
        if (epoch := training.epoch(number)) is None:
            raise TrainingError(
                f"The training of {name} diverged in epoch {epochs[number - 1]}, where its loss stopped being a "
                "number; lower its learning_rate."
            )
        training.record(epoch, keep_last)
        if checkpoint:
            checkpoint.save(training.packed())
        _log_epoch(name, epoch, epochs, schedule.epochs)
    if history.stopped:
        log.warning("%s: stopped because %s; keeping epoch %d", name, history.stopped, history.best)
    if epochs and not history.best:
        log.warning("%s: no epoch did better on validation, so it keeps the weights that it started from", name)
    objective.network.load_state_dict(training.best)
    objective.network.cpu().eval()
    return history
