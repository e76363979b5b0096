"""Versioned files in which the nodes keep their state."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tray_planner.station.errors import InputError
from tray_planner.station.files.disk import write_atomically
from tray_planner.station.limits import MAX_FILE_BYTES

VERSION = 1


class StateFile:
    """JSON that names its format. `load` refuses any other file, which keeps it from harm."""

    def __init__(self, path: Path, kind: str) -> None:
        self._path, self._kind = path, kind

    def load(self, restore: Callable[[dict[str, Any]], None]) -> None:
        """Calls `restore` if there is a saved state."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from error
        try:
            state = json.loads(content)
            if state["format"] != self._kind:
                raise ValueError(f"its format is {state['format']!r}")
            if state["version"] != VERSION:
                raise ValueError(f"its version is {state['version']}, and {VERSION} is known")
            restore(state)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(
                f"{self._path}: not a usable {self._kind} file ({error}). It has not been "
                "touched: choose another state_file, or move this one away to start afresh"
            ) from error

    def save(self, state: Mapping[str, Any]) -> None:
        """Replaces the file atomically. Raises InputError if it cannot be written."""
        content = {"format": self._kind, "version": VERSION, **state}
        write_atomically(self._path, json.dumps(content, indent=1) + "\n")
