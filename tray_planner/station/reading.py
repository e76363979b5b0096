"""Reads a station file."""

from __future__ import annotations

from pathlib import Path

import yaml

from tray_planner.station.model import Gantry, Role, Station, Tray, cells_from_lines


def load_station(path: str | Path) -> Station:
    data = yaml.safe_load(Path(path).read_text())

    def metres(values):
        return tuple(value / 1000 for value in values)

    trays = []
    for entry in data["trays"]:
        lines = entry["cells"].split()
        trays.append(
            Tray(entry["name"], Role[entry["role"].upper()], metres(entry["origin_mm"]),
                 metres(entry["pitch_mm"]), len(lines), len(lines[0]), cells_from_lines(lines))
        )
    gantry = Gantry(metres(data["gantry"]["max_speed_mm_s"]), metres(data["gantry"]["max_acceleration_mm_s2"]))
    waste = metres(data["waste_mm"]) if "waste_mm" in data else None
    return Station(metres(data["home_mm"]), tuple(trays), gantry, waste)
