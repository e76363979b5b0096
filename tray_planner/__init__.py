"""Refills greenhouse plug trays: `plan(load_station(path))` returns a `Plan`."""

import sys
from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from tray_planner.compat.finder import ReleasedPathFinder

if TYPE_CHECKING:
    from tray_planner.planning import Plan, plan
    from tray_planner.station import InputError, Station, load_station

__all__ = ["InputError", "Plan", "Station", "load_station", "plan"]

# From the repository's root this folder hides the installed one, which has the messages.
__path__ = extend_path(__path__, __name__)
sys.meta_path.insert(0, ReleasedPathFinder())


def __getattr__(name: str) -> Any:
    # Lazy, so that a program that only wants the messages does not load SciPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    part = "planning" if name in ("Plan", "plan") else "station"
    return getattr(import_module(f"{__name__}.{part}"), name)
