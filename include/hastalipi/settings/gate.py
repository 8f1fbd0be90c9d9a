"""The limits of the promotion gate."""

from pydantic import NonNegativeFloat, PositiveFloat

from hastalipi.settings.training import Section, Share


class GateSettings(Section):
    """What a challenger must do to become champion."""

    certainty: Share = 0.9
    """The share of bootstrap samples of the evaluation writers in which it makes fewer errors than its rival."""
    most_loss: Share = 0.002
    """How much CER it may lose on any one set. A greater loss stops it, if it shows with `certainty` too."""
    most_drift: NonNegativeFloat = 0.3
    """After training on few hands: by what share a reader's errors on distorted, rendered words may grow."""
    most_disagreement: NonNegativeFloat = 0.9
    """How far its readings of those words may be from its parent's, as a share of the parent's errors."""
    most_milliseconds: PositiveFloat = 100
    """For each word."""
    most_megabytes: PositiveFloat = 100
