"""The driver and the G-code file against grblHAL's simulator, where it is on the PATH."""

import os

import pytest

from support.driver_contract import PICK, DriverContract, Rig, Session, contract_station
from support.stations import paper_station
from tray_planner import plan
from tray_planner.job.reports import ExecutorState as State
from tray_planner.motion.gcode import job_gcode
from tray_planner.motion.grbl import GrblDriver, GrblSettings


class GrblHalRig(Rig):
    def __init__(self, simulator):
        self.simulator = simulator
        # Slow enough to be caught in mid-move at five reports a second.
        simulator.send("$110=26000")
        settings = GrblSettings(simulator.port, homing=False, feedback_timeout=2)
        self.driver = GrblDriver(contract_station(), settings)

    def spin(self):
        self.simulator.relay()

    def position(self):
        return tuple(value / 1000 for value in self.simulator.report()[1])

    def moving(self):
        return self.simulator.report()[0] != "Idle"

    def break_down(self):
        self.simulator.mute = True

    def repair(self):
        self.simulator.mute = False

    def jam(self):
        # A jog cancel from elsewhere leaves it short of its target.
        os.write(self.simulator.simulator_side, b"\x85")


@pytest.fixture
def rig(grblhal):
    rig = GrblHalRig(grblhal)
    yield rig
    rig.driver.close()


class TestContract(DriverContract):
    pass


def test_stop_and_a_restart_keep_the_gripper_closed(rig):
    session = Session(rig)
    session.start_transfer()
    session.until(lambda: session.report.job.done == 1 and rig.position()[0] < PICK[0] - 0.005)
    session.supervisor.stop()
    session.assert_halts_short_of_pick()
    rig.driver.close()
    rig.driver = GrblDriver(contract_station(), GrblSettings(rig.simulator.port, homing=False))
    rig.driver.reset()
    while (feedback := rig.driver.poll()) is None:
        rig.spin()
    assert feedback.closed
    assert b"\x18" not in rig.simulator.traffic


def test_a_reset_in_mid_move_is_a_fault(rig):
    session = Session(rig)
    session.reach_mid_move()
    os.write(rig.simulator.simulator_side, b"\x18")
    session.until_state(State.FAULT)
    assert "reset" in session.report.error_text


def test_it_runs_the_gcode_file(grblhal):
    station = paper_station()
    for line in job_gcode(
        station, (*plan(station, solver="greedy").route[:3], station.home)
    ).splitlines():
        grblhal.send(line)
    os.write(grblhal.simulator_side, b"?")
    grblhal.until_heard(b"|FS")
    assert grblhal.report() == ("Idle", (0, 0, 150))
