"""The CRNN recognizer: a convolutional network, a BiLSTM and CTC, which read a word or a line whole."""

from collections.abc import Sequence
from dataclasses import replace

from hastalipi.imaging.ink import Ink
from hastalipi.imaging.prepare import WIDEST_LINE, WIDEST_WORD, for_reader
from hastalipi.reading.ctc.lattice import Lattice
from hastalipi.reading.networks.network import Network
from hastalipi.reading.recognition.output import Recognition
from hastalipi.reading.stopwatch import Stopwatch

_PADDING = 16  # The input is padded to a multiple of this width.


class CRNNRecognizer:
    """Reads a word or a line whole, with the network ``sequence`` or its student."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._alphabet = network.card.alphabet

    def recognize_words(self, inks: Sequence[Ink], watch: Stopwatch) -> list[Recognition]:
        """Recognize cut-out words. A gap in one is never read as a space."""
        recognitions = self._recognize(inks, watch, WIDEST_WORD)
        if not self._network.card.reads_lines:
            return recognitions
        return [
            replace(each, lattice=each.lattice.without(" "), locator=each.locator.without(" ")) for each in recognitions
        ]

    def recognize_lines(self, strips: Sequence[Ink], watch: Stopwatch) -> list[Recognition]:
        """Recognize dewarped lines."""
        return self._recognize(strips, watch, WIDEST_LINE)

    def _recognize(self, inks: Sequence[Ink], watch: Stopwatch, widest: int) -> list[Recognition]:
        card = self._network.card
        with watch.stage("sequence"):
            prepared = [for_reader(ink, card.size, card.needs_blur, widest) for ink in inks]
            outputs = self._network([each.pixels for each in prepared], _PADDING)
        recognitions = []
        for ink, (pixels, (left, _, right, _)), (frames, local) in zip(inks, prepared, outputs, strict=True):
            padded = -(-pixels.shape[1] // _PADDING) * _PADDING
            span = (left, left + (right - left) * padded / pixels.shape[1])
            # The LSTM may emit a token early or late; the head on the CNN alone can only emit it where it is.
            recognitions.append(Recognition(ink, Lattice(frames, self._alphabet), Lattice(local, self._alphabet), span))
        return recognitions
