"""Random stations, and a judge of plans that shares no code with the planner."""

import math
from functools import cache
from itertools import pairwise

import pytest

from tray_planner.station import CellState, Gantry, Role, Station, Tray

EMPTY, WEAK, HEALTHY = CellState.EMPTY, CellState.WEAK, CellState.HEALTHY


def random_station(rng, empty, weak, seedlings, side=3, **options):
    """Two to four turned trays of side x side cells, with these counts over all of them."""
    roles = [Role.TARGET, Role.SUPPLY, *rng.choices(list(Role), k=rng.randint(0, 2))]
    wanted = {Role.TARGET: [EMPTY] * empty + [WEAK] * weak, Role.SUPPLY: [HEALTHY] * seedlings}
    others = {Role.TARGET: [HEALTHY, CellState.UNKNOWN], Role.SUPPLY: list(CellState)[:3]}
    cells = {}
    for role, states in wanted.items():
        rest = roles.count(role) * side**2 - len(states)
        cells[role] = states + rng.choices(others[role], k=rest)
        rng.shuffle(cells[role])
    trays = []
    for name, role, spot in zip("ABCD", roles, rng.sample(range(6), 4), strict=False):
        origin, pitch = (0.4 * (spot % 3), 0.4 * (spot // 3)), (0.24 / side, 0.18 / side)
        states = tuple(cells[role].pop() for _ in range(side**2))
        trays.append(Tray(name, role, origin, pitch, side, side, states, rng.choice((0, 0.3))))
    gantry = Gantry((rng.uniform(0.2, 1), 0.5, 0.3), (4.0, rng.uniform(0.5, 4), 3.0))
    return Station((rng.uniform(-0.2, 1), -0.1), tuple(trays), gantry, **options)


def leg(station, objective, p, q):
    if objective == "distance":
        return math.dist(p, q)
    gantry, times = station.gantry, []
    for axis in (0, 1):
        d, v, a = abs(p[axis] - q[axis]), gantry.max_speed[axis], gantry.max_acceleration[axis]
        times.append(d / v + v / a if d > v * v / a else 2 * math.sqrt(d / a))
    return max(times)


def job_of(station):
    """Seedlings, the cells that may be refilled, those to clear first, and how many get filled."""
    seedlings = frozenset(station.cells(Role.SUPPLY, HEALTHY))
    empty = frozenset(station.cells(Role.TARGET, EMPTY))
    weak = frozenset(station.cells(Role.TARGET, WEAK) if station.waste else ())
    holes = empty | weak if len(seedlings) > len(empty) else empty
    blocked = holes if station.clear_empty else holes & weak
    return seedlings, holes, blocked, min(len(seedlings), len(holes))


def check_legal(station, plan):
    """Replays the plan cell by cell, and recomputes its cost."""
    seedlings, holes, blocked, count = job_of(station)
    seedlings, open_holes, plugs = set(seedlings), set(holes - blocked), set(blocked)
    route = [station.home]
    for source, destination in plan.transfers:
        if destination is None:
            plugs.remove(source)
            open_holes.add(source)
        else:
            seedlings.remove(source)
            open_holes.remove(destination)
        place = station.centre(destination) if destination else station.waste
        route += [station.centre(source), place]
    route.append(station.home)
    filled = {destination for _, destination in plan.transfers} - {None}
    assert len(filled) == plan.filled == count
    assert not open_holes & blocked, "a plug was discarded and not replaced"
    assert set(plan.unfilled) == set(station.cells(Role.TARGET, EMPTY, WEAK)) - filled
    if any(station.state(cell) == WEAK for cell in filled):
        assert all(station.state(cell) == WEAK for cell in plan.unfilled), "empty cells come first"
    assert list(plan.route) == route
    cost = sum(leg(station, plan.objective, p, q) for p, q in pairwise(route))
    assert plan.cost == pytest.approx(cost, abs=1e-9)
    assert 0 <= plan.lower_bound <= plan.cost


def brute_force(station, objective):
    """The least cost over every legal sequence of transfers."""
    all_seedlings, holes, blocked, count = job_of(station)
    empty = frozenset(station.cells(Role.TARGET, EMPTY))
    required = empty if len(all_seedlings) >= len(empty) else frozenset()
    at = {cell: station.centre(cell) for cell in all_seedlings | holes}
    cost = cache(lambda p, q: leg(station, objective, p, q))

    @cache
    def rest(here, seedlings, cleared, filled):
        if len(filled) == count:
            complete = required <= filled and cleared <= filled
            return cost(here, station.home) if complete else math.inf
        refills = (
            cost(here, at[s])
            + cost(at[s], at[h])
            + rest(at[h], seedlings - {s}, cleared, filled | {h})
            for h in (holes - blocked | cleared) - filled
            for s in seedlings
        )
        discards = (
            cost(here, at[h])
            + cost(at[h], station.waste)
            + rest(station.waste, seedlings, cleared | {h}, filled)
            for h in blocked - cleared
        )
        return min((*refills, *discards))

    return rest(station.home, all_seedlings, frozenset(), frozenset())
