"""Proves small jobs without discards, by trying every order of holes that could still win."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.costs import Floats
from tray_planner.planning.problem import HOME, TOLERANCE, Ints, Problem
from tray_planner.planning.search import Search

MAX_HOLES = 14
ALWAYS_PROVED = 8
MAX_ORDERS = 5000  # with more holes than that, the search gives up beyond this many orders


def search_exactly(problem: Problem, search: Search, seedling_prices: Floats) -> None:
    """Any prices of 0 or more will do; the better they are, the fewer orders are left to try.

    If every link may take its best seedling at that seedling's price, and all prices are then
    refunded, an order costs no more than it really does.
    """
    holes, legs = problem.holes, problem.legs[:, : problem.seedlings]
    links = np.array([(legs[:holes] + row + seedling_prices).min(axis=1) for row in legs])
    rest = _completions(links[:holes], problem.legs[:holes, HOME] - seedling_prices.sum())
    limit = math.inf if holes <= ALWAYS_PROVED else MAX_ORDERS

    orders: Ints = np.full((1, 1), HOME, dtype=np.intp)
    left, spent = np.array([2**holes - 1]), np.zeros(1)
    for _ in range(holes):
        order, hole = np.nonzero(left[:, None] & (1 << np.arange(holes)))
        left, spent = left[order] ^ (1 << hole), spent[order] + links[orders[order, -1], hole]
        bounds = spent + rest[left, hole]
        search.raise_bound(bounds.min(initial=search.cost))
        hopeful = np.flatnonzero(bounds < search.cost - TOLERANCE)
        if len(hopeful) > limit or search.finished():
            return
        orders = np.column_stack((orders[order[hopeful]], hole[hopeful]))
        left, spent, bounds = left[hopeful], spent[hopeful], bounds[hopeful]

    for index in bounds.argsort(kind="stable"):
        search.raise_bound(min(bounds[index], search.cost))
        if search.finished():
            return
        places = orders[index]
        costs = legs[places[:-1]] + legs[places[1:]]
        slots, seedlings = linear_sum_assignment(costs)
        cost = float(costs[slots, seedlings].sum() + problem.legs[places[-1], HOME])
        if cost < search.cost:
            search.offer(problem.tour(seedlings, places[1:]), cost)
    search.raise_bound(search.cost)


def _completions(links: Floats, to_home: Floats) -> Floats:
    """Held and Karp's table: the least cost through a set of holes (as bits) from a hole."""
    holes = len(links)
    sets = np.arange(2**holes)
    members = (sets[:, None] >> np.arange(holes)) & 1
    sizes = members.sum(axis=1)
    rest = np.full(members.shape, np.inf)
    rest[0] = to_home
    for size in range(1, holes):
        layer = sets[sizes == size]
        # Flipping a bit that is not in the set reads a larger set, whose cost is still infinite.
        onwards = rest[layer[:, None] ^ (1 << np.arange(holes)), np.arange(holes)]
        rest[layer] = (onwards[:, None, :] + links).min(axis=2)
    return rest
