"""`ga` against the best known costs of the stations in routes/."""

import json
from pathlib import Path

import pytest

from support.plans import check_legal
from tray_planner import load_station, plan

ROUTES = Path(__file__).parent / "routes"
EXPECTED = json.loads((ROUTES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_ga_matches_the_best_known_route(name):
    station, expected = load_station(ROUTES / name), EXPECTED[name]
    result = plan(station, objective=expected["objective"])
    check_legal(station, result)
    figures, best = result.to_json(), expected["best_known"]
    assert figures["cost"] <= best * (1 + (1e-7 if expected["transfers"] <= 14 else 1e-4))
    assert figures["lower_bound"] <= best * (1 + 1e-7)
    assert result.gap < 0.001
    assert result.optimal or expected["transfers"] > 8
