"""Trays, cells and gantry limits, and their files."""

from tray_planner.station.checks import check_station
from tray_planner.station.errors import InputError
from tray_planner.station.files.reading import load_station, station_files
from tray_planner.station.files.writing import save_station
from tray_planner.station.model import (
    WASTE,
    Camera,
    CellRef,
    CellState,
    Gantry,
    Gripper,
    Head,
    Heights,
    Marker,
    Motion,
    Point,
    Role,
    Station,
    Tray,
    Vector,
    cells_from_lines,
)

__all__ = [
    "WASTE",
    "Camera",
    "CellRef",
    "CellState",
    "Gantry",
    "Gripper",
    "Head",
    "Heights",
    "InputError",
    "Marker",
    "Motion",
    "Point",
    "Role",
    "Station",
    "Tray",
    "Vector",
    "cells_from_lines",
    "check_station",
    "load_station",
    "save_station",
    "station_files",
]
