"""Decides what a station needs done, and translates between its cells and a Problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tray_planner.planning.model.costs import Floats, leg_costs
from tray_planner.planning.model.problem import Bools, Problem, Tour
from tray_planner.planning.result import Transfer, wanted_cells
from tray_planner.station import CellRef, CellState, InputError, Role, Station

MAX_PAIRS = 25_000_000  # of a place and a pick; each takes 8 bytes, a few times over
ROWS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Demand:
    """The seedlings on offer, and the holes that may get one.

    All `required` holes are refilled, and others while seedlings last. A `blocked` hole's plug
    goes to the bin first.
    """

    seedlings: list[CellRef]
    holes: list[CellRef]
    required: Bools
    blocked: Bools

    @classmethod
    def of(cls, station: Station) -> Demand:
        """Empty cells come first: filling one gains a plant, while a swap only betters one."""
        seedlings = station.cells(Role.SUPPLY, CellState.HEALTHY)
        empty = station.cells(Role.TARGET, CellState.EMPTY)
        holes = wanted_cells(station) if len(seedlings) > len(empty) else empty
        weak = np.array([station.state(hole) == CellState.WEAK for hole in holes], dtype=np.bool_)
        required = (len(seedlings) >= len(holes)) | (~weak & (len(seedlings) > len(empty)))
        blocked = weak | (station.clear_empty and station.waste is not None)
        return cls(seedlings, holes, required, blocked)

    @property
    def refills(self) -> int:
        """How many holes get a seedling."""
        return min(len(self.holes), len(self.seedlings))

    @property
    def first_holes(self) -> list[int]:
        """A legal choice of holes, by index: the required ones and the first of the others."""
        return sorted(np.argsort(~self.required, kind="stable")[: self.refills].tolist())


@dataclass(frozen=True)
class Formulation:
    """A problem, and the cells that its indices stand for."""

    problem: Problem
    seedlings: list[CellRef]
    holes: list[CellRef]

    def transfers(self, tour: Tour) -> tuple[Transfer, ...]:
        """The tour in the station's cells."""
        sources, destinations = self.seedlings + self.holes, [*self.holes, None]
        steps = tour[1:-1].reshape(-1, 2).tolist()
        return tuple(Transfer(sources[pick], destinations[place]) for pick, place in steps)


def formulate(station: Station, objective: str) -> Formulation:
    """The job for one gripper. Raises InputError if it is too large."""
    demand = Demand.of(station)
    seedlings, holes = demand.seedlings, demand.holes
    required, blocked = demand.required, demand.blocked
    plugs = holes if blocked.any() else []
    if len(holes) * (len(seedlings) + len(plugs)) > MAX_PAIRS:
        raise InputError(
            f"{len(holes)} holes with {len(seedlings)} seedlings are too many for one plan "
            f"(at most {MAX_PAIRS:,} pairs); plan fewer trays at a time"
        )
    places = np.array([*map(station.centre, holes), station.waste or station.home, station.home])
    picks = np.array([*map(station.centre, seedlings + plugs), station.home])
    legs = _leg_table(station, objective, places, picks)
    return Formulation(Problem(legs, len(seedlings), required, blocked), seedlings, holes)


def _leg_table(station: Station, objective: str, places: Floats, picks: Floats) -> Floats:
    legs = np.empty((len(places), len(picks)))
    for start in range(0, len(places), ROWS_AT_ONCE):  # in strips, to keep temporaries small
        rows = slice(start, start + ROWS_AT_ONCE)
        dx, dy = places[rows, :1] - picks[:, 0], places[rows, 1:] - picks[:, 1]
        legs[rows] = leg_costs(station.gantry, objective, dx, dy)
    return legs
