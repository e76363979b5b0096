"""Random hops keep to every limit and clear the plants, also when braked at any instant."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from ruckig import InputParameter, Ruckig, Trajectory

from support.stations import paper_station
from tray_planner.motion.trajectories.course import JITTER, Brake, Course, Reading
from tray_planner.motion.trajectories.profile import Move, knots_of
from tray_planner.simulation.follower import Follower, Waypoint
from tray_planner.station import Gantry, Head, Heights
from tray_planner.station.timing import Hop, Stroke, axis_time

STEP = 0.002


def random_hop(rng, jerk):
    def three(low):
        return tuple(rng.uniform(low, 5 * low) for _ in "xyz")

    plants, grip = rng.uniform(0.05, 0.15), rng.uniform(0.01, 0.04)
    heights = Heights(0.04, plants, grip, plants + grip + rng.choice([0, 0.005, 0.05]))
    gantry = Gantry(three(0.2), three(1), max_jerk=three(15) if jerk else None)
    head = Head(slide_time=rng.choice([0, 0.2, 0.6]))
    station = replace(paper_station(), gantry=gantry, heights=heights, head=head)
    start, end = (
        (reach * rng.uniform(-1, 1), reach * rng.uniform(-1, 1), z)
        for reach in [rng.choice([0.02, 0.1, 0.4])]
        for z in rng.choices([grip, grip, grip, heights.clear, heights.travel], k=2)
    )
    clearances = tuple(rng.choices([plants, heights.clear], k=2))
    return station, Hop(station, start, end, clearances, rng.choice([1, 1, 0.4]))


def started(move):
    follower = Follower("xyz", move.start)
    follower.follow("xyz", [Waypoint(*knot) for knot in knots_of(move)])
    return follower


def run_out(follower):
    """By time, kind and axis: what the controller does from now on."""
    states = [(follower.position[:], follower.velocity[:], follower.acceleration[:])]
    while follower.remaining:
        follower.advance(STEP)
        states.append((follower.position[:], follower.velocity[:], follower.acceleration[:]))
    return np.array(states)


def assert_is_safe(station, hop, states, play):
    gantry, (position, velocity, acceleration) = station.gantry, states.transpose(1, 0, 2)
    assert (abs(velocity) <= 1.005 * np.array(gantry.max_speed)).all()
    assert (abs(acceleration) <= 1.02 * np.array(gantry.max_acceleration)).all()
    if gantry.max_jerk:
        assert (abs(np.diff(acceleration, axis=0)) <= 1.05 * STEP * np.array(gantry.max_jerk)).all()
    away = [np.hypot(*(position[:, :2] - end[:2]).T) > play for end in (hop.start, hop.end)]
    assert (position[away[0] & away[1], 2] >= min(hop.clearances) - 1e-6).all()
    assert position[:, 2].min() >= station.heights.grip - 1e-6
    assert position[:, 2].max() <= station.heights.travel + 1e-6


@pytest.mark.parametrize("jerk", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_a_hop_keeps_to_the_limits_and_is_vertical_among_the_plants(seed, jerk):
    station, hop = random_hop(random.Random(seed), jerk)
    states = run_out(started(hop))
    assert_is_safe(station, hop, states, play=1e-6)
    assert tuple(states[-1, 0]) == hop.end
    # Each end has its own height.
    moving = np.flatnonzero(abs(states[:, 1, :2]).max(axis=1) > 1e-6)
    assert states[moving[0], 0, 2] >= hop.clearances[0] - 1e-6
    assert (states[moving[moving * STEP >= hop.cleared_at], 0, 2] >= hop.clearances[1] - 1e-6).all()
    opens, closes = hop.travel_times
    assert closes - opens >= station.head.slide_time - 1e-9


@pytest.mark.parametrize("jerk", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_a_hop_is_safe_when_braked_at_any_instant(seed, jerk):
    rng = random.Random(seed)
    station, hop = random_hop(rng, jerk)
    stopping_times = []
    for share in (np.arange(5) + rng.random()) / 5:
        follower, brake = started(hop), Brake(station, Course.of_move(hop, 0.0))
        # The controller is a little ahead of the driver's clock, or behind it.
        follower.advance(ordered := share * hop.duration)
        now, rest = ordered + rng.uniform(-JITTER, JITTER), None
        while follower.remaining:
            reading = Reading(now, tuple(follower.position), tuple(follower.velocity))
            if rest := brake.next_command(reading, now):
                follower.follow("xyz", [Waypoint(*rest, (0, 0, 0) if jerk else ())])
                break
            follower.advance(0.02)
            now += 0.02
        stopping_times.append(now - ordered + follower.remaining)
        assert_is_safe(station, hop, run_out(follower), play=0.001)
    assert max(stopping_times) < 1.5


@pytest.mark.parametrize("jerk", [None, (80, 40, 60)])
def test_a_long_hop_does_not_run_to_its_end_after_a_brake(jerk):
    station = replace(paper_station(), gantry=Gantry(max_jerk=jerk))
    hop = Hop(station, (0, 0, 0.03), (1.5, 0.2, 0.03), (0.13, 0.13))
    for now, furthest in ((0.2, 0), (1.0, 0.7)):
        position, velocity, _ = zip(*hop.states(now), strict=True)
        brake = Brake(station, Course.of_move(hop, 0.0))
        rest = brake.next_command(Reading(now, position, velocity), now)
        assert rest.position[0] <= furthest
        assert rest.time < 0.6


def test_with_time_to_turn_a_hop_is_as_quick_as_the_ideal_gantry():
    hop = Hop(paper_station(), (0, 0, 0.03), (0.4, 0, 0.03), (0.13, 0.1))
    rises = (0.1 + 0.07) / 0.3 + 2 * 0.3 / (2 * 3)
    assert hop.duration == pytest.approx(rises + 0.4 / 0.8 + 0.8 / 4)


@pytest.mark.parametrize("seed", range(60))
def test_a_jerk_limited_stroke_is_ruckigs(seed):
    rng = random.Random(seed)
    limits = rng.uniform(0.1, 1), rng.uniform(0.5, 5), 10 ** rng.uniform(0, 3)
    end = rng.choice([-1, 1]) * 10 ** rng.uniform(-3.5, 0)
    wanted, theirs = InputParameter(1), Trajectory(1)
    wanted.current_position, wanted.target_position = [0.0], [end]
    wanted.max_velocity, wanted.max_acceleration, wanted.max_jerk = ([limit] for limit in limits)
    Ruckig(1).calculate(wanted, theirs)
    ours = Stroke.quickest(0.0, end, *limits)
    assert ours.duration == pytest.approx(theirs.duration, rel=1e-6)
    assert float(axis_time(end, *limits)) == pytest.approx(theirs.duration, rel=1e-6)
    for time in np.linspace(0, theirs.duration, 25):
        assert ours.at(time) == pytest.approx(np.ravel(theirs.at_time(time)), abs=1e-5)


def test_a_stepwise_move_keeps_to_the_jerk_limit_too():
    gantry = Gantry(max_jerk=(20, 10, 15))
    states = run_out(started(move := Move(gantry, (0, 0, 0.15), (0.4, 0.1, 0.15))))
    assert (abs(np.diff(states[:, 2], axis=0)) <= 1.001 * STEP * np.array(gantry.max_jerk)).all()
    assert math.isclose(move.duration, 0.4 / 0.8 + 0.8 / 4 + 4 / 20)
