"""Separates subtour cuts: finds where the relaxation's solution closes a loop, even in part."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tray_planner.planning.bounds.pricing import NOISE
from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.problem import Bools

VIOLATION = 0.001  # a set is reported if it holds this much too much


def violated_cuts(flows: Floats, net_costs: Floats, used: Floats) -> Iterator[Bools]:
    """Sets of holes that hold too much flow, found by merging the groups with most between them.

    Once no flow is left between groups the nearest are merged, so that whole trays turn up in the
    first round. `used` says to what part each hole is refilled.
    """
    holes = len(flows) - 2
    between = flows[:holes, :holes] + flows[:holes, holes:-1]
    between = between + between.T
    apart = np.minimum(net_costs[:holes, :holes], net_costs[:holes, holes:-1])
    apart = np.minimum(apart, apart.T)
    members, excess = np.eye(holes, holes + 1, dtype=np.bool_), [0.0] * holes
    fullest = used.tolist()
    for _ in range(holes - 1):
        a, b = divmod(int(between.argmax()), holes)
        if between[a, b] < NOISE:
            a, b = divmod(int(apart.argmin()), holes)
            if a == b:
                return
        members[a] |= members[b]
        excess[a] += excess[b] + between[a, b] - min(fullest[a], fullest[b])
        fullest[a] = max(fullest[a], fullest[b])
        if excess[a] > VIOLATION:
            yield members[a].copy()
        between[a] = between[:, a] = between[a] + between[b]
        between[b] = between[:, b] = between[a, a] = 0
        apart[a] = apart[:, a] = np.minimum(apart[a], apart[b])
        apart[b] = apart[:, b] = apart[a, a] = np.inf
