"""Writes the planner benchmark's page and plot."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from reporting import machine, table

from tray_planner.planning import Plan

RIVAL_TIME = 20  # OR-Tools gets this many times the time of ga
PAPER_LENGTHS = {4: 2914, 5: 3340, 6: 3824, 7: 4249, 8: 4851}
FLOOR = 1e-4  # percent; where the plot shows a cost that equals the best

PAGE = """\
# Planner benchmark

`python benchmark/planner.py` writes this page and its plot; `make benchmark` runs it.
Times are CPU seconds on one core of {machine}.

![Each solver's excess over the best route, and the time of ga](planner-benchmark.png)

## Targets

{targets}

## Solvers

Each solver's column is its cost above the best route that any run found, in percent, at seed 0.
`restarts` is the local search of `ga` with random restarts, for as long as `ga` took.
`no breeding` is `ga` with `--generations 0`: its linear program and local search alone. OR-Tools
runs guided local search from the greedy route for {rival_time} times as long. `gap` is what `ga`
certifies, and `time` its slowest of five seeds (one for the largest station).

A station's name gives its layout and the cells per tray. The supply is `beside` or `behind` the
target; the target is `between` two supplies; or two targets lie `around` one supply. `patchy` is
`beside` with the holes in clumps.

{solvers}

## The paper's experiment

Mean length in mm over five random 50-cell stations. The paper does not list its trays, so only the
trend can be compared with its column.

{paper}

## A line run

Eight 128-cell targets with 15 holes each use up one supply tray of 120 seedlings. Every seedling is
fetched in the end, so the near ones that shorten the first routes are missing from the last.

{line}
"""


@dataclass(frozen=True)
class Comparison:
    """One station. `plans` are those of ga, one per seed."""

    name: str
    costs: dict[str, float]
    plans: list[Plan]
    catch_up_share: float

    @property
    def transfers(self) -> int:
        return len(self.plans[0].transfers)

    @property
    def seconds(self) -> float:
        return max(plan.solve_time for plan in self.plans)

    def excess(self, solver: str) -> float:
        best = min(*self.costs.values(), *(plan.cost for plan in self.plans))
        return 100 * (self.costs[solver] / best - 1)


def write_report(
    folder: Path,
    comparisons: list[Comparison],
    megabytes: float,
    paper: dict[int, dict[str, float]],
    line: dict[str, list[Plan]],
) -> str:
    page = PAGE.format(
        machine=machine("NumPy", "SciPy", "ortools"),
        rival_time=RIVAL_TIME,
        targets=_targets(comparisons, megabytes),
        solvers=_solvers(comparisons),
        paper=_paper(paper),
        line=_line(line),
    )
    (folder / "planner-benchmark.md").write_text(page)
    _plot(folder / "planner-benchmark.png", comparisons)
    return page


def _targets(comparisons: list[Comparison], megabytes: float) -> str:
    def slowest(most: int) -> float:
        return max(c.seconds for c in comparisons if c.transfers <= most)

    beaten = sum(c.costs["OR-Tools"] < c.costs["ga"] - 1e-9 for c in comparisons)
    gaps = [100 * c.plans[0].gap for c in comparisons]
    share = max(c.catch_up_share for c in comparisons)
    rows = [
        ("time up to 30 transfers (s)", slowest(30), 0.25),
        ("time up to 100 transfers (s)", slowest(100), 1),
        ("time for 1,000 holes and 2,000 seedlings (s)", slowest(1000), 15),
        ("peak memory of that process (MB)", megabytes, 500),
        ("stations where OR-Tools finds a cheaper route", beaten, 0),
        ("time to reach the final cost of `paper-ga`, over its time (worst station)", share, 0.1),
        ("certified gap, median (%)", median(gaps), 0.1),
        ("certified gap, worst (%)", max(gaps), 2),
    ]
    return table(
        ("`ga` at default settings", "measured", "at most", "met"),
        (
            (text, f"{got:.3g}", most, "yes" if got <= most else "**no**")
            for text, got, most in rows
        ),
    )


def _solvers(comparisons: list[Comparison]) -> str:
    solvers, rows = list(comparisons[0].costs), []
    for c in comparisons:
        plan = c.plans[0]
        notes = [f"{plan.discarded} discards"] * bool(plan.discarded)
        notes += ["short supply"] * bool(plan.seedlings_needed)
        gap = "proved" if plan.optimal else f"{100 * plan.gap:.3f}"
        excesses = (f"{c.excess(solver):.3f}" for solver in solvers)
        rows.append((", ".join((c.name, *notes)), c.transfers, *excesses, gap, f"{c.seconds:.3f}"))
    means = (f"**{mean(c.excess(solver) for c in comparisons):.3f}**" for solver in solvers)
    rows.append(("**mean**", "", *means, "", ""))
    return table(("station", "transfers", *solvers, "gap (%)", "time (s)"), rows)


def _paper(lengths: dict[int, dict[str, float]]) -> str:
    rows = (
        (holes, PAPER_LENGTHS[holes], *(f"{1000 * length:.0f}" for length in row.values()))
        for holes, row in lengths.items()
    )
    return table(("holes", "the paper", *lengths[4]), rows)


def _line(line: dict[str, list[Plan]]) -> str:
    def saving(solver: str, figure: str, part: slice = slice(None)) -> str:
        ours, fixed = (sum(getattr(p, figure) for p in line[s][part]) for s in (solver, "fixed"))
        return f"{1 - ours / fixed:.1%}"

    rows = (
        (
            solver,
            f"{sum(plan.length for plan in plans):.2f}",
            saving(solver, "length"),
            saving(solver, "length", slice(1)),
            saving(solver, "cycle_time"),
        )
        for solver, plans in line.items()
    )
    return table(("solver", "length (m)", "saved", "on the first target", "cycle time saved"), rows)


def _plot(path: Path, comparisons: list[Comparison]) -> None:
    from matplotlib.figure import Figure

    figure = Figure((11, 4.2), 110, layout="constrained")
    quality, speed = figure.subplots(1, 2, width_ratios=(3, 2))
    solvers = list(comparisons[0].costs)
    for row, solver in enumerate(solvers):
        spread = [row + 0.6 * (n / len(comparisons) - 0.5) for n in range(len(comparisons))]
        quality.scatter([max(c.excess(solver), FLOOR) for c in comparisons], spread, s=16)
    quality.set_yticks(range(len(solvers)), solvers)
    quality.set(xscale="log", xlabel="cost above the best route (%)", title="One dot per station")
    quality.set_xticks([FLOOR, 1e-3, 0.01, 0.1, 1, 10, 100], [0, 0.001, 0.01, 0.1, 1, 10, 100])
    quality.invert_yaxis()

    for label, discards in (("refills only", False), ("with discards", True)):
        shown = [c for c in comparisons if bool(c.plans[0].discarded) == discards]
        speed.scatter([c.transfers for c in shown], [c.seconds for c in shown], s=16, label=label)
    speed.scatter([30, 100, 1000], [0.25, 1, 15], s=200, c="black", marker="_", label="target")
    speed.set(xscale="log", yscale="log", xlabel="transfers", ylabel="seconds", title="Time of ga")
    speed.legend(frameon=False)
    for axes in (quality, speed):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.savefig(path)
