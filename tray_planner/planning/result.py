"""The Plan: the transfers, and every figure that follows from them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tray_planner.job import Stop, route_stops
from tray_planner.job.stops import transfer_pairs
from tray_planner.job.timing import job_time
from tray_planner.planning.heads.bound import Need, head_bound
from tray_planner.planning.model.costs import route_cost
from tray_planner.station import WASTE, CellRef, CellState, Point, Role, Station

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

    `stops` are the job for any head. With several grippers, `transfers` and `route` list the plugs
    in the order that they are let go, as one gripper could move them, and the figures are those
    of the stops. The cost in time is then the whole cycle.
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
    stops: tuple[Stop, ...] = field(default=(), repr=False)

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
                {"from": _cell_json(source), "to": _cell_json(to)} for source, to in self.transfers
            ],
            "stops": [
                {
                    "action": stop.action.value,
                    "at_mm": [round(1000 * value, 6) for value in stop.point],
                    "grippers": [{"gripper": g, **_cell_json(cell)} for g, cell in stop.grips],
                }
                for stop in self.stops
            ],
            "unfilled": [cell._asdict() for cell in self.unfilled],
            "seedlings_needed": self.seedlings_needed,
        }


def _cell_json(cell: CellRef | None) -> dict[str, Any]:
    return cell._asdict() if cell else {"tray": WASTE}


def wanted_cells(station: Station) -> list[CellRef]:
    """The target cells that enough seedlings would refill. Weak ones need a bin."""
    weak = () if station.waste is None else (CellState.WEAK,)
    return station.cells(Role.TARGET, CellState.EMPTY, *weak)


def route_of(station: Station, transfers: Sequence[Transfer]) -> tuple[Point, ...]:
    """Home, (pick, place)*, home."""
    cells = (cell for transfer in transfers for cell in transfer)
    points = (station.centre(cell) if cell else station.waste or station.home for cell in cells)
    return (station.home, *points, station.home)


def measure(
    station: Station, solver: str, objective: str, transfers: Sequence[Transfer], bound: float
) -> Plan:
    """The plan in which one gripper makes these transfers."""
    stops = route_stops(station, route_of(station, transfers))
    return _measure(station, solver, objective, transfers, stops, bound)


def measure_stops(
    station: Station, solver: str, objective: str, stops: Sequence[Stop], bound: float
) -> Plan:
    """The plan that makes these stops."""
    pairs = transfer_pairs(stops)
    transfers = [Transfer(pick.cells[0], place.grips[0].cell) for pick, place in pairs if pick]
    return _measure(station, solver, objective, transfers, stops, bound)


def _measure(
    station: Station,
    solver: str,
    objective: str,
    transfers: Sequence[Transfer],
    stops: Sequence[Stop],
    bound: float,
) -> Plan:
    """Every figure is computed from the station itself."""
    way, cycle = (station.home, *(s.point for s in stops), station.home), job_time(station, stops)
    is_whole_cycle = objective == "time" and not station.head.is_plain
    cost = cycle if is_whole_cycle else route_cost(station.gantry, objective, way)
    optimal = bound >= cost * (1 - PROOF_TOLERANCE)
    filled = {transfer.destination for transfer in transfers}
    lacking = station.cells(Role.TARGET, CellState.EMPTY, CellState.WEAK)
    supply = station.cells(Role.SUPPLY, CellState.HEALTHY)
    return Plan(
        solver=solver,
        objective=objective,
        transfers=tuple(transfers),
        route=route_of(station, transfers),
        cost=cost,
        lower_bound=cost if optimal else bound,
        optimal=optimal,
        length=route_cost(station.gantry, "distance", way),
        cycle_time=cycle,
        unfilled=tuple(cell for cell in lacking if cell not in filled),
        seedlings_needed=max(0, len(wanted_cells(station)) - len(supply)),
        stops=tuple(stops),
    )


def defer_cleared(station: Station, plan: Plan) -> Plan:
    """The plan without its refills of weak cells, so that a camera can see them cleared first.

    Those cells are then listed as unfilled. The new bound holds for the same transfers in any
    order.
    """
    kept = [
        transfer
        for transfer in plan.transfers
        if transfer.destination is None or station.state(transfer.destination) != CellState.WEAK
    ]
    if len(kept) == len(plan.transfers):
        return plan
    if station.head.is_plain:
        shorter = measure(station, plan.solver, plan.objective, kept, 0.0)
        pairs = transfer_pairs(shorter.stops)
        carried = [(pick.point, place.point) for pick, place in pairs if pick]
        bound = sum(route_cost(station.gantry, plan.objective, leg) for leg in carried)
    else:
        stops = _without(plan.stops, set(plan.transfers) - set(kept))
        shorter = measure_stops(station, plan.solver, plan.objective, stops, 0.0)
        seedlings = [source for source, to in kept if to is not None]
        plugs = [source for source, to in kept if to is None]
        cells = seedlings, [to for _, to in kept if to is not None], plugs
        bound = head_bound(station, plan.objective, *(Need(each, len(each)) for each in cells))
    return replace(shorter, lower_bound=min(bound, shorter.cost), solve_time=plan.solve_time)


def _without(stops: Sequence[Stop], refills: set[Transfer]) -> list[Stop]:
    """The stops, less these refills' parts in them."""
    seedlings, holes = {source for source, _ in refills}, {hole for _, hole in refills}
    rest = []
    for stop in stops:
        dropped = seedlings if stop.is_pick else holes
        if grips := tuple(grip for grip in stop.grips if grip.cell not in dropped):
            rest.append(replace(stop, grips=grips))
    return rest
