"""The modules that a release had under another name. Importing the old name gives the same objects as the new."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "hastalipi.reading.calibration": "hastalipi.reading.text.calibration",
    "hastalipi.reading.cards": "hastalipi.reading.networks.cards",
    "hastalipi.reading.choice": "hastalipi.reading.text.choice",
    "hastalipi.reading.cuts": "hastalipi.reading.engines.cuts",
    "hastalipi.reading.detection": "hastalipi.reading.networks.detection",
    "hastalipi.reading.lattice": "hastalipi.reading.ctc.lattice",
    "hastalipi.reading.layout.punctuation": "hastalipi.reading.text.punctuation",
    "hastalipi.reading.layout.shape": "hastalipi.reading.sheet.shape",
    "hastalipi.reading.network": "hastalipi.reading.networks.network",
    "hastalipi.reading.search": "hastalipi.reading.ctc.search",
    "hastalipi.reading.words": "hastalipi.reading.text.words",
}
SPLIT = {
    "hastalipi.synthesis.word": {
        "Random": ("hastalipi.synthesis.drawing", "Random"),
        "Word": ("hastalipi.datasets.specimen", "Specimen"),
        "word_of": ("hastalipi.datasets.specimen", "word_of"),
    }
}


class OldNames:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Claims the old names and no others."""
        return ModuleSpec(name, self) if name in MOVED or name in SPLIT else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the moved module in the empty one's place, or fill that with the names of a split one."""
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])
        for name, (home, new) in SPLIT.get(module.__name__, {}).items():
            setattr(module, name, getattr(import_module(home), new))
