"""Proves small jobs, by trying every order of transfers that could still win."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.bounds.pricing import base_costs
from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.links import tour_of
from tray_planner.planning.model.problem import HOME, TOLERANCE, Ints, Problem
from tray_planner.planning.search import Search

MAX_TRANSFERS = 14
ALWAYS_PROVED = 8
MAX_ORDERS = 3000  # with more transfers than that, the search gives up beyond this many orders


def can_search(problem: Problem) -> bool:
    """Whether the job is small enough, and fills every hole."""
    return problem.holes == problem.refills and problem.transfers <= MAX_TRANSFERS


def search_exactly(problem: Problem, search: Search, seedling_prices: Floats) -> None:
    """Any prices of 0 or more will do; the better they are, the fewer orders are left to try.

    If every link may take its best seedling at that seedling's price, and all prices are then
    refunded, an order costs no more than it really does.
    """
    holes, count, legs = problem.holes, problem.transfers, problem.legs[:, : problem.seedlings]
    # Transfer i refills hole i; the discards follow. Sets of transfers are bits.
    blocked = np.flatnonzero(problem.blocked)
    heads = np.append(np.arange(holes), holes + blocked)
    ends, bits = np.minimum(heads, problem.bin), 1 << np.arange(count)
    waits_for = np.zeros(count, dtype=np.intp)
    waits_for[blocked] = bits[holes:]
    refills = [(legs[:holes] + row + seedling_prices).min(axis=1) for row in legs]
    links = np.hstack((refills, base_costs(problem)[:, heads[holes:]]))
    rest = _completions(links[ends], problem.legs[ends, HOME] - seedling_prices.sum(), waits_for)
    limit = math.inf if count <= ALWAYS_PROVED else MAX_ORDERS

    orders: Ints = np.empty((1, 0), dtype=np.intp)
    left, spent, at = np.array([2**count - 1]), np.zeros(1), np.array([HOME])
    for _ in range(count):
        order, step = np.nonzero((left[:, None] & (bits | waits_for)) == bits)
        left, spent = left[order] ^ bits[step], spent[order] + links[at[order], step]
        bounds = spent + rest[left, step]
        search.raise_bound(bounds.min(initial=search.cost))
        hopeful = np.flatnonzero(bounds < search.cost - TOLERANCE)
        if len(hopeful) > limit or search.finished():
            return
        orders, at = np.column_stack((orders[order[hopeful]], step[hopeful])), ends[step[hopeful]]
        left, spent, bounds = left[hopeful], spent[hopeful], bounds[hopeful]

    for index in bounds.argsort(kind="stable"):
        search.raise_bound(min(bounds[index], search.cost))
        if search.finished():
            return
        steps = orders[index]
        tails, refill = np.append(HOME, ends[steps[:-1]]), steps < holes
        seedlings = linear_sum_assignment(legs[tails[refill]] + legs[steps[refill]])[1]
        tour = tour_of(problem, heads[steps], seedlings)
        search.offer(tour, problem.cost(tour))
    search.raise_bound(search.cost)


def _completions(links: Floats, to_home: Floats, waits_for: Ints) -> Floats:
    """Held and Karp's table: the least cost through a set of transfers, after another."""
    each = np.arange(len(links))
    sets = np.arange(2 ** len(links))
    sizes = ((sets[:, None] >> each) & 1).sum(axis=1)
    rest = np.full((len(sets), len(links)), np.inf)
    rest[0] = to_home
    for size in each[1:]:
        layer = sets[sizes == size]
        # Flipping a bit that is not in the set reads a larger set, whose cost is still infinite.
        onwards = rest[layer[:, None] ^ (1 << each), each]
        onwards[layer[:, None] & waits_for > 0] = np.inf
        rest[layer] = (onwards[:, None, :] + links).min(axis=2)
    return rest
