import math
import random

import pytest

from support.stations import small_station
from tray_planner.simulation.gazebo.plugs import PlugMover, plug_models
from tray_planner.station import CellRef, CellState
from tray_planner.station.joints import AXIS_JOINTS, GRIPPER_JOINT

BIN = (0.3, -0.05)


class Gantry:
    """Reports joint states to a PlugMover, and keeps what Gazebo would be told."""

    def __init__(self, station):
        self.station, self.mover = station, PlugMover(station)
        self.shown = {n: (*station.centre(cell), 0) for cell, n in plug_models(station).items()}
        self.time, self.jaw = 0.0, station.gripper.open_position
        self.go(station.park)

    def go(self, tip):
        self.time += 0.1
        joints = dict(zip(AXIS_JOINTS, tip, strict=True))
        self.mover.observe(self.time, {**joints, GRIPPER_JOINT: self.jaw})
        self.shown.update(self.mover.moves)
        self.mover.moves.clear()

    def work(self, place, close, height=None):
        heights, gripper = self.station.heights, self.station.gripper
        point = self.station.centre(place) if isinstance(place, CellRef) else place
        self.go((*point, heights.travel))
        self.go((*point, height or heights.grip))
        self.jaw = gripper.closed_position if close else gripper.open_position
        self.go((*point, height or heights.grip))
        self.go((*point, heights.travel))

    @property
    def record(self):
        return self.mover.bench.record


@pytest.fixture
def gantry():
    return Gantry(small_station(".wo", "oo?", waste=BIN))


def test_a_plug_rides_with_the_gripper_and_is_centred_in_its_new_cell(gantry):
    station, before = gantry.station, dict(gantry.shown)
    gantry.work(CellRef("B", 1), close=True)
    gantry.go((0.2, 0.1, 0.15))
    assert gantry.shown["plug_2_1"] == pytest.approx((0.2, 0.1, 0.15 - station.heights.grip))
    x, y = station.centre(CellRef("A", 1))
    gantry.work((x + 0.002, y), close=False)
    gantry.go(station.park)
    assert gantry.shown == {**before, "plug_2_1": (x, y, 0)}
    assert (gantry.record.filled, gantry.record.violations) == (1, [])
    assert gantry.record.cycle_time == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("place", "height"), [(CellRef("B", 1), 0.06), (CellRef("A", 1), None), ((0.385, 0.035), None)]
)
def test_closing_too_high_on_nothing_or_off_centre_moves_no_plug(gantry, place, height):
    before = dict(gantry.shown)
    gantry.work(place, close=True, height=height)
    gantry.work(BIN, close=False)
    assert gantry.shown == before


def test_a_discarded_plug_goes_out_of_sight(gantry):
    gantry.work(CellRef("A", 2), close=True)
    gantry.work(BIN, close=False)
    assert gantry.shown["plug_1_2"][2] < -gantry.station.heights.plants
    assert gantry.record.discarded == 1


def test_a_plug_set_on_another_lies_on_top_and_is_a_violation(gantry):
    gantry.work(CellRef("B", 1), close=True)
    gantry.work(CellRef("A", 3), close=False)
    assert gantry.shown["plug_2_1"][2] == gantry.station.heights.tray
    assert gantry.mover.models[CellRef("A", 3)] == "plug_1_3"
    assert "planted twice" in gantry.record.violations[0]


def test_incomplete_joint_states_are_passed_over(gantry):
    gantry.mover.observe(1.0, {"x_joint": 0.3})
    gantry.mover.observe(2.0, dict.fromkeys([*AXIS_JOINTS, GRIPPER_JOINT], math.nan))
    assert gantry.mover.parked


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_gripper_does_the_models_stand_where_the_bench_has_plugs(seed):
    chance = random.Random(seed)
    maps = (" ".join("".join(chance.choices("oo..w?", k=3)) for _ in range(3)) for _ in range(2))
    station = small_station(*maps, waste=BIN, clear_empty=seed % 2 == 0)
    gantry = Gantry(station)
    kinds = {name: station.state(cell) for cell, name in plug_models(station).items()}
    cells = [CellRef(tray, n) for tray in "AB" for n in range(1, 10)]
    for turn in range(30):
        gantry.work(chance.choice([*cells, BIN, (0.25, 0.05)]), close=turn % 2 == 0)
    bench = gantry.mover.bench
    for cell in cells:
        there = [kinds[n] for n, at in gantry.shown.items() if at == (*station.centre(cell), 0)]
        state = bench.station.state(cell)
        assert there == ([state] if state != CellState.EMPTY or cell in bench.soil else [])
