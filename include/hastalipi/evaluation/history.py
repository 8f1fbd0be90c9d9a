"""How a training went, epoch by epoch."""

from pydantic import BaseModel


class Epoch(BaseModel, frozen=True):
    """One epoch's figures. Epoch 0 is the network as it came, and has no loss."""

    number: int
    loss: float | None = None
    metrics: dict[str, float]
    seconds: float = 0
    waiting: float = 0
    """The seconds of `seconds` that went into waiting for batches."""

    @property
    def error(self) -> float:
        """The first metric, by which epochs are compared."""
        return next(iter(self.metrics.values()))


class History(BaseModel):
    """How a training went."""

    epochs: list[Epoch] = []
    best: int = 0
    """The number of the epoch whose weights are kept."""
    stopped: str | None = None
    """Why it ended early, if it did."""

    @property
    def kept(self) -> Epoch:
        """The best epoch."""
        return self.epochs[self.best]
