"""Saves a station file again with other camera settings, and leaves the rest as it was typed."""

from __future__ import annotations

import os
import secrets
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import yaml

from tray_planner.station.errors import InputError
from tray_planner.station.files.disk import read_bytes, write_atomically
from tray_planner.station.files.encodings import read_text
from tray_planner.station.files.reading import load_station
from tray_planner.station.files.writing import camera_text, station_text
from tray_planner.station.model import Camera, Station
from tray_planner.station.spelling import folded


def save_with_camera(source: Path, camera: Camera, target: Path) -> Path | None:
    """`target` is in the source's folder. If it exists it is copied first; returns that backup.

    Comments and the names of map files are kept, unless the file is JSON or of an unusual shape.
    """
    wanted = replace(load_station(source), camera=camera)
    text = _replaced(read_text(source), camera_text(camera, source.parent))
    if not _reads_as(text, wanted, source.parent):
        text = station_text(wanted, source.parent)
    backup = None
    if target.exists():
        backup = _free_name(target.with_name(f"{target.name}.{datetime.now():%Y%m%d-%H%M%S}"))
        write_atomically(backup, read_bytes(target))
    write_atomically(target, text)
    return backup


def _replaced(text: str, section: str) -> str:
    lines = text.split("\n")
    with suppress(yaml.YAMLError):
        root = yaml.compose(text, yaml.SafeLoader)
        entries = root.value if isinstance(root, yaml.MappingNode) else []
        starts = [(key.start_mark.line, folded(str(key.value))) for key, _ in entries]
        ends = [*(line for line, _ in starts[1:]), len(lines)]
        for (start, key), end in zip(starts, ends, strict=False):
            if key == "camera":
                # The comments before the next key are about that key.
                while end > start + 1 and lines[end - 1][:1] in ("", "#"):
                    end -= 1
                return "\n".join([*lines[:start], section.rstrip(), *lines[end:]])
    return f"{text.rstrip()}\n\n{section}"


def _reads_as(text: str, station: Station, folder: Path) -> bool:
    trial = folder / f".{secrets.token_hex(4)}.yaml"
    write_atomically(trial, text)
    try:
        return load_station(trial) == station
    except InputError:
        return False
    finally:
        os.unlink(trial)


def _free_name(stem: Path) -> Path:
    names = (stem.with_name(f"{stem.name}{f'-{n}' if n else ''}.bak") for n in range(1000))
    return next(name for name in names if not name.exists())
