"""The operators of the paper's section 3, on its own examples where it gives them."""

from collections import Counter
from random import Random

import pytest

from support.stations import paper_station
from tray_planner.planning import plan
from tray_planner.planning.solvers import paper_ga
from tray_planner.planning.solvers.settings import GeneticSettings

GENES = paper_ga.Genes([*range(11, 17), *range(21, 51)], [-23, -27, -30, -35])
FIRST = (0, 32, -27, 16, -35, 23, -30, 24, -23, 0)
SECOND = (0, 24, -23, 30, -30, 35, -27, 14, -35, 0)


def is_legal(chromosome):
    seedlings, holes = chromosome[1:-1:2], chromosome[2:-1:2]
    return (
        chromosome[0] == chromosome[-1] == 0
        and sorted(holes) == sorted(GENES.holes)
        and len(set(seedlings) & set(GENES.seedlings)) == len(seedlings) == 4
    )


def test_the_settings_are_the_papers():
    assert GeneticSettings(20, 200, 0.8, 0.3) == paper_ga.PAPER_SETTINGS


def test_a_chromosome_alternates_seedlings_and_holes():
    drawn = {paper_ga.random_chromosome(GENES, Random(seed)) for seed in range(100)}
    assert len(drawn) == 100
    assert all(map(is_legal, drawn))


def test_fitness_runs_from_the_longest_to_the_shortest():
    assert paper_ga.fitness([3000, 3400, 3100]) == [1, 0, 0.75]
    assert paper_ga.fitness([3000, 3000]) == [1, 1]


def test_roulette_picks_in_proportion_to_fitness():
    population = [(3000, "best"), (3400, "worst"), (3300, "poor")]
    counts = Counter(paper_ga.select(population, 10_000, Random(0)))
    assert counts["worst"] == 0
    assert counts["best"] / counts["poor"] == pytest.approx(4, rel=0.1)


def test_crossover_exchanges_positions_4_to_7_for_i_3_and_j_4():
    assert paper_ga.swap_segment(FIRST, SECOND, 3, 4) == (
        (0, 32, -27, 30, -30, 35, -27, 24, -23, 0),
        (0, 24, -23, 16, -35, 23, -30, 14, -35, 0),
    )


def test_crossover_stops_short_of_the_last_gene():
    assert paper_ga.swap_segment(FIRST, SECOND, 7, 7)[0] == (*FIRST[:7], 14, -35, 0)


def test_repair_redraws_both_copies_of_a_gene_and_nothing_else():
    broken = (0, 24, -23, 30, -35, 35, -30, 24, -30, 0)
    repaired = [paper_ga.repair(broken, GENES, Random(seed)) for seed in range(50)]
    assert all(map(is_legal, repaired))
    varied = [p for p, genes in enumerate(zip(*repaired, strict=True), 1) if len(set(genes)) > 1]
    assert varied == [2, 7, 8, 9]
    assert paper_ga.repair(FIRST, GENES, Random(0)) == FIRST


def test_crossed_children_are_legal():
    children = [
        c for seed in range(200) for c in paper_ga.cross(FIRST, SECOND, GENES, Random(seed))
    ]
    assert all(map(is_legal, children))
    assert len(set(children)) > 50


@pytest.mark.parametrize(
    ("position", "gene", "expected"),
    [
        (5, -27, (0, 19, -23, 38, -27, 21, -30, 16, -35, 0)),
        (6, 45, (0, 19, -23, 38, -35, 45, -30, 16, -27, 0)),
        (6, 19, (0, 21, -23, 38, -35, 19, -30, 16, -27, 0)),
    ],
)
def test_mutation_swaps_with_a_gene_in_use(position, gene, expected):
    assert paper_ga.set_gene((0, 19, -23, 38, -35, 21, -30, 16, -27, 0), position, gene) == expected


def test_mutation_changes_one_gene_or_swaps_two():
    mutants = [paper_ga.mutate(FIRST, GENES, Random(seed)) for seed in range(200)]
    assert all(map(is_legal, mutants))
    assert {sum(a != b for a, b in zip(FIRST, m, strict=True)) for m in mutants} == {1, 2}


def test_a_new_record_is_saved_and_the_second_best_replaces_the_worst():
    survivors = paper_ga.keep_best((5, "old"), [(9, "c"), (4, "a"), (6, "b")])
    assert [name for _, name in survivors] == ["a", "a", "b", "b"]


def test_without_a_record_the_saved_one_stays_and_the_best_replaces_the_worst():
    survivors = paper_ga.keep_best((3, "old"), [(9, "c"), (4, "a"), (6, "b")])
    assert [name for _, name in survivors] == ["old", "a", "b", "a"]


def test_rates_of_zero_copy_the_parents():
    parents = [FIRST, SECOND, FIRST]
    assert list(paper_ga.breed(parents, GENES, GeneticSettings(4, 1, 0, 0), Random(0))) == parents


def test_it_runs_200_generations_and_can_find_the_papers_route():
    plans = [plan(paper_station(), "paper-ga", seed=seed) for seed in range(8)]
    assert {result.history[-1].generation for result in plans} == {200}
    assert min(result.cost for result in plans) == pytest.approx(2.91389200998326, abs=1e-12)
