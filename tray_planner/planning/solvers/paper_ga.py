"""The genetic algorithm of Cheng (2023), section 3, one function per operator.

A chromosome is (0, seedling, -hole, ..., seedling, -hole, 0), both counted from 1. Positions are
counted from 1 as well, as in the paper: the even ones hold seedlings and the odd ones holes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from random import Random

import numpy as np

from tray_planner.planning.model.problem import PICKS, PLACES, Problem, Tour
from tray_planner.planning.search import Search
from tray_planner.planning.solvers.settings import GeneticSettings

PAPER_SETTINGS = GeneticSettings(
    population=20, generations=200, crossover_rate=0.8, mutation_rate=0.3
)

Chromosome = tuple[int, ...]
Scored = tuple[float, Chromosome]


@dataclass(frozen=True)
class Genes:
    """The values that a position can take: positive seedlings and negative holes."""

    seedlings: Sequence[int]
    holes: Sequence[int]

    def at(self, position: int) -> Sequence[int]:
        """The values for this position, counted from 1."""
        return self.holes if position % 2 else self.seedlings


def random_chromosome(genes: Genes, rng: Random) -> Chromosome:
    """Section 3.1."""
    count = min(len(genes.seedlings), len(genes.holes))
    pairs = zip(rng.sample(genes.seedlings, count), rng.sample(genes.holes, count), strict=True)
    return (0, *(gene for pair in pairs for gene in pair), 0)


def fitness(lengths: Sequence[float]) -> list[float]:
    """Section 3.2: 1 for the shortest route and 0 for the longest; all 1 if they are equal."""
    longest, spread = max(lengths), max(lengths) - min(lengths)
    return [(longest - length) / spread if spread else 1.0 for length in lengths]


def select(population: Sequence[Scored], count: int, rng: Random) -> list[Chromosome]:
    """Section 3.3.1: a roulette wheel with slots as wide as the fitness."""
    lengths, chromosomes = zip(*sorted(population), strict=True)
    return rng.choices(chromosomes, weights=fitness(lengths), k=count)


def swap_segment(a: Chromosome, b: Chromosome, i: int, j: int) -> tuple[Chromosome, Chromosome]:
    """Section 3.3.2, steps 1 and 2: exchange the j genes after position i, short of the last."""
    end = min(i + j, len(a) - 1)
    return a[:i] + b[i:end] + a[end:], b[:i] + a[i:end] + b[end:]


def repair(chromosome: Chromosome, genes: Genes, rng: Random) -> Chromosome:
    """Section 3.3.2, steps 3 and 4: redraw both copies of a repeated gene from the unused ones."""
    counts, repaired = Counter(chromosome), list(chromosome)
    for first in (2, 3):
        blanks = [p for p in range(first, len(chromosome), 2) if counts[chromosome[p - 1]] > 1]
        if blanks:
            unused = [gene for gene in genes.at(first) if counts.get(gene) != 1]
            for position, gene in zip(blanks, rng.sample(unused, len(blanks)), strict=True):
                repaired[position - 1] = gene
    return tuple(repaired)


def cross(a: Chromosome, b: Chromosome, genes: Genes, rng: Random) -> list[Chromosome]:
    """Section 3.3.2. The paper draws i and j from 2 to 7 for its chromosomes of 10."""
    most = max(2, len(a) - 3)
    children = swap_segment(a, b, rng.randint(2, most), rng.randint(2, most))
    return [repair(child, genes, rng) for child in children]


def set_gene(chromosome: Chromosome, position: int, gene: int) -> Chromosome:
    """Section 3.3.3, steps 2 and 3: if the new gene is in use, the old one takes its place."""
    changed = list(chromosome)
    if gene in chromosome:
        changed[chromosome.index(gene)] = chromosome[position - 1]
    changed[position - 1] = gene
    return tuple(changed)


def mutate(chromosome: Chromosome, genes: Genes, rng: Random) -> Chromosome:
    """Section 3.3.3: one position takes another gene of its kind."""
    position = rng.randint(2, len(chromosome) - 1)
    others = [gene for gene in genes.at(position) if gene != chromosome[position - 1]]
    return set_gene(chromosome, position, rng.choice(others)) if others else chromosome


def keep_best(saved: Scored, offspring: Sequence[Scored]) -> list[Scored]:
    """Section 3.4: the next population, led by the best so far, with its worst replaced.

    If the offspring's best is a new record, their second best replaces the worst; otherwise
    their best does.
    """
    ranked = sorted(offspring)
    if ranked[0][0] < saved[0]:
        return [ranked[0], *ranked[:-1], ranked[min(1, len(ranked) - 1)]]
    return [saved, *ranked[:-1], ranked[0]]


def breed(
    parents: list[Chromosome], genes: Genes, rates: GeneticSettings, rng: Random
) -> Iterator[Chromosome]:
    """Crosses the parents in pairs, then mutates, each by chance."""
    for k in range(0, len(parents), 2):
        pair = parents[k : k + 2]
        if len(pair) == 2 and rng.random() < rates.crossover_rate:
            pair = cross(pair[0], pair[1], genes, rng)
        for child in pair:
            yield mutate(child, genes, rng) if rng.random() < rates.mutation_rate else child


def evolve_as_in_paper(
    problem: Problem, search: Search, settings: GeneticSettings, seed: int
) -> None:
    """Leaves its best tour in `search`. Each discard comes straight before its refill."""
    rng = Random(seed)
    # The operators treat all holes alike, so they may choose among them only if none is required.
    holes = problem.first_holes.tolist() if problem.required.any() else range(problem.holes)
    genes = Genes(range(1, problem.seedlings + 1), [-hole - 1 for hole in holes])

    def decode(chromosome: Chromosome) -> Tour:
        tour = np.abs(np.array(chromosome, dtype=np.intp)) - 1
        return problem.tour(tour[PICKS], tour[PLACES]) if problem.discards else tour

    def score(chromosome: Chromosome) -> Scored:
        return problem.cost(decode(chromosome)), chromosome

    population = [score(random_chromosome(genes, rng))]
    while len(population) < settings.population and search.has_time():
        population.append(score(random_chromosome(genes, rng)))
    population.sort()
    while True:
        length, best = population[0]
        search.offer(decode(best), length)
        if search.generation >= settings.generations or not search.has_time():
            return
        search.generation += 1
        children = breed(select(population, settings.population - 1, rng), genes, settings, rng)
        if offspring := [score(c) for c in takewhile(lambda _: search.has_time(), children)]:
            population = keep_best(population[0], offspring)
