"""Runs many seeds of the deterministic simulation, or shows that it notices a missing safeguard."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support.fault_world import FaultWorld
from support.missing_fixes import FIXES, first_failing_seed


def run_seed(seed: int) -> Counter[str]:
    """Counts of what happened. A failure is printed with its trace."""
    world = FaultWorld(seed)
    try:
        world.run()
    except AssertionError as failure:
        print(
            f"seed {seed}: {str(failure).splitlines()[0]}",
            *world.trace[-25:],
            sep="\n  ",
            flush=True,
        )
        return Counter(failed=1)
    filled, listed = world.machine.bench.record.filled, len(world.oracle.lacking())
    return Counter(passed=1, filled=filled, listed=listed, excused=world.oracle.excused)


def main() -> int:
    """Exits 1 if a seed fails, or with --without-fixes if none does for some fix."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="replay one with --seeds 1")
    parser.add_argument("--jobs", type=int, help="processes; default: one per core")
    parser.add_argument("--without-fixes", action="store_true", help="take each out in turn")
    options = parser.parse_args()
    if options.without_fixes:
        unnoticed = 0
        for name, replacements in FIXES.items():
            found = first_failing_seed(replacements, options.seeds)
            print(
                f"{name}: {f'{found[0] + 1} seeds ({found[1]:.80})' if found else 'not noticed'}",
                flush=True,
            )
            unnoticed += not found
        return int(bool(unnoticed))
    with Pool(options.jobs) as pool:
        seeds = range(options.first, options.first + options.seeds)
        totals = sum(pool.imap_unordered(run_seed, seeds, 20), Counter())
    print(dict(totals))
    return int(bool(totals["failed"]))


if __name__ == "__main__":
    sys.exit(main())
