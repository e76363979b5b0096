"""`plan`: checks the options, runs a solver, and measures what it found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from numbers import Real

from tray_planner.planning.baselines import fixed_order, nearest_next
from tray_planner.planning.bounds import bound_by_assignment
from tray_planner.planning.costs import OBJECTIVES
from tray_planner.planning.ga import GA_SETTINGS, evolve
from tray_planner.planning.job import job_for
from tray_planner.planning.paper_ga import PAPER_SETTINGS, evolve_as_in_paper
from tray_planner.planning.result import Plan, measure
from tray_planner.planning.search import Search, check_whole
from tray_planner.station import InputError, Station

_GENETIC = {"ga": (evolve, GA_SETTINGS), "paper-ga": (evolve_as_in_paper, PAPER_SETTINGS)}
_RULES = {"greedy": nearest_next, "fixed": fixed_order}

SOLVERS = (*_GENETIC, *_RULES)


def plan(
    station: Station,
    solver: str = "ga",
    objective: str = "distance",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    cancelled: Callable[[], bool] | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
) -> Plan:
    """Plan the refill of a station. The same arguments give the same plan, unless it is cut short.

    After `time_limit` seconds, or once `cancelled()` is true, the best legal plan so far is
    returned. The last four arguments replace the settings of `ga` or `paper-ga`.
    Raises InputError for an option that makes no sense.
    """
    search = Search(time_limit, cancelled)
    given: dict[str, float | None] = {
        "population": population,
        "generations": generations,
        "crossover_rate": crossover_rate,
        "mutation_rate": mutation_rate,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    _check_options(solver, objective, seed, time_limit)
    if solver in _GENETIC:
        run, defaults = _GENETIC[solver]
        settings = replace(defaults, **changes)  # type: ignore[arg-type]
    elif changes:
        raise InputError(f"{', '.join(changes)}: only ga and paper-ga take this, not {solver}")

    job = job_for(station, objective)
    problem = job.problem
    if solver in _GENETIC and problem.refills:
        run(problem, search, settings, int(seed))
    else:
        tour = _RULES.get(solver, fixed_order)(problem)
        search.offer(tour, problem.cost(tour))
    search.record()
    if solver != "ga" and problem.refills:
        bound_by_assignment(problem, search)

    result = measure(station, solver, objective, job.transfers(search.best), search.bound)
    return replace(result, solve_time=search.elapsed(), history=tuple(search.history))


def _check_options(solver: str, objective: str, seed: int, time_limit: float | None) -> None:
    for name, value, choices in (("solver", solver, SOLVERS), ("objective", objective, OBJECTIVES)):
        if value not in choices:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    check_whole("seed", seed, 0)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time limit must be 0 or more seconds, not {time_limit!r}")
