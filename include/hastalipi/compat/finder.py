"""The import hook that serves the old names in `names.py`, so that no other module has to mention them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from hastalipi.compat.names import MOVED, SPLIT

# The classes here do not inherit from importlib.abc, whose import would slow down the start of every command.

_PACKAGES = {name.rpartition(".")[0] for name in (*MOVED, *SPLIT)}


def _serve_old_names(module: ModuleType) -> None:
    """Let a module look up the names that it lacks in `SPLIT`, and then in the module that it moved to."""
    name, own = module.__name__, vars(module).get("__getattr__")

    def look_up(attribute: str) -> Any:
        if attribute in SPLIT.get(name, {}):
            home, new = SPLIT[name][attribute]
            return getattr(import_module(home), new)
        if attribute == "__all__" and not hasattr(module, "__file__"):
            moved = vars(import_module(MOVED[name])) if name in MOVED else ()
            return [each for each in (*moved, *SPLIT.get(name, {})) if not each.startswith("_")]
        if name in MOVED and not attribute.startswith("__"):
            return getattr(import_module(MOVED[name]), attribute)
        if own:
            return own(attribute)
        raise AttributeError(f"module {name!r} has no attribute {attribute!r}")

    vars(module)["__getattr__"] = look_up


class _ExtendingLoader:
    """Loads a module that still has its file, and then gives it the names that it has lost."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def exec_module(self, module: ModuleType) -> None:
        self._real.exec_module(module)
        _serve_old_names(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class OldNames:
    """A finder for `sys.meta_path`, and the loader of modules that are gone. An old name gives today's object."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Claim the modules in the tables and no others."""
        if name not in MOVED and name not in SPLIT:
            return None
        # A folder that a checkout left behind with only its __pycache__ has no origin, and does not count.
        if (spec := PathFinder.find_spec(name, path)) and spec.origin and spec.loader:
            spec.loader = _ExtendingLoader(spec.loader)  # type: ignore[assignment]
            return spec
        return ModuleSpec(name, self, is_package=name in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An empty module is enough."""

    def exec_module(self, module: ModuleType) -> None:
        """Put a module that moved unchanged in the empty one's place. Any other looks its names up when asked."""
        if module.__name__ in SPLIT or module.__name__ in _PACKAGES:
            _serve_old_names(module)
        else:
            sys.modules[module.__name__] = import_module(MOVED[module.__name__])
