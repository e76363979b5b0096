"""Seeded stations for the planner's benchmark and tests."""

from __future__ import annotations

import numpy as np

from tray_planner.station import CellState, Point, Role, Station, Tray

TRAY_SIZE = (0.25, 0.5)
GRIDS = {50: (10, 5), 72: (12, 6), 128: (16, 8), 200: (20, 10), 288: (24, 12), 512: (32, 16)}
GRIDS[2048] = (64, 32)

TARGET, SUPPLY = Role.TARGET, Role.SUPPLY
_LEFT, _MIDDLE, _RIGHT = (0.03, 0.03), (0.31, 0.03), (0.59, 0.03)
LAYOUTS: dict[str, list[tuple[Role, Point]]] = {
    "beside": [(TARGET, _LEFT), (SUPPLY, (0.38, 0.03))],
    "patchy": [(TARGET, _LEFT), (SUPPLY, (0.38, 0.03))],
    "behind": [(TARGET, _LEFT), (SUPPLY, (0.03, 0.56))],
    "between": [(SUPPLY, _LEFT), (TARGET, _MIDDLE), (SUPPLY, _RIGHT)],
    "around": [(TARGET, _LEFT), (SUPPLY, _MIDDLE), (TARGET, _RIGHT)],
}


def make_station(
    layout: str,
    cells: int,
    holes: int,
    seedlings: int,
    seed: int,
    weak: int = 0,
    waste: Point | None = None,
    clear_empty: bool = False,
) -> Station:
    """Trays of 250 x 500 mm with these counts each. In `patchy`, the holes come in clumps."""
    rng = np.random.default_rng([seed, cells, holes, seedlings])
    rows, cols = GRIDS[cells]
    pitch = TRAY_SIZE[0] / cols, TRAY_SIZE[1] / rows
    trays = []
    for name, (role, origin) in zip("ABC", LAYOUTS[layout], strict=False):
        order = rng.permutation(cells)
        if role == SUPPLY:
            states = np.full(cells, CellState.EMPTY)
            states[order[:seedlings]] = CellState.HEALTHY
        else:
            if layout == "patchy":
                grid = np.column_stack(np.divmod(np.arange(cells), rows))
                away = np.linalg.norm(grid[:, None] - grid[order[:3]], axis=2).min(axis=1)
                order = np.argsort(away + rng.uniform(0, cols / 4, cells))
            states = np.full(cells, CellState.HEALTHY)
            states[order[:holes]] = CellState.EMPTY
            states[order[holes : holes + weak]] = CellState.WEAK
        trays.append(Tray(name, role, origin, pitch, rows, cols, tuple(map(CellState, states))))
    return Station((0.0, 0.0), tuple(trays), waste=waste, clear_empty=clear_empty)
