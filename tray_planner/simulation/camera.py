"""What a simulated camera shows, which need not be what is there."""

from __future__ import annotations

import random
from typing import NamedTuple

from tray_planner.simulation.faults import FaultSchedule
from tray_planner.station import CellRef, CellState, Station

# Seconds by which a skewed clock is ahead.
SKEW = 60.0
MOST_MISGRADED = 3
_GRADES = CellState.EMPTY, CellState.WEAK, CellState.HEALTHY


class Shot(NamedTuple):
    """`station` has the cells as they appear. `arm` is how many seconds one has been in view.

    `skew` is to be added to the frame's stamp. A frozen camera gives the last true shot again.
    """

    station: Station
    arm: float | None = None
    skew: float = 0.0
    is_frozen: bool = False


class FaultyCamera:
    """Applies a schedule's camera faults to the bench."""

    def __init__(self, faults: FaultSchedule) -> None:
        self._faults = faults
        self._last: Station | None = None

    def shoot(self, bench: Station, time: float) -> Shot:
        """`time` is the schedule's."""
        skew = SKEW * self._faults.is_active("skew", time)
        if self._last is not None and self._faults.is_active("freeze", time):
            return Shot(self._last, None, skew, is_frozen=True)
        self._last = bench
        if (began := self._faults.episode("misgrade", time)) is not None:
            bench = _misgraded(bench, random.Random(began))
        reached_in = self._faults.episode("arm", time)
        return Shot(bench, None if reached_in is None else time - reached_in, skew)


def _misgraded(bench: Station, draw: random.Random) -> Station:
    cells = [CellRef(t.name, n) for t in bench.trays for n in range(1, len(t.cells) + 1)]
    chosen = draw.sample(cells, min(len(cells), draw.randint(1, MOST_MISGRADED)))
    return bench.with_cells(
        {cell: draw.choice([g for g in _GRADES if g != bench.state(cell)]) for cell in chosen}
    )
