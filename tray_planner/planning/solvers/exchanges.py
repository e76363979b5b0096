"""Moves that exchange two or three legs. Each call makes as many as it can from one table."""

from __future__ import annotations

import numpy as np

from tray_planner.planning.model.problem import (
    EMPTY_FROM,
    EMPTY_TO,
    HOME,
    PLACES,
    TOLERANCE,
    Problem,
    Tour,
)


def reverse_runs(problem: Problem, tour: Tour) -> bool:
    """2-opt between two visits to the bin; True if it helped.

    A tour keeps alternating only if an empty leg is exchanged with a loaded one.
    """
    legs = problem.legs.take(tour[EMPTY_FROM], axis=0).take(tour[EMPTY_TO], axis=1)
    change = legs[:, :-1] + legs[1:].T
    change -= legs.diagonal()[:, None]
    change -= legs.diagonal(-1)
    if problem.discards:
        to_bin = tour[PLACES] == problem.bin
        visits = np.append(0, to_bin.cumsum())
        change[(visits[:, None] != visits[:-1]) | to_bin] = np.inf
    loaded = change.argmin(axis=1)
    best = change[np.arange(len(loaded)), loaded]
    helpful = np.flatnonzero(best < -TOLERANCE)
    if not len(helpful):
        return False
    helpful = helpful[best[helpful].argsort(kind="stable")]
    order = list(range(len(tour)))
    cut: set[int] = set()
    # Each leg by the position in the tour at which it starts.
    empty_legs, loaded_legs = (2 * helpful).tolist(), (2 * loaded[helpful] + 1).tolist()
    for first, second in zip(empty_legs, loaded_legs, strict=True):
        if first in cut or second in cut:
            continue
        a, b = sorted(min(order.index(leg), order.index(leg + 1)) for leg in (first, second))
        if (b - a) % 2:  # an earlier reversal may have turned one of the two legs round
            order[a + 1 : b + 1] = order[b:a:-1]
            cut |= {first, second}
    tour[:] = tour[order]
    return True


def move_runs(problem: Problem, tour: Tour) -> bool:
    """Moves runs of transfers elsewhere, no refill before its discard; True if it helped.

    Empty leg i leads to transfer i. Tried are the short runs, and those most worth cutting out.
    """
    legs = problem.legs.take(tour[EMPTY_FROM], axis=0).take(tour[EMPTY_TO], axis=1)
    count = len(legs)
    change = legs - legs.diagonal()[:, None]
    index = np.arange(count)
    cut_out = np.where(index[:, None] < index, change + change.T, np.inf)
    start = np.concatenate((index[:-1], index[:-2], index[:-1], cut_out[:, 1:].argmin(axis=0)))
    end = np.concatenate((index[1:], index[2:], cut_out[:-1].argmin(axis=1), index[1:]))

    # For each transfer, the index of the other transfer that concerns the same hole.
    partner = np.arange(count)
    discards = np.flatnonzero(tour[PLACES] == problem.bin)
    refills = problem.filled_at(tour)[tour[2 * discards + 1] - problem.seedlings] // 2 - 1
    partner[discards], partner[refills] = refills, discards
    # A run stops at the nearest transfer outside it whose partner is inside it.
    tied = (partner >= start[:, None]) & (partner < end[:, None])
    after, before = index >= end[:, None], index < start[:, None]
    stops = tied & after
    stops[:, -1] = True
    latest = stops.argmax(axis=1)
    stops = (tied & before)[:, ::-1]
    earliest = np.where(stops.any(axis=1), count - stops.argmax(axis=1), 0)
    allowed = (index > end[:, None]) & (index <= latest[:, None])
    allowed |= before & (index >= earliest[:, None])

    total = np.where(allowed, change.T[start] + change[end], np.inf)
    target = total.argmin(axis=1)
    best = total[np.arange(len(target)), target] + change[start, end]
    helpful = np.flatnonzero(best < -TOLERANCE)
    helpful = helpful[best[helpful].argsort(kind="stable")]
    touched = bytearray(count)
    for i, j, k in np.sort([start[helpful], end[helpful], target[helpful]], axis=0).T.tolist():
        if touched.find(1, i, k + 1) < 0:
            touched[i : k + 1] = b"\1" * (k + 1 - i)
            a, b, c = 2 * i + 1, 2 * j + 1, 2 * k + 1
            tour[a:c] = np.concatenate((tour[b:c], tour[a:b]))
    return bool(len(helpful))


def trade_hole(problem: Problem, tour: Tour) -> bool:
    """With too few seedlings: clears and refills a cell that was left out, in another's turns."""
    if problem.holes == problem.refills:
        return False
    filled = problem.filled_at(tour)
    taken, left_out = np.flatnonzero((filled > 0) & ~problem.required), np.flatnonzero(filled == 0)
    refills, clearings = filled[taken], problem.cleared_at(tour)[taken]
    to_holes, to_plugs = problem.legs[: problem.holes].T, problem.legs[:, problem.seedlings : HOME]
    costs = to_holes[tour[refills - 1]] + to_holes[tour[refills + 1]]
    costs += to_plugs[tour[clearings - 1]] + to_plugs[problem.bin]
    change = costs[:, left_out] - costs[np.arange(len(taken)), taken, None]
    old, new = np.unravel_index(change.argmin(), change.shape)
    if change[old, new] > -TOLERANCE:
        return False
    tour[refills[old]], tour[clearings[old]] = left_out[new], problem.seedlings + left_out[new]
    return True
