"""From ink to a lattice. Both ways of seeing a word end in one, so one speller serves them and they can be fused."""

from hastalipi.reading.engines.hybrid import HybridEngine
from hastalipi.reading.engines.sequence import SequenceEngine
from hastalipi.reading.engines.sighting import Sighting

__all__ = ["HybridEngine", "SequenceEngine", "Sighting"]
