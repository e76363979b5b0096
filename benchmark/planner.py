"""Compares the solvers on seeded stations, and writes docs/planner-benchmark.md and .png.

Needs OR-Tools, and about six minutes of one core.
"""

from __future__ import annotations

import argparse
import os
import resource
import sys
import time
from pathlib import Path
from statistics import mean, median

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from planner_report import RIVAL_TIME, Comparison, write_report
from planner_rivals import or_tools, restarts
from planner_stations import make_station

from tray_planner.planning import SOLVERS, Plan, plan, search
from tray_planner.station import CellState, Station

SEEDS = range(5)
BIN = (0.33, 0.0)
LARGEST = ("beside", 2048, 1000, 2000, 0, "distance")
# Layout, cells per tray; holes, seedlings and weak plants per tray; the objective.
CASES = [
    ("beside", 50, 4, 36, 0, "distance"),
    ("beside", 50, 8, 41, 0, "distance"),
    ("between", 50, 8, 20, 0, "time"),
    ("behind", 72, 12, 40, 0, "distance"),
    ("around", 72, 7, 50, 0, "distance"),
    ("beside", 128, 30, 14, 0, "distance"),
    ("patchy", 128, 22, 100, 0, "time"),
    ("beside", 128, 26, 110, 0, "distance"),
    ("between", 128, 30, 100, 0, "distance"),
    ("around", 128, 20, 105, 0, "time"),
    ("beside", 288, 58, 245, 0, "distance"),
    ("between", 288, 60, 120, 0, "time"),
    ("patchy", 288, 70, 200, 0, "distance"),
    ("around", 288, 45, 240, 0, "distance"),
    ("beside", 512, 100, 435, 0, "distance"),
    ("beside", 512, 100, 435, 0, "time"),
    ("beside", 72, 6, 50, 4, "distance"),
    ("beside", 128, 10, 15, 10, "distance"),
    ("beside", 128, 14, 100, 8, "time"),
    ("between", 128, 12, 60, 9, "distance"),
    ("around", 288, 20, 240, 15, "time"),
    ("beside", 288, 50, 240, 25, "distance"),
]
PAPER_TRIALS = {4: 36, 5: 42, 6: 39, 7: 43, 8: 41}  # holes: seedlings

Case = tuple[str, int, int, int, int, str]


def station_of(case: Case, seed: int) -> Station:
    layout, cells, holes, seedlings, weak, _ = case
    return make_station(layout, cells, holes, seedlings, seed, weak, BIN if weak else None)


def compare(case: Case, station_seed: int, seeds: range) -> Comparison:
    station, objective = station_of(case, station_seed), case[-1]
    ours = [plan(station, "ga", objective, seed) for seed in seeds]
    papers = [plan(station, "paper-ga", objective, seed) for seed in seeds]
    seconds = ours[0].solve_time
    costs = {
        "fixed": plan(station, "fixed", objective).cost,
        "paper-ga": papers[0].cost,
        "greedy": plan(station, "greedy", objective).cost,
        "restarts": restarts(station, objective, seconds),
        "OR-Tools": or_tools(station, objective, RIVAL_TIME * seconds),
        "no breeding": plan(station, "ga", objective, generations=0).cost,
        "ga": ours[0].cost,
    }
    name = f"{case[0]} {case[1]}, {objective}"
    result = Comparison(name, costs, ours, median(map(catch_up_share, ours, papers)))
    print(
        f"{name}: {result.transfers} transfers in {result.seconds:.3f} s, OR-Tools "
        f"{costs['OR-Tools'] / costs['ga'] - 1:+.4%}, catch-up {result.catch_up_share:.3f}",
        file=sys.stderr,
    )
    return result


def catch_up_share(ours: Plan, paper: Plan) -> float:
    """How much of the time of `paper-ga` it takes `ga` to reach its final cost."""
    reached = (step.seconds for step in ours.history if step.cost <= paper.cost + 1e-9)
    return next(reached, float("inf")) / paper.solve_time


def paper_experiment() -> dict[int, dict[str, float]]:
    """Per number of holes and solver, the mean length over five random 50-cell stations."""
    return {
        holes: {
            solver: mean(
                plan(make_station("beside", 50, holes, seedlings, seed), solver).length
                for seed in SEEDS
            )
            for solver in SOLVERS
        }
        for holes, seedlings in PAPER_TRIALS.items()
    }


def line_run(solver: str) -> list[Plan]:
    """Eight targets with 15 holes each use up one supply tray of 120 seedlings."""
    supply, plans = make_station("beside", 128, 15, 120, 0).trays[1], []
    for seed in range(8):
        station = make_station("beside", 128, 15, 120, seed)
        station = station.with_trays((station.trays[0], supply))
        plans.append(plan(station, solver))
        supply = supply.with_cells({t.source.cell: CellState.EMPTY for t in plans[-1].transfers})
    return plans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    docs = Path(__file__).resolve().parents[1] / "docs"
    parser.add_argument("--output", type=Path, default=docs, metavar="FOLDER")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)

    # All solvers are timed in CPU seconds, so that other programs disturb them less.
    search.clock = time.process_time

    # First, while the process's peak memory is still that of the planner alone.
    plan(station_of(LARGEST, 0))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)

    comparisons = [compare(case, seed, SEEDS) for seed, case in enumerate(CASES, 1)]
    comparisons.append(compare(LARGEST, 0, range(1)))
    line = {solver: line_run(solver) for solver in SOLVERS}
    print(write_report(folder, comparisons, megabytes, paper_experiment(), line))


if __name__ == "__main__":
    main()
