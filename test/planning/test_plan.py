"""`plan` as its callers see it."""

from itertools import count
from random import Random

import pytest

from support.plans import check_legal, random_station
from support.stations import paper_station, small_station
from tray_planner import InputError
from tray_planner.planning import SOLVERS, defer_cleared, plan
from tray_planner.planning.model import formulation

BIN = (0.33, 0.0)


def cells(result):
    return [(source.cell, to and to.cell) for source, to in result.transfers]


def mixed_station(seed=1):
    return random_station(Random(seed), 9, 5, 20, side=6, waste=BIN)


def test_fixed_goes_by_ascending_cell_number():
    assert cells(plan(paper_station(), "fixed")) == [(11, 23), (12, 27), (13, 30), (14, 35)]


def test_greedy_takes_the_nearest_next():
    assert cells(plan(small_station("..o", "ooo"), "greedy")) == [(1, 2), (2, 1)]
    assert plan(paper_station(), "greedy").cost == pytest.approx(3.1029709811)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("target", "supply", "unfilled"), [("oo?", "ooo", 0), (".wo", "w?.", 2)])
def test_nothing_moves_without_holes_or_seedlings(solver, target, supply, unfilled):
    result = plan(small_station(target, supply, waste=BIN), solver)
    assert (result.transfers, result.cost, result.cycle_time) == ((), 0, 0)
    assert (result.optimal, result.gap, result.plants_per_hour) == (True, 0, 0)
    assert len(result.unfilled) == result.seedlings_needed == unfilled


def test_without_a_bin_weak_cells_stay_and_need_no_seedling():
    result = plan(small_station("w.", "o."))
    assert (cells(result), result.unfilled, result.seedlings_needed) == ([(1, 2)], (("A", 1),), 0)


def test_a_short_supply_fills_the_nearest_holes():
    assert {to for _, to in cells(plan(small_station(".....", "oo...")))} == {4, 5}


def test_deferring_keeps_the_discards_and_leaves_their_cells_unfilled():
    station = small_station("w.w", "ooo", waste=BIN)
    result = defer_cleared(station, plan(station))
    assert (result.discarded, result.filled, result.unfilled) == (2, 1, (("A", 1), ("A", 3)))
    assert 0 < result.lower_bound <= result.cost
    assert not result.optimal


@pytest.mark.parametrize("solver", ["ga", "paper-ga"])
def test_a_seed_gives_the_same_plan_and_the_same_search(solver):
    first, second = (plan(mixed_station(), solver, seed=7, generations=20) for _ in range(2))
    assert first == second
    assert [step.cost for step in first.history] == [step.cost for step in second.history]
    assert first.history[-1].cost == pytest.approx(first.cost)


def test_another_seed_searches_elsewhere():
    first, second = (plan(mixed_station(), "paper-ga", seed=s, generations=3) for s in (0, 1))
    assert first.transfers != second.transfers


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_time_still_gives_a_legal_plan(solver):
    result = plan(mixed_station(), solver, time_limit=0)
    check_legal(mixed_station(), result)
    assert result.history[-1].generation == 0


@pytest.mark.parametrize("solver", ["ga", "paper-ga"])
@pytest.mark.parametrize("after", [1, 5, 30, 100])
@pytest.mark.parametrize("counts", [(9, 5, 20), (30, 0, 12)])
def test_a_cancelled_search_ends_at_once_with_a_legal_plan(solver, after, counts):
    station, polls = random_station(Random(2), *counts, side=6, waste=BIN), count()
    result = plan(station, solver, generations=10**6, cancelled=lambda: next(polls) >= after)
    check_legal(station, result)
    assert next(polls) < after + 20


@pytest.mark.parametrize("options", [{}, {"waste": BIN}])
def test_a_long_tour_is_legal_and_certified(options):
    station, polls = random_station(Random(3), 330, 30, 390, side=20, **options), count()
    result = plan(station, cancelled=lambda: next(polls) > 60)
    check_legal(station, result)
    assert result.cost < plan(station, "greedy", time_limit=0).cost
    assert result.gap < 0.1


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"solver": "best"}, "unknown solver 'best'"),
        ({"objective": "energy"}, "unknown objective"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"population": 1}, "population"),
        ({"generations": -1}, "generations"),
        ({"mutation_rate": 1.1}, "mutation_rate"),
        ({"solver": "greedy", "population": 9}, "only ga and paper-ga"),
    ],
)
def test_bad_options_are_named(options, text):
    with pytest.raises(InputError, match=text):
        plan(paper_station(), **options)


def test_a_job_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(formulation, "MAX_PAIRS", 100)
    with pytest.raises(InputError, match="4 holes with 36 seedlings are too many"):
        plan(paper_station())
