"""The pictures of `plan --plot` and `run --plot`."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tray_planner.cli.output import drawing
from tray_planner.cli.output.plan_summary import certificate, cost_text
from tray_planner.job import Stop, route_stops
from tray_planner.job.stops import transfer_pairs
from tray_planner.planning import Plan
from tray_planner.planning.model.costs import route_cost
from tray_planner.station import CellState, InputError, Point, Role, Station
from tray_planner.station.files.disk import write_atomically

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
DPI = 130


def picture_format(path: Path) -> str:
    """The format that a file's name asks for. Raises InputError if it cannot be drawn."""
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in .{', .'.join(FORMATS)}")
    return suffix


def save_plan_plot(path: Path, station: Station, plan: Plan) -> None:
    """The trays with the numbered route, beside the convergence curve."""
    figure = Figure((12.5, 6.6), DPI)
    trays, curve = figure.add_axes((0.01, 0.08, 0.6, 0.83)), figure.add_axes((0.69, 0.2, 0.28, 0.6))
    drawing.draw_station(trays, station, faded=bool(plan.transfers))
    drawing.draw_jobs(trays, station, [plan.stops])
    cost = cost_text(plan.objective, plan.cost)
    _heading(figure, 0.31, f"Route by {plan.solver}", f"{cost}, {certificate(plan)}")
    _heading(figure, 0.83, "Convergence", f"solved in {plan.solve_time:.3f} s")
    _draw_convergence(curve, plan)
    _save(figure, path, drawing.legend_entries(station))


def save_run_picture(
    path: Path, before: Station, after: Station, routes: Sequence[Sequence[Point]]
) -> None:
    """`save_jobs_picture`, for routes of home, (pick, place)*, home."""
    save_jobs_picture(path, before, after, [route_stops(before, route) for route in routes])


def save_jobs_picture(
    path: Path, before: Station, after: Station, jobs: Sequence[Sequence[Stop]]
) -> None:
    """Three views: the trays before, the jobs that were run, and the trays after."""
    lacking = before.cells(Role.TARGET, CellState.EMPTY, CellState.WEAK)
    planted = [cell for cell in lacking if after.state(cell) == CellState.HEALTHY]
    left = len(after.cells(Role.TARGET, CellState.EMPTY, CellState.WEAK))
    count = sum(len(transfer_pairs(stops)) for stops in jobs)
    routes = ([before.home, *(stop.point for stop in stops), before.home] for stops in jobs)
    length = sum(route_cost(before.gantry, "distance", route) for route in routes)

    corners = [corner for tray in before.trays for corner in tray.corners()]
    width, height = np.ptp([before.home, before.waste or before.home, *corners], axis=0)
    tall = 4.6 * float(np.clip(height / width, 0.4, 1.5)) + 1.2
    figure = Figure((14, tall), DPI)
    panels = [figure.add_axes((n / 3, 0.45 / tall, 1 / 3, 1 - 1.2 / tall)) for n in range(3)]
    drawing.draw_station(panels[0], before)
    drawing.draw_station(panels[1], before, faded=True)
    drawing.draw_jobs(panels[1], before, jobs)
    drawing.draw_station(panels[2], after, planted)
    _heading(figure, 1 / 6, "Before", f"{_count(len(lacking), 'cell')} to refill")
    _heading(figure, 3 / 6, "Route", f"{_count(count, 'transfer')}, {length:.1f} m")
    _heading(figure, 5 / 6, "After", f"{len(planted)} refilled, {left or 'none'} left")
    _save(figure, path, drawing.legend_entries(before, planted=True))


def _draw_convergence(axes: Axes, plan: Plan) -> None:
    scale, unit = (1000, "mm") if plan.objective == "distance" else (1, "s")
    # `ga` does most of its work while it founds its population, which generations would hide.
    by_generation = plan.solver == "paper-ga"
    steps = [step.generation if by_generation else 1000 * step.seconds for step in plan.history]
    costs = [scale * step.cost for step in plan.history]
    axes.step(steps, costs, ".-", where="post", color=drawing.REFILL, label="best route")
    bound = [scale * plan.lower_bound] * 2
    axes.plot([0, steps[-1]], bound, "--", color=drawing.FAINT, lw=1, label="lower bound")
    axes.set_xlabel("generation" if by_generation else "search time (ms)")
    axes.set_ylabel(f"{plan.objective} ({unit})")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=by_generation))
    axes.ticklabel_format(useOffset=False)
    axes.set_xlim(left=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _heading(figure: Figure, x: float, title: str, detail: str) -> None:
    inch = 1 / figure.get_figheight()
    figure.text(x, 1 - 0.32 * inch, title, ha="center", size=15, weight="bold", color=drawing.INK)
    figure.text(x, 1 - 0.55 * inch, detail, ha="center", size=11, color=drawing.FAINT)


def _save(figure: Figure, path: Path, legend: list[Line2D]) -> None:
    figure.legend(handles=legend, loc="lower center", ncols=len(legend), frameon=False)
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a tray named in another script
        figure.savefig(picture, format=picture_format(path), facecolor=drawing.PAPER)
    write_atomically(path, picture.getvalue())
