"""Rigs and checks for the package's gantry on the real ros2_control, with mock hardware."""

import math

from controller_manager_msgs.srv import SwitchController
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from support.driver_node import NodeRig
from support.stations import healthy_count, lacking
from tray_planner.job.reports import ExecutorState
from tray_planner.simulation.follower import Waypoint
from tray_planner.simulation.machine import Machine

SWITCH = "controller_manager/switch_controller"


class Witness:
    """Works out from the joint states alone what the gantry has done to the plugs."""

    def __init__(self, node, station):
        self.machine, self.moving, self.heard = Machine(station, watch_limits=False), False, False
        node.create_subscription(JointState, "joint_states", self._on_state, 1000)

    def _on_state(self, message):
        positions, before = dict(zip(message.name, message.position, strict=True)), self.machine.tip
        for follower in (self.machine.gantry, self.machine.gripper, self.machine.slides):
            follower.follow(
                follower.names, [Waypoint(0.01, [positions[n] for n in follower.names])]
            )
        self.machine.advance(0.01)
        self.moving, self.heard = math.dist(before, self.machine.tip) > 1e-6, True


class MockGantryRig(NodeRig):
    def watch(self, launch):
        """Returns once the spawner has ended."""
        self.launch = launch
        self.client(SwitchController, SWITCH)
        self.witness = Witness(self.node, self.node.station)
        self.wait(lambda: self.witness.heard and "process has finished" in launch.output())

    def position(self):
        return self.witness.machine.tip

    def moving(self):
        return self.witness.moving

    def break_down(self):
        self.switch(deactivate_controllers=["joint_state_broadcaster"])

    def repair(self):
        self.switch(activate_controllers=["joint_state_broadcaster"])

    def jam(self):
        self.switch(deactivate_controllers=["gantry_controller"])

    def switch(self, **controllers):
        strict = SwitchController.Request.STRICT
        assert self.call(SwitchController, SWITCH, strictness=strict, **controllers).ok


def assert_waits_for_resume_then_refills(running, watcher, station):
    witness = Witness(watcher.node, station)
    running.until(watcher, lambda: witness.heard and watcher.status is not None)
    assert watcher.status.state == ExecutorState.PAUSED
    assert witness.machine.parked
    assert watcher.call(Trigger, "resume", Trigger.Request(), 60).success

    def over():
        finished = watcher.nothing_left and watcher.status.job.number and witness.machine.parked
        return finished or watcher.status.state == ExecutorState.FAULT

    running.until(watcher, over)
    assert watcher.status.state == ExecutorState.IDLE, running.output()
    bench = witness.machine.bench
    assert not lacking(bench.station)
    assert healthy_count(bench.station) == healthy_count(station)
    assert not bench.record.violations
    print(f"cycle time: {watcher.status.job.elapsed:.2f} s")
