"""The solver for heads: a genetic algorithm in which children inherit whole trips.

Every founder and every child is improved by a short annealing. Its effort is counted in steps,
never in seconds, so a seed always gives the same plan.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from tray_planner.planning.heads.annealing import Annealer
from tray_planner.planning.heads.draft import Draft
from tray_planner.planning.heads.problem import HeadProblem
from tray_planner.planning.heads.schedule import Schedule, Trip
from tray_planner.planning.solvers.settings import GeneticSettings

HEAD_SETTINGS = GeneticSettings(population=4, generations=8, crossover_rate=0.9, mutation_rate=0.3)
FOUNDERS_SHARE = 0.4
# Shares of a stop's cost, at which the annealing starts.
FOUNDER_HEAT, CHILD_HEAT = 0.06, 0.02


def evolve_trips(
    start: Schedule,
    settings: GeneticSettings,
    seed: int,
    effort: float,
    go_on: Callable[[], bool],
    offer: Callable[[Schedule, int], None],
) -> None:
    """Offers each schedule that it makes, with its generation.

    With no generations, the founders share all of the effort.
    """
    problem, rng = start.problem, random.Random(seed)
    annealer = Annealer(problem, rng, start.cost / len(start.visits), go_on)
    founding = effort * (FOUNDERS_SHARE if settings.generations else 1)
    population: list[Schedule] = []
    while len(population) < settings.population and go_on():
        founder = _random_schedule(problem, annealer) if population else start
        population.append(annealer.anneal(founder, founding / settings.population, FOUNDER_HEAT))
        offer(population[-1], 0)
    for generation in range(1, settings.generations + 1):
        children = []
        for mother in population:
            if not go_on():
                return
            draft = annealer.draft(min(mother, rng.choice(population), key=_cost))
            if rng.random() < settings.crossover_rate:
                _inherit(draft, rng.choice([s for s in population if s is not mother]), rng)
            elif rng.random() < settings.mutation_rate:
                annealer.ruin.take_out_stops(draft)
            share = (effort - founding) / settings.children
            children.append(annealer.anneal(annealer.complete(draft), share, CHILD_HEAT))
            offer(children[-1], generation)
        population = _survivors(population + children, settings.population)


def _cost(schedule: Schedule) -> float:
    return schedule.cost


def _random_schedule(problem: HeadProblem, annealer: Annealer) -> Schedule:
    draft = annealer.draft(Schedule(problem))
    draft.holes += problem.demand.first_holes
    draft.plugs += [hole for hole in draft.holes if problem.blocked[hole]]
    return annealer.complete(draft)


def _inherit(draft: Draft, father: Schedule, rng: random.Random) -> None:
    """The crossover: the father's trips around one hole replace the most similar of the draft's."""
    centres, child = father.problem.hole_centres, draft.schedule
    focus = rng.choice(centres)

    def distance(trip: Trip) -> float:
        return min(math.dist(focus, centres[hole]) for hole in father.cells(trip.work))

    count = rng.randint(1, max(1, len(father.trips) // 2))
    before = child.copy()
    for trip in sorted(father.trips, key=distance)[:count]:
        located = before.cleared_in if trip.clears else before.filled_in
        hosts = Counter(located[hole] for hole in father.cells(trip.work) if hole in located)
        if free := [index for index, _ in hosts.most_common() if index not in draft.adopted]:
            draft.adopt(free[0], trip, located)
    for hole, index in list(child.cleared_in.items()):
        if index >= child.filled_in.get(hole, math.inf):
            draft.take_out(hole, clears=True, whole_stop=False)


def _survivors(schedules: list[Schedule], count: int) -> list[Schedule]:
    """The cheapest, with twins last."""
    ranked = sorted(schedules, key=_cost)
    is_twin = {id(b): math.isclose(a.cost, b.cost) for a, b in pairwise(ranked)}
    return sorted(ranked, key=lambda schedule: is_twin.get(id(schedule), False))[:count]
