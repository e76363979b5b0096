"""A plan in words, as `tray-planner plan` prints it."""

from __future__ import annotations

import textwrap
from itertools import groupby

from tray_planner.planning import Plan, plan
from tray_planner.station import WASTE, CellRef, CellState, Role, Station

WIDTH = 100
LABEL_WIDTH = 13


def summary(station: Station, result: Plan) -> str:
    """The plan as a table for the terminal."""
    rows = _route_rows(station, result) if result.transfers else [("Transfers", "none")]
    rows += _shortfall_rows(station, result)
    return "\n".join(
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=label.ljust(LABEL_WIDTH),
            subsequent_indent=" " * LABEL_WIDTH,
            break_on_hyphens=False,
        )
        for label, text in rows
    )


def paper_notation(station: Station, result: Plan) -> str:
    """Home is 0 and target cells are negative. A tray is named if another has the same role."""
    roles = [tray.role for tray in station.trays]

    def written(cell: CellRef | None) -> str:
        if cell is None:
            return WASTE
        role = station.tray(cell.tray).role
        sign = "-" if role == Role.TARGET else ""
        return f"{sign}{cell.tray}:{cell.cell}" if roles.count(role) > 1 else f"{sign}{cell.cell}"

    stops = (written(cell) for transfer in result.transfers for cell in transfer)
    return f"({', '.join(('0', *stops, '0'))})"


def cost_text(objective: str, cost: float) -> str:
    """A cost with its unit, which is millimetres or seconds."""
    return f"{1000 * cost:.3f} mm" if objective == "distance" else f"{cost:.3f} s"


def certificate(result: Plan) -> str:
    """How near the optimum the plan is proved to be, in words."""
    if result.optimal:
        return "proved optimal"
    return f"within {max(result.gap, 1e-5):.3%} of the optimum"


def _route_rows(station: Station, result: Plan) -> list[tuple[str, str]]:
    objective = result.objective
    solver, name = ("greedy", "greedy") if station.head.has_slides else ("fixed", "fixed order")
    baseline = plan(station, solver, objective, time_limit=0).cost
    saving = 1 - result.cost / baseline if baseline else 0.0
    rows = [
        ("Transfers", f"{result.filled} to fill, {result.discarded} to discard"),
        *_stop_rows(station, result),
        ("Length", cost_text("distance", result.length)),
    ]
    if objective == "time" and station.head.is_plain:
        rows.append(("Travel time", cost_text(objective, result.cost)))
    return [
        *rows,
        ("Lower bound", f"{cost_text(objective, result.lower_bound)}: {certificate(result)}"),
        ("Saving", f"{saving:.1%} against {name} ({cost_text(objective, baseline)})"),
        ("Cycle time", f"{result.cycle_time:.1f} s, {result.plants_per_hour:.0f} plants per hour"),
        ("Solver", f"{result.solver}, least {objective}, in {result.solve_time:.3f} s"),
    ]


def _stop_rows(station: Station, result: Plan) -> list[tuple[str, str]]:
    """For a head, a line for each run of picks, places or discards. + joins a stop's cells."""
    if not station.head.has_slides:
        return [("Route", paper_notation(station, result))]
    rows = [("Stops", str(len(result.stops)))]
    for action, stops in groupby(result.stops, lambda stop: stop.action):
        cells = ("+".join(f"{t}:{n}" for t, n in stop.cells) or WASTE for stop in stops)
        rows.append((f"  {action.value}", ", ".join(cells)))
    return rows


def _shortfall_rows(station: Station, result: Plan) -> list[tuple[str, str]]:
    rows = []
    if result.unfilled:
        rows.append(("Unfilled", _by_tray(list(result.unfilled))))
    if result.seedlings_needed:
        rows.append(("", f"The supply is short by {result.seedlings_needed}."))
    if station.waste is None and station.cells(Role.TARGET, CellState.WEAK):
        rows.append(("", "Weak plants stay, as the station has no bin (waste_mm)."))
    if unknown := station.cells(Role.TARGET, CellState.UNKNOWN):
        rows.append(("Unknown", _by_tray(unknown)))
    return rows


def _by_tray(cells: list[CellRef]) -> str:
    numbers: dict[str, list[str]] = {}
    for tray, cell in cells:
        numbers.setdefault(tray, []).append(str(cell))
    return "; ".join(f"{tray}: {', '.join(listed)}" for tray, listed in numbers.items())
