"""Reads a station file."""

from __future__ import annotations

from decimal import Decimal
from pathlib import Path

import yaml

from tray_planner.station import keys
from tray_planner.station.checks import check_station
from tray_planner.station.files import read_bytes
from tray_planner.station.model import Camera, Gantry, Gripper, Heights, Marker, Role, Station, Tray, cells_from_lines


def _fields(data, fields):
    def value(key, v):
        return int(v) if key.whole else key.unit.to_model(Decimal(str(v)))

    return {
        k.field: tuple(value(k, v) for v in data[k.name]) if k.axes else value(k, data[k.name])
        for k in fields
        if k.name in data
    }


def station_files(path: str | Path) -> list[Path]:
    return [Path(path)]


def load_station(path: str | Path) -> Station:
    data = yaml.safe_load(read_bytes(Path(path)))
    trays = []
    for entry in data["trays"]:
        lines = entry["cells"].split()
        fields = {"rows": len(lines), "cols": len(lines[0]), **_fields(entry, keys.TRAY)}
        trays.append(Tray(entry["name"], Role[entry["role"].upper()], cells=cells_from_lines(lines), **fields))
    parts = {name: _fields(data.get(name, {}), fields) for name, fields in keys.SECTIONS.items()}
    camera = data.get("camera", {})
    station = Station(
        trays=tuple(trays),
        gantry=Gantry(**parts["gantry"]),
        heights=Heights(**parts["heights"]),
        gripper=Gripper(**parts["gripper"]),
        camera=Camera(
            corners={n: tuple(map(tuple, c)) for n, c in camera.get("corners_px", {}).items()},
            markers=tuple(Marker(**_fields(m, keys.MARKER)) for m in camera.get("markers", [])),
            dictionary=camera.get("dictionary", Camera.dictionary),
            **parts["camera"],
        ),
        clear_empty=data.get("clear_empty", False),
        **_fields(data, keys.STATION),
    )
    check_station(station)
    return station
