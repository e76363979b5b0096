"""The visualizer node: occupancy, plan, status and joint states in, RViz markers out."""

from __future__ import annotations

import math

from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from tray_planner.msg import RefillPlan, RefillStatus, TrayOccupancy
from tray_planner.ros import qos
from tray_planner.ros.conversions import read_occupancy, read_status
from tray_planner.ros.drivers.joints import declare_joint_map
from tray_planner.ros.markers import Scene
from tray_planner.ros.node import OK, Health, StationNode
from tray_planner.ros.stamps import nanoseconds
from tray_planner.station import CellState, Point
from tray_planner.station.report import ExecutorReport, after_stops


class VisualizerNode(StationNode):
    def __init__(self) -> None:
        super().__init__("visualizer")
        rate = self.declare.number("rate", 10, 0.5, 60, "The most marker arrays per second.")
        self._joints = declare_joint_map(self)
        self._scene = Scene(self.frame)
        self._view, self._view_stamp = self.station, 0
        self._planned: tuple[Point, ...] = ()
        self._status: ExecutorReport | None = None
        self._tip = self.station.park
        self._drawn: object = None
        self._drawn_tip: object = None
        self._still: list[Marker] = []

        self._markers = self.create_publisher(MarkerArray, "tray_markers", qos.LATCHED)
        self.create_subscription(TrayOccupancy, "tray_occupancy", self._on_occupancy, qos.NEWEST)
        self.create_subscription(RefillPlan, "refill_plan", self._on_plan, qos.LATCHED)
        self.create_subscription(RefillStatus, "refill_status", self._on_status, qos.LATCHED)
        self.create_subscription(JointState, "joint_states", self._on_joints, qos.SHARED_SENSOR)
        self.every(1 / rate, self._draw)

    def health(self) -> Health:
        return OK, "drawing", {"markers": len(self._still)}

    def _on_occupancy(self, message: TrayOccupancy) -> None:
        view = read_occupancy(message, self.station, self.frame)
        # During a job the trays are drawn from the look before it, and the job's progress.
        if self._status is None or not self._status.job.active:
            self._view, self._view_stamp = view, nanoseconds(message.header.stamp)

    def _on_plan(self, message: RefillPlan) -> None:
        points = [pose.pose.position for pose in message.path.poses[1:-1]]
        self._planned = tuple((p.x, p.y) for p in points if math.isfinite(p.x + p.y))

    def _on_status(self, message: RefillStatus) -> None:
        self._status = read_status(message)

    def _on_joints(self, message: JointState) -> None:
        positions = dict(zip(message.name, message.position, strict=False))
        joints = [positions.get(name, math.nan) for name in self._joints.names]
        if all(map(math.isfinite, joints)):
            self._tip = self._joints.to_station(joints)

    def _draw(self) -> None:
        view, stops, done, carried = self._view, self._planned, 0, None
        caption = "no executor"
        if (status := self._status) is not None:
            job, caption = status.job, status.state.name.lower()
            if job.active or (job.number and self._view_stamp <= job.path_stamp):
                view, plug = after_stops(view, job, 0, CellState.UNKNOWN)
                carried = plug if job.done % 2 else None
            if job.active or not stops:
                stops, done = job.stops, job.done
            if stops:
                caption += f" {done // 2}/{len(stops) // 2}"
            if status.error_text:
                caption += f"\n{status.error_text}"
        still, scene = (view, stops, done, caption, carried), self._scene
        if still != self._drawn:
            route = scene.route(view, stops, done)
            self._still = [*scene.bench(view), *route, scene.caption(view, caption)]
        elif self._tip == self._drawn_tip:
            return
        self._drawn, self._drawn_tip = still, self._tip
        markers = scene.whole([*self._still, *scene.gantry(view, self._tip, carried)])
        self._markers.publish(MarkerArray(markers=markers))
