"""A driver written against release 7616f9a, with its imports, still drives the executor."""

import math

import pytest

from support.driver_contract import DriverContract, Rig, contract_station
from tray_planner.motion.driver import ErrorCode, Feedback, MachineError, ResumingDriver


class ReleasedDriver(ResumingDriver):
    """A stepper gantry of that time. Do not adapt it to a later interface."""

    def __init__(self, position):
        self.position = self.target = position
        self.closed = self.broken = self.jammed = False

    def poll(self):
        if self.broken:
            raise MachineError(ErrorCode.MACHINE_FAULT, "the amplifier has tripped")
        return Feedback(self.position, self.position != self.target, self.closed)

    def move(self, target, speed):
        self._order, self.target = (target, speed), target

    def grip(self, close, at):
        self._order, self.closed = None, close

    def pause(self):
        self.target = self.position

    def reset(self):
        pass

    def close(self):
        self.stop()


class StepperRig(Rig):
    def __init__(self):
        self.driver, self.time = ReleasedDriver(contract_station().park), 1

    def clock(self):
        return self.time

    def spin(self):
        self.time += 10_000_000
        here, target = self.driver.position, self.driver.target
        if self.driver.jammed:
            return
        if (distance := math.dist(here, target)) <= 0.003:
            self.driver.position = target
        else:
            pairs = zip(here, target, strict=True)
            self.driver.position = tuple(a + 0.003 * (b - a) / distance for a, b in pairs)

    def position(self):
        return self.driver.position

    def moving(self):
        return self.driver.position != self.driver.target

    def break_down(self):
        self.driver.broken = True

    def repair(self):
        self.driver.broken = False

    def jam(self):
        self.driver.jammed = True


@pytest.fixture
def rig():
    return StepperRig()


class TestReleasedDriver(DriverContract):
    pass
