"""The solver for heads: a genetic algorithm whose mutation is annealed.

In each generation every schedule mutates by ruin and recreate, at a temperature that falls from
one generation to the next. The best one is crossed with the trips of all that came before. Only
the cheaper ones survive, so the population shrinks and the effort goes to the best.
"""

from __future__ import annotations

import random
from collections.abc import Callable

from tray_planner.planning.heads.annealing import Annealer
from tray_planner.planning.heads.gene_pool import GenePool
from tray_planner.planning.heads.problem import HeadProblem
from tray_planner.planning.heads.schedule import Schedule
from tray_planner.planning.search import Search
from tray_planner.planning.solvers.settings import GeneticSettings

HEAD_SETTINGS = GeneticSettings(population=3, generations=6, crossover_rate=1.0, mutation_rate=1.0)
# Shares of a stop's cost: the first temperature and the last.
HOT, COLD = 0.12, 0.004
# Before this share of the generations, trips are too poor to be worth crossing.
FIRST_CROSSING = 0.5


def evolve_trips(
    start: Schedule,
    settings: GeneticSettings,
    seed: int,
    effort: float,
    search: Search,
    offer: Callable[[Schedule], None],
) -> None:
    """Offers each good schedule that it makes. `effort` is counted in steps, never in seconds.

    With no generations there is no breeding: each founder is annealed alone, for its share.
    """
    problem, rng, stop_cost = start.problem, random.Random(seed), start.cost / len(start.visits)
    pool = GenePool(problem, stop_cost)
    annealer = Annealer(problem, rng, stop_cost, search.has_time, pool.add)
    population = [start]
    while len(population) < settings.population and search.has_time():
        population.append(random_schedule(problem, annealer))
    count = max(settings.generations, 1)
    for generation in range(count):
        search.generation = min(generation + 1, settings.generations)
        heats = _heat(generation / count), _heat((generation + 1) / count)
        is_crossing = settings.generations and generation >= FIRST_CROSSING * (count - 1)
        if is_crossing and rng.random() < settings.crossover_rate and search.has_time():
            draft = annealer.draft(population[0])
            pool.cross(draft, search.time_left())
            population.insert(0, annealer.complete(draft))
        left = max(effort - annealer.spent - pool.spent, effort / 20)
        share = left / (count - generation) / len(population)
        for index, schedule in enumerate(population):
            if not settings.generations or rng.random() < settings.mutation_rate:
                population[index] = annealer.anneal(schedule, share, *heats)
            offer(population[index])
        survivors = round(settings.population ** (1 - (generation + 1) / count))
        population = sorted(population, key=lambda schedule: schedule.cost)[:survivors]


def _heat(share: float) -> float:
    return float(HOT * (COLD / HOT) ** share)


def random_schedule(problem: HeadProblem, annealer: Annealer) -> Schedule:
    """A founder, with the holes put in one by one in a random order."""
    draft = annealer.draft(Schedule(problem))
    draft.holes += problem.demand.first_holes
    draft.plugs += [hole for hole in draft.holes if problem.blocked[hole]]
    return annealer.complete(draft)
