"""A last improvement, which lets trips overlap: a free gripper may begin the next one early."""

from __future__ import annotations

from itertools import pairwise

from tray_planner.planning.heads.problem import GRIPPERS, HeadProblem, Visit

GAIN = 1e-9


def interleaved(problem: HeadProblem, visits: list[Visit]) -> list[Visit]:
    """Moves single visits for as long as that is legal, and makes the job cheaper."""
    follows = _forced_order(problem, visits)
    order, has_gained = list(range(len(visits))), True
    while has_gained:
        has_gained = False
        for index in range(len(visits)):
            position = order.index(index)
            del order[position]
            first = last = position
            while first > 0 and (order[first - 1], index) not in follows:
                first -= 1
            while last < len(order) and (index, order[last]) not in follows:
                last += 1
            around = range(first - 1, last + 1)
            nodes = [visits[order[n]][0] if 0 <= n < len(order) else problem.home for n in around]
            node, leaving = visits[index][0], problem.leaving
            costs = [
                leaving[a][node] + leaving[node][b] - leaving[a][b] for a, b in pairwise(nodes)
            ]
            if min(costs) < costs[position - first] - GAIN:
                position, has_gained = first + costs.index(min(costs)), True
            order.insert(position, index)
    return [visits[index] for index in order]


def _forced_order(problem: HeadProblem, visits: list[Visit]) -> set[tuple[int, int]]:
    """Pairs of visits, by index: a gripper's in turn, and a plug's drop before its refill."""
    pairs, last_of, dropped_at = set(), dict[int, int](), dict[int, int]()
    for index, (node, mask) in enumerate(visits):
        for gripper in GRIPPERS[mask]:
            if (last := last_of.get(gripper)) is not None:
                pairs.add((last, index))
                if node >= problem.first_bin:
                    dropped_at[problem.cells[visits[last][0]][gripper]] = index
            is_refill = problem.first_hole <= node < problem.first_plug
            if is_refill and (hole := problem.cells[node][gripper]) in dropped_at:
                pairs.add((dropped_at[hole], index))
            last_of[gripper] = index
    return pairs
