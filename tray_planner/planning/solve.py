"""`plan`: checks the options, runs a solver, and measures what it found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from numbers import Real

from tray_planner.planning.bounds.assignment import bound_by_assignment
from tray_planner.planning.model.costs import OBJECTIVES
from tray_planner.planning.model.formulation import formulate
from tray_planner.planning.result import Plan, measure
from tray_planner.planning.search import Search
from tray_planner.planning.solvers import GENETIC, RULES, rule
from tray_planner.planning.solvers.settings import check_whole
from tray_planner.station import InputError, Station

SOLVERS = (*GENETIC, *RULES)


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
    if solver in GENETIC:
        run, defaults = GENETIC[solver]
        settings = replace(defaults, **changes)  # type: ignore[arg-type]
    elif changes:
        raise InputError(f"{', '.join(changes)}: only ga and paper-ga take this, not {solver}")

    formulation = formulate(station, objective)
    problem = formulation.problem
    if solver in GENETIC and problem.refills:
        run(problem, search, settings, int(seed))
    else:
        tour = rule(solver if problem.refills else "fixed")(problem)
        search.offer(tour, problem.cost(tour))
    search.record()
    if solver != "ga" and problem.refills:
        bound_by_assignment(problem, search)

    result = measure(station, solver, objective, formulation.transfers(search.best), search.bound)
    return replace(result, solve_time=search.elapsed(), history=tuple(search.history))


def _check_options(solver: str, objective: str, seed: int, time_limit: float | None) -> None:
    for name, value, choices in (("solver", solver, SOLVERS), ("objective", objective, OBJECTIVES)):
        if value not in choices:
            raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    check_whole("seed", seed, 0)
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit >= 0):
        raise InputError(f"time limit must be 0 or more seconds, not {time_limit!r}")
