"""An import hook that serves the paths and names in the table."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from tray_planner.compat.table import MODULES, NAMES

PREFIX = "tray_planner."


class ReleasedPathFinder:
    """Goes first in `sys.meta_path`, and passes over every module that the table does not list."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """As the import system calls it."""
        old = name.removeprefix(PREFIX) if name.startswith(PREFIX) else ""
        if old in MODULES:
            return ModuleSpec(name, _MovedLoader(name, ""))
        spec = PathFinder.find_spec(name, path) if old in NAMES else None
        if spec is not None and spec.origin is not None:
            spec.loader = _OldNamesLoader(name, spec.origin)
        return spec


class _OldNamesLoader(SourceFileLoader):
    """Loads a module that is still in its place, but has lost or renamed something."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        names = NAMES[self.name.removeprefix(PREFIX)]

        def old_name(name: str) -> Any:
            if name not in names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _find(names[name])

        vars(module)["__getattr__"] = old_name


class _MovedLoader(SourceFileLoader):
    """Gives the moved module itself, or a copy if one of its old names now means something else."""

    def exec_module(self, module: ModuleType) -> None:
        old = self.name.removeprefix(PREFIX)
        moved = import_module(PREFIX + MODULES[old])
        names = {name: _find(place) for name, place in NAMES.get(old, {}).items()}
        if any(vars(moved).get(name, value) is not value for name, value in names.items()):
            vars(module).update({k: v for k, v in vars(moved).items() if not k.startswith("__")})
        else:
            module = sys.modules[self.name] = moved
        vars(module).update(names)


def _find(place: str) -> Any:
    module, _, name = place.partition(":")
    return getattr(import_module(PREFIX + module), name)
