"""The shift log: one JSON line per tray."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from tray_planner.station import InputError

VERSION = 1


def append_to_log(path: Path, entry: Mapping[str, Any]) -> None:
    """One JSON line, on a line of its own even if a crash cut the last one short."""
    time = datetime.now(timezone.utc).isoformat(timespec="seconds")
    line = json.dumps({"version": VERSION, "time": time, **entry}).encode() + b"\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            if file.tell():
                file.seek(-1, os.SEEK_END)
                line = line if file.read(1) == b"\n" else b"\n" + line
            file.write(line)
    except OSError as error:
        raise InputError(f"{path}: the log cannot be written: {error.strerror}") from error
