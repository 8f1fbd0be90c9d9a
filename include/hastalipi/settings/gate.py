"""The limits of the promotion gate."""

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat

from hastalipi.settings.training import Section, Share


class GateSettings(Section):
    """What a challenger must do to become champion."""

    certainty: Share = 0.9
    """How sure its gain must be: the p-value of the paired permutation test may be at most 1 minus this."""
    most_loss: Share = 0.002
    """How much CER it may lose on any one set. A greater loss stops it if that loss is significant too."""
    hard_pages: NonNegativeInt = 96
    """How many small pages the hard set has. With 0, no hard set is composed."""
    most_drift: NonNegativeFloat = 0.3
    """In the forgetting check, the share by which its errors on synthetic words may exceed its ancestor's."""
    most_disagreement: NonNegativeFloat = 0.9
    """How far its readings of those words may be from its ancestor's, as a share of the ancestor's errors."""
    most_milliseconds: PositiveFloat = 100
    """The time that it may take for a word."""
    most_megabytes: PositiveFloat = 100
    """The size that its bundle may have."""
