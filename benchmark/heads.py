"""Compares the planners for heads, and runs three heads in simulation.

It writes docs/heads-benchmark.md, and takes about ten minutes on an idle computer.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import subprocess
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from planner_stations import make_station
from reporting import machine, peak_megabytes, table

from tray_planner.planning import Plan, plan, search
from tray_planner.planning.heads.annealing import Annealer
from tray_planner.planning.heads.ga import COLD, HEAD_SETTINGS, HOT, random_schedule
from tray_planner.planning.heads.greedy import greedy
from tray_planner.planning.heads.problem import HeadProblem
from tray_planner.planning.model.formulation import Demand
from tray_planner.station import Head, Motion, Station, load_station

ROOT = Path(__file__).resolve().parents[1]
SEEDS = range(3)
# Layout, cells per tray; holes, seedlings and weak plants per tray; grippers, and cells between.
CASES = [
    ("beside", 72, 10, 60, 0, 3, 2),
    ("beside", 128, 24, 110, 0, 2, 2),
    ("beside", 128, 24, 110, 0, 8, 2),
    ("beside", 128, 26, 45, 0, 4, 2),
    ("patchy", 128, 36, 20, 0, 4, 1),
    ("beside", 128, 16, 105, 8, 4, 2),
    ("around", 128, 20, 110, 0, 5, 3),
    ("between", 200, 44, 90, 0, 6, 3),
    ("beside", 288, 45, 240, 15, 6, 3),
    ("beside", 288, 70, 250, 0, 3, 4),
    ("beside", 512, 100, 435, 0, 4, 4),
    ("beside", 512, 100, 435, 0, 8, 4),
]
# Grippers, and the plants per hour that the simulator must reach with them.
RATES = {1: 1200, 4: 2600, 8: 3600}

PAGE = """\
# Heads benchmark

`python benchmark/heads.py` writes this page; `make benchmark` runs it.
Planning times are CPU seconds on one core of {machine}.

## Simulated rates

`tray-planner run STATION --objective time --speed 1`, on the stations
`test/planning/heads/128-holes24-supply112-*`: 24 holes, blended motion, all five nodes, graded from
images. The time is the simulator's own record of the gantry's time away from home. It leaves out
looking, planning and changing trays.

{rates}

## Planners

Each solver's column is its mean cost over {seeds} seeds, in percent above the best that any run
found. The two searches without breeding get the same CPU time as `ga` took. `founders` anneals as
many schedules as `ga` starts with, each alone, as `--generations 0` does. `one annealing` spends
all the time on one. `gap` is what `ga` certifies, and `time` is its slowest run, as a share of the
job's cycle. The solver was tuned on other stations, but these showed where it was weak. All have
blended motion, and slides of 0.2 s.

{planners}

The slowest plan takes {share:.1%} of its cycle, against a target of 10%. The process that made all
of them peaked at {megabytes:.0f} MB, against a target of 300 MB.
"""


class TimedAnnealer(Annealer):
    """Its effort is CPU time, in seconds."""

    @property
    def spent(self) -> float:
        """The process's clock."""
        return time.process_time()


@dataclass
class HeadComparison:
    """`costs` are by solver, one for each seed."""

    name: str
    plans: list[Plan]
    costs: dict[str, list[float]]

    @property
    def excesses(self) -> list[float]:
        """Each solver's, in percent."""
        best = min(min(costs) for costs in self.costs.values())
        return [100 * (mean(costs) / best - 1) for costs in self.costs.values()]

    @property
    def share(self) -> float:
        """The slowest planning, over the job's own time."""
        return max(each.solve_time / each.cycle_time for each in self.plans)


def station_of(case: tuple[str, int, int, int, int, int, int], seed: int) -> Station:
    layout, cells, holes, seedlings, weak, grippers, apart = case
    station = make_station(layout, cells, holes, seedlings, seed, weak, (0.33, 0) if weak else None)
    offsets = tuple((0.0, n * apart * station.trays[0].pitch[1]) for n in range(grippers))
    return replace(station, motion=Motion.BLENDED, head=Head(offsets, slide_time=0.2))


