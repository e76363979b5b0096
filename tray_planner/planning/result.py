"""The Plan: the transfers, and every figure that follows from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tray_planner.job import route_stops
from tray_planner.job.stops import transfer_pairs
from tray_planner.planning.model.costs import route_cost
from tray_planner.station import WASTE, CellRef, CellState, Point, Role, Station
from tray_planner.station.timing import cycle_time

PROOF_TOLERANCE = 1e-9  # the share of the cost that a bound may miss through rounding


class Transfer(NamedTuple):
    """One pick and place. A destination of None is the bin."""

    source: CellRef
    destination: CellRef | None


class Progress(NamedTuple):
    """The best cost known at some moment of the search."""

    generation: int
    seconds: float
    cost: float


@dataclass(frozen=True)
class Plan:
    """A legal refill job, in metres and seconds.

    `cost` and `lower_bound` are in the objective's unit: no plan for the same job costs less than
    the bound. `route` is home, (pick, place)*, home. `unfilled` lists the target cells left empty
    or weak, and `seedlings_needed` says how many of them wait only for a seedling.
    """

    solver: str
    objective: str
    transfers: tuple[Transfer, ...]
    route: tuple[Point, ...]
    cost: float
    lower_bound: float
    optimal: bool
    length: float
    cycle_time: float
    unfilled: tuple[CellRef, ...]
    seedlings_needed: int
    solve_time: float = field(default=0.0, compare=False)
    history: tuple[Progress, ...] = field(default=(), compare=False, repr=False)

    @property
    def gap(self) -> float:
        """The greatest share of the cost that a better plan could save."""
        return 1 - self.lower_bound / self.cost if self.cost else 0.0

    @property
    def filled(self) -> int:
        """How many cells get a seedling."""
        return sum(transfer.destination is not None for transfer in self.transfers)

    @property
    def discarded(self) -> int:
        """How many plugs go to the bin."""
        return len(self.transfers) - self.filled

    @property
    def plants_per_hour(self) -> float:
        """Refills over the cycle time."""
        return 3600 * self.filled / self.cycle_time if self.cycle_time else 0.0

    def to_json(self) -> dict[str, Any]:
        """What `tray-planner plan --json` prints; lengths are in millimetres."""
        scale = 1000 if self.objective == "distance" else 1
        return {
            "solver": self.solver,
            "objective": self.objective,
            "cost": self.cost * scale,
            "lower_bound": self.lower_bound * scale,
            "gap": self.gap,
            "optimal": self.optimal,
            "length_mm": self.length * 1000,
            "cycle_time_s": self.cycle_time,
            "plants_per_hour": self.plants_per_hour,
            "solve_time_s": self.solve_time,
            "transfers": [
                {"from": source._asdict(), "to": to._asdict() if to else {"tray": WASTE}}
                for source, to in self.transfers
            ],
            "unfilled": [cell._asdict() for cell in self.unfilled],
            "seedlings_needed": self.seedlings_needed,
        }


def wanted_cells(station: Station) -> list[CellRef]:
    """The target cells that enough seedlings would refill. Weak ones need a bin."""
    weak = () if station.waste is None else (CellState.WEAK,)
    return station.cells(Role.TARGET, CellState.EMPTY, *weak)


def measure(
    station: Station, solver: str, objective: str, transfers: Sequence[Transfer], bound: float
) -> Plan:
    """The plan that makes these transfers, its figures computed from the station itself."""
    cells = (cell for transfer in transfers for cell in transfer)
    stops = (station.centre(cell) if cell else station.waste or station.home for cell in cells)
    route = (station.home, *stops, station.home)
    cost = route_cost(station.gantry, objective, route)
    optimal = bound >= cost * (1 - PROOF_TOLERANCE)
    filled = {transfer.destination for transfer in transfers}
    lacking = station.cells(Role.TARGET, CellState.EMPTY, CellState.WEAK)
    supply = station.cells(Role.SUPPLY, CellState.HEALTHY)
    return Plan(
        solver=solver,
        objective=objective,
        transfers=tuple(transfers),
        route=route,
        cost=cost,
        lower_bound=cost if optimal else bound,
        optimal=optimal,
        length=route_cost(station.gantry, "distance", route),
        cycle_time=cycle_time(station, route),
        unfilled=tuple(cell for cell in lacking if cell not in filled),
        seedlings_needed=max(0, len(wanted_cells(station)) - len(supply)),
    )


def defer_cleared(station: Station, plan: Plan) -> Plan:
    """The plan without its refills of weak cells, so that a camera can see them cleared first.

    Those cells are then listed as unfilled. The new bound holds for the same transfers in any
    order: it is the cost of carrying them.
    """
    kept = [
        transfer
        for transfer in plan.transfers
        if transfer.destination is None or station.state(transfer.destination) != CellState.WEAK
    ]
    if len(kept) == len(plan.transfers):
        return plan
    shorter = measure(station, plan.solver, plan.objective, kept, 0.0)
    pairs = transfer_pairs(route_stops(station, shorter.route))
    carried = [(pick.point, place.point) for pick, place in pairs if pick]
    bound = sum(route_cost(station.gantry, plan.objective, leg) for leg in carried)
    return replace(shorter, lower_bound=min(bound, shorter.cost), solve_time=plan.solve_time)
