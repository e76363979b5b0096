"""Chooses where to leave a plug that is still in the gripper after a stop or a restart."""

from __future__ import annotations

import math
from collections.abc import Container

from tray_planner.station import CellRef, CellState, Point, Role, Station


def place_for_held_plug(
    view: Station,
    transfer: tuple[Point, Point] | None,
    steady: Container[CellRef] | None = None,
    avoided: Container[CellRef] = (),
) -> Point | None:
    """The bin only for a plug that was on its way there, else a cell that `view` shows empty.

    Its own cell is best. In any other supply cell the camera grades it, so a healthy plug is
    used later and a weak one never. With `steady`, such another cell must be among those.
    """
    if transfer is not None:
        source, destination = transfer
        if view.over_waste(destination):
            return destination
        cell = view.cell_at(source)
        if cell is not None and view.state(cell) == CellState.EMPTY and cell not in avoided:
            return source
    # Target cells that are to be cleared look empty, but hold soil.
    for role in (Role.SUPPLY,) if view.clear_empty else (Role.SUPPLY, Role.TARGET):
        empty = (cell for cell in view.cells(role, CellState.EMPTY) if cell not in avoided)
        if points := [view.centre(cell) for cell in empty if steady is None or cell in steady]:
            return min(points, key=lambda point: math.dist(point, view.home))
    return None
