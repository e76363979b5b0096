"""A plan in words, as `tray-planner plan` prints it."""

from __future__ import annotations

import textwrap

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
    fixed = plan(station, "fixed", objective, time_limit=0).cost
    saving = 1 - result.cost / fixed if fixed else 0.0
    rows = [
        ("Transfers", f"{result.filled} to fill, {result.discarded} to discard"),
        ("Route", paper_notation(station, result)),
        ("Length", cost_text("distance", result.length)),
    ]
    if objective == "time":
        rows.append(("Travel time", cost_text(objective, result.cost)))
    return [
        *rows,
        ("Lower bound", f"{cost_text(objective, result.lower_bound)}: {certificate(result)}"),
        ("Saving", f"{saving:.1%} against fixed order ({cost_text(objective, fixed)})"),
        ("Cycle time", f"{result.cycle_time:.1f} s, {result.plants_per_hour:.0f} plants per hour"),
        ("Solver", f"{result.solver}, least {objective}, in {result.solve_time:.3f} s"),
    ]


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
