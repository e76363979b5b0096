"""A tour seen as links, which are the arcs of the linear program and the genes of breeding.

A link runs from where one transfer ends, its tail, through the whole of the next, its head. So
"from hole 3, fetch seedling 7 and plant it in hole 5" is the link (3, 5, 7).

Tails are the places of a Problem. Heads are numbered in three ranges, which `is_refill`,
`is_discard` and `home_head` tell apart: with H holes, head h refills hole h, head H + h discards
its plug, and head 2H goes home. Without discards a link between holes has no direction.
"""

from __future__ import annotations

import numpy as np

from tray_planner.planning.model.costs import Floats
from tray_planner.planning.model.problem import EMPTY_FROM, HOME, PICKS, PLACES, Ints, Problem, Tour


def is_refill(problem: Problem, head: int) -> bool:
    """Whether a link to this head ends by planting a hole."""
    return head < problem.holes


def is_discard(problem: Problem, head: int) -> bool:
    """Whether a link to this head ends by dropping a plug in the bin."""
    return problem.holes <= head < home_head(problem)


def home_head(problem: Problem) -> int:
    """The head of a tour's last link."""
    return 2 * problem.holes


def links_of(problem: Problem, tour: Tour) -> Ints:
    """One row per link: tail, head, and the seedling picked on the way or -1."""
    holes, picks = problem.holes, tour[PICKS]
    refill = picks < problem.seedlings
    # HOME counts from the end.
    tails = tour[EMPTY_FROM] % (holes + 2)
    cleared = picks - problem.seedlings
    heads = np.append(np.where(refill, tour[PLACES], holes + cleared), home_head(problem))
    if not problem.discards:
        ends = np.sort([tails[1:-1], heads[1:-1]], axis=0)
        tails[1:-1], heads[1:-1] = ends
    return np.column_stack((tails, heads, np.append(np.where(refill, picks, -1), -1)))


class Ports:
    """The degree constraints: a port is one end at which links meet a hole, the bin or home.

    `of_tail` and `of_head` give each end's port. `degree` is how many links each port takes if
    every hole is refilled. Without discards a hole has one port, of degree 2.
    """

    def __init__(self, problem: Problem) -> None:
        holes = problem.holes
        self.of_tail = np.arange(holes + 2)
        self.of_head = np.arange(2 * holes + 1) + holes + 2
        if not problem.discards:
            self.of_head[:holes] = self.of_tail[:holes]
        counts = np.concatenate(
            (np.ones(holes), [problem.discards, 1], np.ones(holes), problem.blocked, [1])
        )
        ports = np.concatenate((self.of_tail, self.of_head))
        self.degree = np.bincount(ports, counts).astype(np.intp)
        # The hole that each end belongs to; `holes` stands for none.
        self.tail_hole = np.minimum(self.of_tail, holes)
        self.head_hole = np.append(np.tile(np.arange(holes), 2), holes)

    def of_holes(self, holes: Ints) -> Ints:
        """Three rows: the ports for leaving, refilling and clearing these holes."""
        plugs = holes + len(self.of_tail) - 2
        return np.array([self.of_tail[holes], self.of_head[holes], self.of_head[plugs]])


def chain(problem: Problem, ports: Ports, preferred: Ints, costs: Floats, holes: Ints) -> Ints:
    """The heads of a legal tour through `holes` in order, with as many preferred links as fit.

    `preferred` are (tail, head) rows, the most wanted first. What they leave open is joined by the
    least `costs[tail, head]`. This is greedy edge matching, with union-find against subtours.
    """
    count = problem.holes
    left_out = np.ones(count, dtype=np.bool_)
    left_out[holes] = False
    free = ports.degree.copy()
    free[ports.of_holes(np.flatnonzero(left_out))] = 0
    room, group = free.tolist(), list(range(count + 1))
    of_tail, of_head = ports.of_tail.tolist(), ports.of_head.tolist()
    tail_hole, head_hole = ports.tail_hole.tolist(), ports.head_hole.tolist()
    kept: list[tuple[int, int]] = []

    def root(hole: int) -> int:
        while group[hole] != hole:
            group[hole] = group[group[hole]]
            hole = group[hole]
        return hole

    def keep(tails: Ints, heads: Ints) -> None:
        for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
            if room[of_tail[tail]] and room[of_head[head]]:
                if tail < count or not problem.discards:  # runs from the bin close no loop
                    a, b = root(tail_hole[tail]), root(head_hole[head])
                    if a == b:
                        continue
                    group[a] = b
                room[of_tail[tail]] -= 1
                room[of_head[head]] -= 1
                kept.append((tail, head))

    keep(preferred[:, 0], preferred[:, 1])
    free = np.array(room)
    tails, heads = np.flatnonzero(free[ports.of_tail]), np.flatnonzero(free[ports.of_head])
    rows, cols = np.divmod(costs[tails][:, heads].argsort(axis=None, kind="stable"), len(heads))
    keep(tails[rows], heads[cols])
    walk = walk_tree if problem.discards else _walk_path
    return np.array(walk(problem, kept, holes.tolist()), dtype=np.intp)


def _walk_path(problem: Problem, links: list[tuple[int, int]], holes: list[int]) -> list[int]:
    """Follows undirected links on from the start and back from the end; the rest goes between."""
    neighbours: dict[int, list[int]] = {hole: [] for hole in holes}
    for tail, head in links:
        if tail in neighbours and head in neighbours:
            neighbours[tail].append(head)
            neighbours[head].append(tail)

    def follow(step: list[int]) -> list[int]:
        piece = []
        while step and step[0] in neighbours:
            piece.append(step[0])
            step = [hole for hole in neighbours.pop(step[0]) if hole in neighbours]
        return piece

    loose_ends = [hole for hole in holes if len(neighbours[hole]) < 2]
    first = follow([head for tail, head in links if tail > problem.bin])
    last = follow([tail for tail, head in links if head == home_head(problem)])
    return first + [hole for end in loose_ends for hole in follow([end])] + last[::-1]


def walk_tree(problem: Problem, links: list[tuple[int, int]], holes: list[int]) -> list[int]:
    """Puts before each refill the run that ends in its discard, then the run that leads to it."""
    count, blocked = problem.holes, problem.blocked.tolist()
    before = {head: tail for tail, head in links if tail < count}
    stack = sorted(set(holes) - set(before.values()))
    if home_head(problem) in before:
        stack.append(before[home_head(problem)])
    order = []
    while stack:
        head = stack.pop()
        order.append(head)
        if is_refill(problem, head) and blocked[head]:
            stack.append(count + head)
        if head in before:
            stack.append(before[head])
    order.reverse()

    # The run linked to home goes first, as far as it needs no earlier discard.
    for tail, head in links:
        if tail <= problem.bin or head == home_head(problem):
            continue
        start = end = order.index(head)
        while end < len(order) and is_refill(problem, order[end]) and not blocked[order[end]]:
            end += 1
        if end < len(order) and is_discard(problem, order[end]):
            end += 1
        order[:end] = order[start:end] + order[:start]
    return order


def tour_of(problem: Problem, heads: Ints, seedlings: Ints) -> Tour:
    """The tour that makes these transfers, taking these seedlings in turn."""
    refill, holes = heads < problem.holes, heads % problem.holes
    tour = np.full(2 * len(heads) + 2, HOME, dtype=np.intp)
    tour[PICKS] = problem.seedlings + holes
    tour[PICKS][refill] = seedlings
    tour[PLACES] = np.where(refill, holes, problem.bin)
    return tour
