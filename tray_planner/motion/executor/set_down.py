"""Chooses where to leave a plug that is still in the gripper after a stop or a restart."""

from __future__ import annotations

import math

from tray_planner.station import CellState, Point, Role, Station


def place_for_held_plug(view: Station, transfer: tuple[Point, Point] | None) -> Point | None:
    """The bin only for a plug that was on its way there, else a cell that `view` shows empty.

    Its own cell is best. In any other supply cell the camera grades it, so a healthy plug is
    used later and a weak one never.
    """
    if transfer is not None:
        source, destination = transfer
        if view.over_waste(destination):
            return destination
        cell = view.cell_at(source)
        if cell is not None and view.state(cell) == CellState.EMPTY:
            return source
    # Target cells that are to be cleared look empty, but hold soil.
    for role in (Role.SUPPLY,) if view.clear_empty else (Role.SUPPLY, Role.TARGET):
        if empty := [view.centre(cell) for cell in view.cells(role, CellState.EMPTY)]:
            return min(empty, key=lambda point: math.dist(point, view.home))
    return None
