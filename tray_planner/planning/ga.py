"""The default solver: a genetic algorithm whose every child is improved by local search.

Most of its founders are rounded from a linear relaxation, which also gives the bound. Its effort
is counted in rounds and generations, never in seconds, so a seed always gives the same plan.
"""

from __future__ import annotations

import numpy as np

from tray_planner.planning import exact
from tray_planner.planning.baselines import nearest_next
from tray_planner.planning.bounds import bound_by_assignment
from tray_planner.planning.breeding import Breeder, plain_link_costs
from tray_planner.planning.links import Ports
from tray_planner.planning.local_search import LocalSearch
from tray_planner.planning.problem import TOLERANCE, Problem, Tour
from tray_planner.planning.relaxation import Relaxation
from tray_planner.planning.search import Search, Settings

GA_SETTINGS = Settings(population=8, generations=20, crossover_rate=0.8, mutation_rate=0.5)

STRANGERS = 2
MAX_RELAXED_HOLES = 320
# The relaxation's allowance, in links solved per transfer. A round's set-up counts as links too.
LINKS_PER_TRANSFER = 200
LINKS_PER_ROUND = 250
SMALL_JOB = 30  # transfers; smaller jobs get the same allowance
# Transfers to breed after the last gain before giving up, and at most in one generation.
PATIENCE = 1000
GENERATION_SIZE = 2000


def evolve(problem: Problem, search: Search, settings: Settings, seed: int) -> None:
    mirror = problem.holes > problem.seedlings and not problem.discards
    _Evolution(problem.mirrored() if mirror else problem, search, settings, seed).run()
    if mirror:
        search.best = search.best[::-1]


class _Evolution:
    def __init__(self, problem: Problem, search: Search, settings: Settings, seed: int) -> None:
        self.problem, self.search, self.settings = problem, search, settings
        self.rng = np.random.default_rng(seed)
        self.local_search = LocalSearch(problem, self.rng, search.has_time)
        self.transfers = problem.refills + problem.discards
        self.size = min(settings.population, max(2, GENERATION_SIZE // self.transfers))
        self.population: list[tuple[float, Tour]] = []

    def run(self) -> None:
        problem, search = self.problem, self.search
        self.admit(nearest_next(problem))
        bound_by_assignment(problem, search)
        if search.finished():
            return
        breeder = Breeder(problem, Ports(problem), self.rng, plain_link_costs(problem, search.best))
        if problem.refills <= exact.ALWAYS_PROVED:  # restarts cost next to nothing here
            for _ in range(self.size):
                self.admit(breeder.random_tour())
        if problem.holes <= MAX_RELAXED_HOLES and not search.finished():
            self.relax(breeder)
        for _ in range(STRANGERS):
            if not search.finished():
                self.admit(breeder.random_tour())

        idle = 0
        while search.generation < self.settings.generations and idle < PATIENCE:
            if search.finished():
                return
            search.generation += 1
            before = search.cost
            self.breed(breeder)
            gained = search.cost < before * (1 - 1e-5)
            idle = 0 if gained else idle + self.size * self.transfers

    def relax(self, breeder: Breeder) -> None:
        """Raises the bound, and admits each round's solution as a founder."""
        problem, search = self.problem, self.search
        relaxation = Relaxation(problem, breeder.ports, search.best)
        allowance = LINKS_PER_TRANSFER * max(self.transfers, problem.holes, SMALL_JOB)
        while allowance > 0 and not relaxation.settled and not search.finished():
            allowance -= len(relaxation.links) + LINKS_PER_ROUND
            if not relaxation.tighten(search.time_left()):
                break
            search.raise_bound(relaxation.bound)
            breeder.link_costs = relaxation.net_costs
            if not search.finished():
                tour = breeder.join(relaxation.wishes, relaxation.holes, search.best)
                self.admit(tour)
                relaxation.add_tours([tour])
        if not problem.discards and problem.holes <= exact.MAX_HOLES and not search.finished():
            exact.search_exactly(problem, search, relaxation.seedling_prices)

    def breed(self, breeder: Breeder) -> None:
        """One generation. Each parent is the better of two members drawn at random."""
        parents, rng = [tour for _, tour in self.population], self.rng
        for draws in rng.integers(len(parents), size=(self.size, 2, 2)):
            if self.search.finished():
                return
            a, b = (parents[index] for index in draws.min(axis=1))
            child = breeder.cross(a, b) if rng.random() < self.settings.crossover_rate else a
            if rng.random() < self.settings.mutation_rate or a is b and self.settings.mutation_rate:
                child = breeder.mutate(child)
            if child is not a:
                self.admit(child)

    def admit(self, tour: Tour) -> None:
        """Improves a newcomer. The best members survive, but only one of each cost."""
        cost = self.local_search.improve(tour)
        self.search.offer(tour, cost)
        others = [member for member in self.population if abs(member[0] - cost) > TOLERANCE]
        self.population = sorted([*others, (cost, tour)], key=lambda member: member[0])[: self.size]
