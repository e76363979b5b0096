import random

import numpy as np
import pytest

from tray_planner.motion.trajectories.profile import Move
from tray_planner.simulation.follower import Follower, Waypoint
from tray_planner.station import Gantry
from tray_planner.station.timing import leg_time


@pytest.mark.parametrize("seed", range(40))
def test_a_controller_following_the_knots_stays_within_the_limits(seed):
    rng = random.Random(seed)
    gantry = Gantry(*(tuple(rng.uniform(low, 8 * low) for _ in "xyz") for low in (0.15, 0.8)))
    start = tuple(rng.uniform(0, 1) for _ in "xyz")
    end = tuple(value + rng.choice([0, 0.002, 0.6]) * rng.uniform(-1, 1) for value in start)
    speed = rng.choice([1.0, 0.3])
    move = Move(gantry, start, end, speed)
    assert move.knots()[-1].velocity == (0.0, 0.0, 0.0)

    follower = Follower("xyz", start)
    follower.follow("xyz", [Waypoint(*knot) for knot in move.knots()])
    step, velocities = move.duration / 300, [[0, 0, 0]]
    for _ in range(301):
        follower.advance(step)
        velocities.append(list(follower.velocity))
    assert follower.position == list(end)
    assert np.all(np.abs(velocities) <= 1.001 * speed * np.array(gantry.max_speed))
    accelerations = np.abs(np.diff(velocities, axis=0)) / step
    assert np.all(accelerations <= 1.01 * np.array(gantry.max_acceleration))


def test_a_leg_takes_the_time_that_the_planner_counts():
    move = Move(Gantry(), (0.0, 0.0, 0.15), (0.4, 0.3, 0.15))
    assert move.duration == pytest.approx(0.3 / 0.5 + 0.5 / 2.0)
    assert move.duration == pytest.approx(float(leg_time(Gantry(), 0.4, 0.3)))
