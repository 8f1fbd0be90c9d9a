"""Recognition: from the ink of a word or a line to a CTC lattice.

Both recognizers end in a lattice, so one language model serves them and their results can be fused.
"""

from hastalipi.reading.recognition.crnn import CRNNRecognizer
from hastalipi.reading.recognition.hybrid import HybridRecognizer
from hastalipi.reading.recognition.output import Recognition

__all__ = ["CRNNRecognizer", "HybridRecognizer", "Recognition"]
