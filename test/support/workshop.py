"""The nodes' logic wired together in one process, on a clock that the test turns."""

from support.driver_contract import MachineRig
from tray_planner.job.reports import ExecutorState
from tray_planner.motion.executor.paths import PathRefusedError
from tray_planner.motion.executor.runner import MotionSettings
from tray_planner.motion.executor.status import StatusThrottle
from tray_planner.motion.executor.supervisor import Supervisor
from tray_planner.motion.trajectories.driver import TrajectoryDriver
from tray_planner.motion.trajectories.jaws import HeadJaws, Jaws
from tray_planner.motion.trajectories.joints import JointMap, JointTracker
from tray_planner.motion.trajectories.slides import Slides
from tray_planner.planning import plan
from tray_planner.shift.dispatch import Dispatcher
from tray_planner.simulation.follower import Waypoint
from tray_planner.simulation.machine import Machine


def simulated_driver(rig, tracker, sender):
    """On a rig's `machine` and `time`. `sender` makes the function that commands a follower."""
    station, machine, slides = rig.station, rig.machine, None
    kind = HeadJaws if station.head.has_slides else Jaws
    jaws = kind(station.gripper, tracker, sender(machine.gripper))
    jaws.senses = rig.senses
    if station.head.has_slides:
        ends = 0, station.slide_stroke
        slides = Slides(station.head.slide_time, ends, tracker, sender(machine.slides))
    clocks = [lambda: rig.time] * 2
    return TrajectoryDriver(station, tracker, jaws, sender(machine.gantry), *clocks, slides)


def submit(executor, station, result, stamp=0):
    """As the planner node sends a plan."""
    if station.head.is_plain:
        executor.submit([(*point, 0.0) for point in result.route], stamp)
    else:
        executor.submit_job(result.stops, stamp)


class SimulatedRig(MachineRig):
    def __init__(self, station, mishaps=None, senses=True, tick=0.01):
        self.station, self.senses, self.tick = station, senses, tick
        self.machine = Machine(station, mishaps)
        self.time = 0.001
        # `losing` is how many of the next commands are lost.
        self.silent, self.losing = False, 0
        self.connect()

    def connect(self):
        """A new driver on the same machine, as after a restart."""
        self.tracker = JointTracker(JointMap.of(self.station.head), timeout=0.5)
        self.driver = simulated_driver(self, self.tracker, self._sender)

    def _sender(self, follower):
        def send(knots):
            if self.losing:
                self.losing -= 1
            else:
                follower.follow(follower.names, [Waypoint(*knot) for knot in knots])

        return send

    def clock(self):
        return round(self.time * 1e9)

    def spin(self):
        self.machine.advance(self.tick)
        self.time += self.tick
        if not self.silent:
            names, *values = self.machine.joint_states()
            self.tracker.update(self.time, *(dict(zip(names, v, strict=True)) for v in values))


class Workshop:
    """With `planning`, a perfect camera and the planner's logic keep the executor fed."""

    def __init__(self, station, planning=True, settings=None, **rig_options):
        self.station, self.planning = station, planning
        self.settings = settings or MotionSettings()
        self.rig = SimulatedRig(station, **rig_options)
        self.bench = self.rig.machine.bench
        self.dispatcher = Dispatcher(max_attempts=3)
        self.camera = lambda: self.bench.station
        self.obstruction, self.skew = "", 0
        self.plan = self.request = None
        self.summaries, self.paths = [], []
        self.restart_executor()

    def restart_executor(self):
        self.rig.connect()
        self.throttle = StatusThrottle()
        self.executor = Supervisor(self.station, self.rig.driver, self.settings, self.rig.clock)
        self.executor.resume()

    @property
    def report(self):
        return self.executor.report()

    def send(self, route, stamp=0):
        self.executor.submit([(*point, 0.0) for point in route], stamp)
        self.paths.append(route)

    def step(self):
        self.rig.spin()
        self.executor.tick()
        report, now = self.report, self.rig.clock()
        if self.throttle.lets_through(report, self.rig.time):
            self.dispatcher.on_status(report)
        if report.parked:
            view, stamp = self.camera(), now + round(self.skew * 1e9)
            self.executor.on_camera_report(self.obstruction)
            self.executor.on_snapshot(view, stamp)
            self.dispatcher.on_snapshot(view, stamp, now)
        if self.planning and (request := self.dispatcher.next_request(True, self.rig.time)):
            self.request, solved = request, plan(request.verdict.station, solver="greedy")
            self.summaries += request.verdict.summaries
            self.plan, send = self.dispatcher.finish(request, solved, True, self.rig.time)
            if send:
                try:
                    submit(self.executor, self.station, self.plan, request.stamp)
                    self.paths.append(self.plan.route)
                except PathRefusedError as refusal:
                    self.executor.note_refusal(refusal)

    def until(self, condition):
        deadline = self.rig.time + 2000
        while not condition():
            assert self.rig.time < deadline, self.report
            self.step()

    def run_for(self, seconds):
        end = self.rig.time + seconds
        self.until(lambda: self.rig.time >= end)

    def until_state(self, state):
        self.until(lambda: self.report.state == state)

    def is_finished(self):
        return (
            self.report.state == ExecutorState.IDLE
            and self.plan is not None
            and not self.plan.transfers
            and not self.dispatcher.is_confirming
            and self.report.is_fresh(self.request.stamp)
        )

    def finish(self):
        self.step()
        self.until(self.is_finished)
