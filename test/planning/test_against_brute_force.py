"""On small random stations: the plan is legal, the bound is valid, and `optimal` is true."""

from random import Random

import pytest

from support.plans import brute_force, check_legal, random_station
from tray_planner.planning import OBJECTIVES, SOLVERS, plan
from tray_planner.planning.bounds import assignment as bounds


def small_job(seed):
    """A third each: no bin, a bin for weak plants, and a bin for empty cells too."""
    rng = Random(seed)
    waste = (rng.uniform(0, 1), rng.uniform(-0.2, 0.7)) if seed % 3 else None
    empty = rng.randint(0, 3 if waste else 6)
    weak, seedlings = rng.randint(0, 5 - empty if waste else 2), rng.randint(1, 6)
    station = random_station(rng, empty, weak, seedlings, waste=waste, clear_empty=seed % 3 == 2)
    return station, rng.choice(OBJECTIVES)


@pytest.mark.parametrize("seed", range(90))
def test_every_solver_is_legal_and_honest(seed):
    station, objective = small_job(seed)
    optimum = brute_force(station, objective)
    for solver in SOLVERS:
        settings = {"generations": 5} if solver == "paper-ga" else {}
        result = plan(station, solver, objective, seed, **settings)
        check_legal(station, result)
        assert result.lower_bound <= optimum + 1e-9 <= result.cost + 2e-9
        if result.optimal or solver == "ga":
            assert result.cost == pytest.approx(optimum, abs=1e-8)
        if solver == "ga" and not (result.discarded and result.seedlings_needed):
            assert result.optimal


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_bounds_for_huge_or_hurried_jobs_are_valid(seed, monkeypatch):
    monkeypatch.setattr(bounds, "MAX_STEPS", 0)
    monkeypatch.setattr(bounds, "SAMPLED_ROWS", 2 + seed % 5)
    station, objective = small_job(seed)
    optimum = brute_force(station, objective)
    for time_limit in (0, None):
        assert plan(station, "fixed", objective, 0, time_limit).lower_bound <= optimum + 1e-9
