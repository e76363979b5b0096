"""A cost that no job of a head can beat, in whatever order it picks and places.

One linear program finds the fewest stops that can serve each kind of cell. A second finds the
cheapest way to string that many together, if every leg were as short as one of its kind can be.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix, hstack, identity, vstack
from scipy.spatial import KDTree

from tray_planner.job import StopAction
from tray_planner.job.timing import Kind, stop_time
from tray_planner.planning.heads.positions import exact_positions
from tray_planner.planning.model.costs import Floats, leg_costs
from tray_planner.station import CellRef, Station
from tray_planner.station.model import GRIP_TOLERANCE, WASTE_RADIUS

# Beyond this many cells, the fewest stops are counted without a linear program.
MOST_CELLS = 300
ROUNDING = 1e-6


class Need(NamedTuple):
    """A job works in `number` of these cells."""

    cells: Sequence[CellRef]
    number: int


class _Errand(NamedTuple):
    """The stops of one kind. A `run` is some of them in a row. Each box holds a tray's."""

    action: Kind
    stops: int
    runs: int
    boxes: list[tuple[Floats, Floats]]


def head_bound(
    station: Station, objective: str, seedlings: Need, holes: Need, plugs: Need
) -> float:
    """For the jobs that pick these seedlings, fill these holes and discard these plugs."""
    home = np.array(station.home)
    errands = [_Errand(None, 1, 1, [(home, home)])]
    for action, need in zip(_ACTIONS, (seedlings, holes, plugs), strict=True):
        if need.number:
            errands.append(_in_cells(station, action, need))
    if plugs.number:
        errands.append(_at_bin(station, plugs.number))
    if len(errands) == 1:
        return 0.0
    # How often a stop of one kind follows one of another.
    pairs = list(product(range(len(errands)), repeat=2))
    costs = [_least_cost(station, objective, errands[a], errands[b]) for a, b in pairs]
    balance, least, wanted = [], [], []
    for index, errand in enumerate(errands):
        balance.append([(b == index) - (a == index) for a, b in pairs])
        least += [[b == index for _, b in pairs], [a != b == index for a, b in pairs]]
        wanted += [errand.stops, errand.runs]
    # Home is passed only once.
    balance.append([b == 0 for _, b in pairs])
    totals = [0] * len(errands) + [1]
    solved = linprog(costs, -np.array(least, float), -np.array(wanted), balance, totals)
    return float(solved.fun) * (1 - ROUNDING) if solved.success else 0.0


_ACTIONS = StopAction.PICK, StopAction.PLACE, StopAction.PICK


def _in_cells(station: Station, action: StopAction, need: Need) -> _Errand:
    head = station.head
    exact = exact_positions(head, [station.centre(cell) for cell in need.cells])
    trays = np.tile([cell.tray for cell in need.cells], len(head.in_use))
    boxes = [_box(exact[trays == tray], GRIP_TOLERANCE) for tray in np.unique(trays)]
    runs = math.ceil(need.number / len(head.in_use))
    return _Errand(action, max(runs, _fewest_stops(exact, need)), runs, boxes)


def _at_bin(station: Station, count: int) -> _Errand:
    assert station.waste is not None
    exact = exact_positions(station.head, [station.waste])
    at_once = max(map(len, KDTree(exact).query_ball_point(exact, 2 * WASTE_RADIUS)))
    stops, runs = math.ceil(count / at_once), math.ceil(count / len(exact))
    return _Errand(StopAction.DISCARD, stops, runs, [_box(exact, WASTE_RADIUS)])


def _box(points: Floats, margin: float) -> tuple[Floats, Floats]:
    return points.min(axis=0) - margin, points.max(axis=0) + margin


def _fewest_stops(exact: Floats, need: Need) -> int:
    """Cells that share a stop all have exact positions within twice the tolerance of each other."""
    size = len(need.cells)
    near = KDTree(exact).query_ball_point(exact, 2 * GRIP_TOLERANCE + 1e-9)
    groups = sorted({tuple(sorted({index % size for index in found})) for found in near})
    if size > MOST_CELLS:
        return math.ceil(need.number / max(map(len, groups)))
    columns, rows = np.transpose([(n, cell) for n, group in enumerate(groups) for cell in group])
    covers = coo_matrix((np.ones(len(rows)), (rows, columns)), (size, len(groups)))
    # The variables are the use of each group, and then whether each cell is served.
    is_cell = np.repeat([0.0, 1.0], [len(groups), size])
    matrix = vstack([hstack([-covers, identity(size)]), coo_matrix(-is_cell[None])])
    solved = linprog(1 - is_cell, matrix, [0] * size + [-need.number], bounds=(0, 1))
    return math.ceil(solved.fun - ROUNDING) if solved.success else 0


def _least_cost(station: Station, objective: str, last: _Errand, upcoming: _Errand) -> float:
    pairs = product(last.boxes, upcoming.boxes)
    gaps = np.array([np.maximum(np.maximum(a[0] - b[1], b[0] - a[1]), 0) for a, b in pairs])
    leg = float(leg_costs(station.gantry, objective, gaps[:, 0], gaps[:, 1]).min())
    return stop_time(station, last.action, upcoming.action, leg) if objective == "time" else leg
