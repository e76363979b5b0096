"""Column generation's pricing step: the links of negative reduced cost, without listing them all.

A price is a row's dual value. A link's reduced cost, or net cost, is its own cost, less the prices
of its two ports, plus the price of its seedling and of each cut that contains it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tray_planner.planning.bounds.assignment import least_prices
from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.links import Ports
from tray_planner.planning.model.problem import HOME, Ints, Problem

NOISE = 1e-7  # flows and savings below this are the linear solver's rounding
NEW_PER_LINE = 3  # links offered for each seedling, each tail and each discard
BLOCK = 100_000  # links priced at once, to stay in the cache


class Pricing(NamedTuple):
    """Cheap links, the most that all links together could save, and each pair's best net cost."""

    links: Ints
    savings: float
    net_costs: Floats


def base_costs(problem: Problem) -> Floats:
    """Per tail and head: the cost without the legs to and from a seedling; inf if illegal."""
    holes, legs = problem.holes, problem.legs
    base = np.full((holes + 2, 2 * holes + 1), np.inf)
    base[:holes, -1] = legs[:holes, HOME]
    base[HOME, :holes] = np.where(problem.blocked, np.inf, 0.0)
    if problem.discards:
        base[:HOME, :holes] = 0.0
        plugs = legs[:, problem.seedlings : HOME]
        base[:, holes:-1] = np.where(problem.blocked, plugs + plugs[problem.bin], np.inf)
        own = np.arange(holes)
        base[own, own] = base[own, own + holes] = np.inf
    else:
        base[np.triu_indices(holes, 1)] = 0.0
    return base


def cheap_links(
    problem: Problem,
    ports: Ports,
    base: Floats,
    port_prices: Floats,
    seedling_prices: Floats,
    below: float = -NOISE,
) -> Pricing:
    """A link earns its ports' prices and pays its seedling's; it is cheap if it nets `below`."""
    holes = problem.holes
    at_tail, at_head = port_prices[ports.of_tail], port_prices[ports.of_head]
    direct = base[:, holes:] - at_tail[:, None] - at_head[holes:]
    tail, head = _cheapest(direct, below)
    links = [(tail, head + holes, np.full_like(tail, -1))]

    legs = problem.legs[:, : problem.seedlings].T
    arrive, leave = legs - at_tail + seedling_prices[:, None], legs[:, :holes] - at_head[:holes]
    arrive[:, ports.degree[ports.of_tail] == 0] = np.inf
    near = np.flatnonzero(arrive.min(axis=1) + leave.min(axis=1) < max(below, NOISE))
    arrive, leave = arrive[near], leave[near]
    best_head, best, refills = _through_seedlings(arrive, leave, base[:, :holes].copy())
    seedling, tail = _cheapest(best, below)
    links.append((tail, best_head[seedling, tail], near[seedling]))
    if problem.discards:  # the bin is the tail of many links, so it needs more than its share
        seedling, head = _cheapest(leave + arrive[:, problem.bin, None], below)
        links.append((np.full_like(head, problem.bin), head, near[seedling]))
    else:
        refills[:holes] = np.minimum(refills[:holes], refills[:holes].T)

    # A tour has at most one link through each seedling, to each plug, and to home.
    through = np.sort(best.min(axis=1))[: problem.refills]
    savings = -np.minimum(through, 0).sum() - np.minimum(direct.min(axis=0), 0).sum()
    # Its links also match tails with heads, the bin counting once for each discard.
    net_costs = np.hstack((refills, direct))
    gains = np.minimum(net_costs, 0)[[*range(holes), *[problem.bin] * problem.discards, HOME]]
    savings = min(savings, -gains[linear_sum_assignment(gains)].sum())
    table = np.concatenate([np.column_stack(part) for part in links])
    return Pricing(table, float(savings), net_costs)


def guess_prices(
    problem: Problem, ports: Ports, base: Floats, holes: Ints
) -> tuple[Floats, Floats]:
    """Port and seedling prices if each of these holes made a round trip to its own seedling."""
    legs = problem.legs[:, : problem.seedlings]
    bids = least_prices(legs[holes])
    nearest = (legs + bids).min(axis=1)
    direct = (base[:, problem.holes :] - nearest[:, None]).min(axis=0)
    at_head = np.concatenate((nearest[: problem.holes], np.where(np.isfinite(direct), direct, 0)))
    prices = np.zeros(len(ports.degree))
    prices[ports.of_tail], prices[ports.of_head] = nearest, at_head
    return prices, 2 * bids


def _through_seedlings(arrive: Floats, leave: Floats, base: Floats) -> tuple[Ints, Floats, Floats]:
    """The best head and its cost per seedling and tail, and the least cost per tail and head."""
    best_head, best = np.empty(arrive.shape, dtype=np.intp), np.empty(arrive.shape)
    per_pair = np.full(base.shape, np.inf)
    step = 1 + BLOCK // base.size
    for start in range(0, len(arrive), step):
        rows = slice(start, start + step)
        block = leave[rows, None, :] + base
        block += arrive[rows, :, None]
        best_head[rows] = block.argmin(axis=2)
        best[rows] = np.take_along_axis(block, best_head[rows, :, None], axis=2)[:, :, 0]
        np.minimum(per_pair, block.min(axis=0), out=per_pair)
    return best_head, best, per_pair


def _cheapest(costs: Floats, below: float) -> tuple[Ints, Ints]:
    """Where costs are below a value and among the least of their row or column."""
    chosen = np.full(costs.shape, min(costs.shape) <= NEW_PER_LINE)
    if not chosen.all():
        for axis in (0, 1):
            least = costs.argpartition(NEW_PER_LINE, axis=axis).take(range(NEW_PER_LINE), axis=axis)
            np.put_along_axis(chosen, least, True, axis=axis)
    rows, cols = np.nonzero(chosen & (costs < below))
    return rows, cols