def annealed(station: Station, founders: int, seconds: float, seed: int) -> float:
    """The best cost of so many separate annealings, within this time for everything."""
    deadline = time.process_time() + seconds
    problem = HeadProblem(station, "time", Demand.of(station))
    start, costs = greedy(problem), []
    stop_cost = start.cost / len(start.visits)
    annealer = TimedAnnealer(problem, random.Random(seed), stop_cost, lambda: True, lambda _: None)
    for left in range(founders, 0, -1):
        founder = random_schedule(problem, annealer) if costs else start
        share = (deadline - time.process_time()) / left
        costs.append(annealer.anneal(founder, share, HOT, COLD).cost)
    return min(costs)


def compare(case: tuple[str, int, int, int, int, int, int], number: int) -> HeadComparison:
    station = station_of(case, 100 + number)
    plans = [plan(station, seed=seed) for seed in SEEDS]
    costs = {"greedy": [plan(station, "greedy").cost]}
    for name, founders in (("founders", HEAD_SETTINGS.population), ("one annealing", 1)):
        costs[name] = [annealed(station, founders, p.solve_time, n) for n, p in enumerate(plans)]
    costs["ga"] = [each.cost for each in plans]
    notes = [f"{plans[0].discarded} discards"] * bool(case[4])
    notes += ["short supply"] * bool(plans[0].seedlings_needed)
    name = ", ".join([f"{case[0]} {case[1]}", f"{case[5]} grippers", *notes])
    result = HeadComparison(name, plans, costs)
    print(name, *(f"{x:.2f}" for x in result.excesses), f"{result.share:.1%}", file=sys.stderr)
    return result


def planner_table(comparisons: list[HeadComparison]) -> str:
    rows = [
        (
            each.name,
            each.plans[0].filled,
            f"{min(p.cycle_time for p in each.plans):.1f}",
            *(f"{excess:.2f}" for excess in each.excesses),
            f"{100 * mean(p.gap for p in each.plans):.1f}",
            f"{each.share:.1%}",
        )
        for each in comparisons
    ]
    means = (mean(column) for column in zip(*(each.excesses for each in comparisons), strict=True))
    rows.append(("**mean**", "", "", *(f"**{value:.2f}**" for value in means), "", ""))
    return table(("station", "holes", "cycle (s)", *comparisons[0].costs, "gap (%)", "time"), rows)


def simulated(grippers: int) -> tuple[tuple[object, ...], bool]:
    """A row of the table, and whether the targets are met."""
    path = ROOT / f"test/planning/heads/128-holes24-supply112-grippers{grippers}.yaml"
    command = [sys.executable, "-m", "tray_planner.cli", "run", str(path), "--json"]
    run = subprocess.run([*command, "--objective", "time", "--speed", "1"], capture_output=True)
    record, planned = json.loads(run.stdout), plan(load_station(path), objective="time").cycle_time
    seconds, violations = record["cycle_time_s"], len(record["violations"])
    rate, error = 3600 * record["filled"] / seconds, planned / seconds - 1
    row = (
        grippers,
        record["filled"],
        violations,
        f"{seconds:.1f}",
        f"{planned:.1f}",
        f"{error:+.1%}",
    )
    is_met = not run.returncode and rate >= RATES[grippers] and abs(error) <= 0.05
    return (*row, f"{rate:,.0f}", f"{RATES[grippers]:,}"), is_met


def main() -> int:
    """Exits 1 if a target is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=ROOT / "docs", metavar="FOLDER")
    folder = parser.parse_args().output
    search.clock = time.process_time
    comparisons = [compare(case, number) for number, case in enumerate(CASES)]
    share, megabytes = max(each.share for each in comparisons), peak_megabytes(os.getpid())
    rows, met = zip(*map(simulated, RATES), strict=True)
    head = "grippers", "filled", "violations", "record (s)", "plan (s)", "plan's error"
    page = PAGE.format(
        machine=machine("NumPy", "SciPy"),
        rates=table((*head, "plants per hour", "target"), rows),
        seeds=len(SEEDS),
        planners=planner_table(comparisons),
        share=share,
        megabytes=megabytes,
    )
    (folder / "heads-benchmark.md").write_text(page)
    print(page)
    return int(not all(met) or share >= 0.1 or megabytes >= 300)


if __name__ == "__main__":
    sys.exit(main())
