"""A loaded model: the networks, the language model and the calibration in a bundle's folder."""

import threading
from pathlib import Path

from hastalipi.errors import SettingsError
from hastalipi.reading.calibration import Calibration
from hastalipi.reading.language.language_model import LanguageModel
from hastalipi.reading.networks.network import Network, has_cuda
from hastalipi.reading.recognition import CRNNRecognizer, HybridRecognizer
from hastalipi.script import Alphabet

CALIBRATION = "calibration.json"
QUANTIZED = ".int8"
"""What the name of a network's 8-bit copy ends with."""


class Model:
    """Each part is loaded when it is first needed, and may be used from several threads. Open it with `load_model`."""

    language_model_class = LanguageModel

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        fitted = folder / CALIBRATION
        self.calibration = Calibration.model_validate_json(fitted.read_bytes()) if fitted.exists() else Calibration()
        self._names = {path.stem for path in folder.glob("*.onnx")}
        self._networks: dict[str, Network] = {}
        self._hybrid: HybridRecognizer | None = None
        self._crnns: dict[str, CRNNRecognizer] = {}
        self._language_model: LanguageModel | None = None
        self._lock = threading.RLock()

    def has(self, network: str) -> bool:
        """Whether the bundle holds a network."""
        return network in self._names

    def network(self, name: str) -> Network:
        """One of the bundle's networks."""
        with self._lock:
            if name not in self._networks:
                if not self.has(name):
                    raise SettingsError(f"This model has no {name} network; choose another model, engine or level.")
                self._networks[name] = Network(self.folder / f"{name}.onnx")
            return self._networks[name]

    def fastest(self, name: str) -> Network:
        """The 8-bit copy of a network if there is one and it runs on a CPU, and otherwise the network itself."""
        return self.network(name + QUANTIZED if self.has(name + QUANTIZED) and not has_cuda() else name)

    def classifier(self) -> Network:
        """The network for single characters: the bundle's own, or else its grapheme recognizer."""
        return self.network("classifier" if self.has("classifier") else "recognizer")

    def crnn(self, name: str) -> CRNNRecognizer:
        """The recognizer for the network ``sequence`` or ``student``."""
        with self._lock:
            if name not in self._crnns:
                self._crnns[name] = CRNNRecognizer(self.fastest(name))
            return self._crnns[name]

    def word_recognizer(self, name: str) -> CRNNRecognizer | HybridRecognizer:
        """The recognizer that reads cut-out words for the engine ``sequence``, ``student`` or ``hybrid``."""
        if name != "hybrid":
            return self.crnn(name)
        with self._lock:
            self._hybrid = self._hybrid or HybridRecognizer(self.network("detector"), self.fastest("recognizer"))
            return self._hybrid

    @property
    def language_model(self) -> LanguageModel:
        """The bundle's language model."""
        with self._lock:
            self._language_model = self._language_model or self.language_model_class(self.folder)
            return self._language_model

    @property
    def alphabet(self) -> Alphabet:
        """The tokens that the line reader can write."""
        return self.fastest("sequence").card.alphabet
