"""Stopping always stops, whatever has become of the readings and the commands."""

import random

import pytest

from support.stations import paper_station, small_station
from support.workshop import Workshop
from tray_planner.job import ExecutorState as State
from tray_planner.motion.driver import ErrorCode
from tray_planner.motion.executor.runner import MotionSettings
from tray_planner.motion.trajectories.braking import AxisState, along_cubic, safe_brake
from tray_planner.simulation.follower import Waypoint
from tray_planner.station import Gantry

HOME = 0.0, 0.0
ROUTE = HOME, (0.555, 0.055), (0.155, 0.155), HOME


def moving_workshop(speed=1.0):
    settings = MotionSettings(speed_override=speed)
    workshop = Workshop(paper_station(), planning=False, settings=settings, tick=0.005)
    workshop.until_state(State.IDLE)
    workshop.send(ROUTE)
    workshop.until(lambda: workshop.rig.position()[0] > 0.05)
    return workshop


def track(workshop, seconds):
    xs, end = [], workshop.rig.time + seconds
    workshop.until(lambda: xs.append(workshop.rig.position()[0]) or workshop.rig.time > end)
    return xs


@pytest.mark.parametrize("order", ["stop", "pause"])
@pytest.mark.parametrize("speed", [1, 0.3])
@pytest.mark.parametrize("silence", [0, 0.05, 0.1, 0.2, 0.3, 0.4])
def test_a_brake_from_an_old_reading_goes_forwards_within_the_limits(order, speed, silence):
    workshop = moving_workshop(speed)
    workshop.rig.silent = True
    workshop.run_for(silence)
    getattr(workshop.executor, order)()
    workshop.rig.silent = False
    xs = track(workshop, 1)
    assert xs == sorted(xs)
    assert xs[-1] - xs[0] < 0.16 * speed
    assert (workshop.rig.moving(), workshop.bench.record.violations) == (False, [])


@pytest.mark.parametrize("order", ["stop", "pause"])
@pytest.mark.parametrize("lost", [1, 3])
def test_a_lost_brake_is_sent_again(order, lost):
    workshop = moving_workshop(0.1)
    workshop.rig.losing = lost
    getattr(workshop.executor, order)()
    assert track(workshop, 2)[-1] < 0.15
    assert (workshop.rig.moving(), workshop.bench.record.violations) == (False, [])
    assert workshop.report.state != State.FAULT


def test_a_gantry_that_will_not_stop_is_reported():
    workshop = moving_workshop(0.05)
    workshop.rig.losing = 1000
    workshop.executor.stop()
    workshop.until_state(State.FAULT)
    assert workshop.report.error_code == ErrorCode.STOP_FAILED
    assert "emergency stop" in workshop.report.error_text


def test_a_lost_move_or_grip_is_sent_again_but_not_after_a_stop():
    workshop = Workshop(small_station("o.", "oo"))
    workshop.rig.losing = 1
    workshop.until(lambda: workshop.rig.position()[2] < 0.1)
    workshop.rig.losing = 1
    workshop.until(lambda: workshop.report.job.done == 1)
    workshop.rig.losing = 1
    workshop.until(lambda: not workshop.rig.losing)
    workshop.run_for(0.6)
    workshop.executor.stop()
    where = workshop.rig.position()
    workshop.run_for(5)
    assert workshop.rig.position() == where
    workshop.executor.resume()
    workshop.finish()
    assert (workshop.bench.record.filled, workshop.bench.record.violations) == (1, [])


@pytest.mark.parametrize("seed", range(100))
def test_a_brake_is_safe_from_every_state_that_it_was_given(seed):
    rng, gantry = random.Random(seed), Gantry()
    sign, end = rng.choice([-1, 1]), rng.uniform(0.2, 0.6)
    states = [
        AxisState(sign * rng.uniform(0, 0.05), sign * rng.uniform(0.4, 0.8)) for _ in range(3)
    ]
    rest = safe_brake(gantry, [states, [AxisState(0, 0)], [AxisState(0, 0)]], (sign * end, 0, 0))
    assert sign * rest.position[0] <= end
    for state in states:
        speeds = [
            sign * along_cubic(state, rest.position[0], rest.time, rest.time * n / 50).velocity
            for n in range(51)
        ]
        assert -0.002 < min(speeds) <= max(speeds) < 0.802
        assert max(abs(speeds[n + 1] - speeds[n]) for n in range(50)) < 4.05 * rest.time / 50


@pytest.mark.parametrize(("time", "breach"), [(0.5, "acceleration"), (0.9, "speed"), (1.2, "")])
def test_the_simulator_records_a_breach_of_the_limits(time, breach):
    machine = Workshop(paper_station()).rig.machine
    machine.gantry.follow(machine.gantry.names, [Waypoint(time, (0.55, 0, 0.15), (0, 0, 0))])
    machine.advance(2)
    assert (
        breach in machine.bench.record.violations[0]
        if breach
        else not machine.bench.record.violations
    )
