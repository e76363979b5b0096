"""The linear relaxation: a tight lower bound, and a good hint at the best tour.

It is a travelling salesman's program with one more constraint. A variable is a link (see
`model.links`), and there are three kinds of row:

- Degree: every port takes its number of links.
- Capacity: every seedling serves at most one link.
- Subtour cuts: the links within a set of k holes add up to at most k - 1. A link to a discard
  counts as one to its hole, since that refill must come later. A skipped hole counts as a link,
  except for one hole per set, its anchor.

There are too many links and cuts to list. So each round solves the restricted program, adds the
links of negative reduced cost (column generation, in `pricing`) and adds the violated cuts (in
`subtour_cuts`). The bound is the Lagrangian one: the duals' value, less the most that negative
reduced costs could save. It holds after any round, whatever the solver's tolerances.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from tray_planner.planning.bounds.pricing import NOISE, base_costs, cheap_links, guess_prices
from tray_planner.planning.bounds.subtour_cuts import violated_cuts
from tray_planner.planning.effort import Effort
from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.links import Ports, links_of
from tray_planner.planning.model.problem import Bools, Ints, Problem, Tour

FIRST_MARGIN = 0.025  # share of a mean link's cost by which a first link may look too dear
BINDING = 0.01  # a set is dropped if it has more room than this


class Relaxation:
    """Call `tighten` once per round. Without discards, the problem must fill every hole.

    After a round, `preferred` and `holes` are the (tail, head) pairs and the holes in use, the
    fullest pairs first, and `net_costs[tail, head]` is a link's reduced cost.
    """

    def __init__(self, problem: Problem, ports: Ports, tour: Tour, effort: Effort) -> None:
        self.problem, self.ports, self.effort = problem, ports, effort
        self.base = base_costs(problem)
        self.optional = np.flatnonzero(~problem.required)
        self.sets: Bools = np.empty((0, problem.holes + 1), dtype=np.bool_)
        self.anchors: Ints = np.empty(0, dtype=np.intp)
        self.bound, self.settled = 0.0, False
        self.links = links_of(problem, tour)
        self.preferred, self.holes = self.links[:, :2], problem.hole_order(tour)

        port_prices, self.seedling_prices = guess_prices(problem, ports, self.base, self.holes)
        margin = FIRST_MARGIN * problem.cost(tour) / len(self.links)
        pricing = cheap_links(problem, ports, self.base, port_prices, self.seedling_prices, margin)
        self.net_costs = pricing.net_costs
        self._add_links(pricing.links)

    def add_tour(self, tour: Tour) -> None:
        """Adds a tour's links as columns, as good tours have links worth having."""
        self._add_links(links_of(self.problem, tour))

    def tighten(self, time_limit: float) -> bool:
        """Solves, then adds the links and sets that the solution calls for; False if it fails."""
        problem, ports = self.problem, self.ports
        limits = np.concatenate((np.ones(problem.seedlings), self.sets.sum(axis=1) - 1))
        degrees = np.append(ports.degree, problem.holes - problem.refills)
        capacity_rows, degree_rows = self._capacity_rows(), self._degree_rows()
        result = linprog(
            np.append(self._link_costs(), np.zeros(len(self.optional))),
            A_ub=capacity_rows,
            b_ub=limits,
            A_eq=degree_rows,
            b_eq=degrees,
            method="highs-ds",
            options={"presolve": False, "time_limit": time_limit},
        )
        if not result.success:
            return False
        self.effort.add_round(len(self.links), capacity_rows.nnz + degree_rows.nnz, result.nit)
        flows, used = self._read_solution(result.x)

        port_prices, prices = result.eqlin.marginals, np.maximum(-result.ineqlin.marginals, 0)
        self.seedling_prices, set_prices = np.split(prices, [problem.seedlings])
        cut_duals = np.zeros((problem.holes + 1,) * 2)
        active = set_prices > 0
        for members, price in zip(self.sets[active], set_prices[active], strict=True):
            cut_duals[members] += price * members
        base = self.base + cut_duals[ports.tail_hole][:, ports.head_hole]
        pricing = cheap_links(problem, ports, base, port_prices, self.seedling_prices)
        skips = port_prices[ports.of_holes(self.optional)].sum(axis=0) + port_prices[-1]
        skips -= set_prices @ self._counted_skips()
        dual_value = degrees @ port_prices - limits @ prices
        bound = dual_value - pricing.savings - np.maximum(skips, 0).sum()
        self.bound, self.net_costs = max(self.bound, float(bound)), pricing.net_costs

        cuts = list(violated_cuts(flows, pricing.net_costs, used))
        binding = result.ineqlin.residual[problem.seedlings :] < BINDING
        self.sets = np.vstack((self.sets[binding], *cuts))
        anchors = [np.where(members[:-1], used, -1).argmax() for members in cuts]
        self.anchors = np.array([*self.anchors[binding], *anchors], dtype=np.intp)
        self._add_links(pricing.links)
        self.settled = not cuts and not len(pricing.links)
        return True

    def _read_solution(self, values: Floats) -> tuple[Floats, Floats]:
        """Sets `preferred` and `holes`, and returns the flow per tail and head, and per hole."""
        on_links, on_skips = np.split(values, [len(self.links)])
        flows = np.zeros(self.base.shape)
        np.add.at(flows, (self.links[:, 0], self.links[:, 1]), on_links)
        used = np.argwhere(flows > NOISE)
        self.preferred = used[np.argsort(-flows[used[:, 0], used[:, 1]], kind="stable")]
        skipped = np.full(self.problem.holes, -1.0)
        skipped[self.optional] = on_skips
        self.holes = np.argsort(skipped, kind="stable")[: self.problem.refills]
        return flows, 1 - np.maximum(skipped, 0)

    def _counted_skips(self) -> Bools:
        """Per set and optional hole."""
        return np.asarray(self.sets[:, self.optional] & (self.anchors[:, None] != self.optional))

    def _add_links(self, links: Ints) -> None:
        shape = (*self.base.shape, self.problem.seedlings + 1)
        keys = np.ravel_multi_index(tuple(np.vstack((self.links, links)).T), shape, mode="wrap")
        self.links = np.column_stack(np.unravel_index(np.unique(keys), shape))
        self.links[self.links[:, 2] == self.problem.seedlings, 2] = -1

    def _link_costs(self) -> Floats:
        legs, (tail, head, seedling) = self.problem.legs, self.links.T
        costs, via = self.base[tail, head], seedling >= 0
        costs[via] += legs[tail[via], seedling[via]] + legs[head[via], seedling[via]]
        return np.asarray(costs)

    def _degree_rows(self) -> coo_array:
        """One row per port. An optional hole may be skipped, which the last row counts."""
        ports, (tail, head, _) = self.ports, self.links.T
        link, skip = np.arange(len(tail)), np.arange(len(self.optional)) + len(tail)
        last = len(ports.degree)
        rows = [ports.of_tail[tail], ports.of_head[head], *ports.of_holes(self.optional)]
        return self._ones([*rows, np.full_like(skip, last)], [link, link, *[skip] * 4], last + 1)

    def _capacity_rows(self) -> coo_array:
        """One row per seedling, then one per set."""
        ports, (tail, head, seedling) = self.ports, self.links.T
        via, first = np.flatnonzero(seedling >= 0), self.problem.seedlings
        inside = self.sets[:, ports.tail_hole[tail]] & self.sets[:, ports.head_hole[head]]
        which, link = np.nonzero(np.hstack((inside, self._counted_skips())))
        return self._ones([seedling[via], first + which], [via, link], first + len(self.sets))

    def _ones(self, rows: Sequence[Ints], cols: Sequence[Ints], height: int) -> coo_array:
        at = np.concatenate(rows, dtype=np.int32), np.concatenate(cols, dtype=np.int32)
        shape = height, len(self.links) + len(self.optional)
        return coo_array((np.ones(len(at[0])), at), shape=shape)
