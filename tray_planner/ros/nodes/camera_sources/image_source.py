"""The camera node's source for what a camera driver publishes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from tray_planner.job import ExecutorReport, reported_stops
from tray_planner.job.clocks import ahead_of_clock
from tray_planner.msg import CameraReport
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import cell_messages, header_at
from tray_planner.ros.messages.images import image_message
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.ros.nodes.camera_sources.frames import FrameFeed, decode
from tray_planner.ros.runtime.node import OK, WARN, Health, StationNode
from tray_planner.shift.corrections import CorrectionBook
from tray_planner.station import Camera, CellRef, CellState, InputError, Role, Tray, load_station
from tray_planner.vision import Lens, View, with_nominal_calibration
from tray_planner.vision.crops.lessons import add_to_profile
from tray_planner.vision.frames.decoding import MislabelledError
from tray_planner.vision.watching import Look, TrayWatcher

# Seconds without a frame before the diagnostics say so.
SILENCE = 5.0


class ImageSource:
    """Subscribes to a driver's frames, and publishes what `TrayWatcher` makes of them."""

    def __init__(
        self, node: StationNode, publish: Callable[[tuple[Tray, ...], int], None], nominal: bool
    ) -> None:
        self._node, self._publish = node, publish
        self._settle_time = node.declare.number(
            "settle_time", 0.5, 0, 60, "Seconds that the view must be still before it is used."
        )
        self._look_period = node.declare.number(
            "look_period", 0.5, 0, 60, "The least seconds between two gradings."
        )
        self._profile_file = node.output_file(
            "profile_file", "The crop profile that corrections teach, if the station names none."
        )
        self._feed, self._nominal = FrameFeed(node, self._on_frame), nominal
        self._use_camera(node.station.camera)
        self._book = CorrectionBook()
        # The last settled look, before any correction.
        self._seen: View | None = None
        self._status: ExecutorReport | None = None
        self._lens: Lens | None = None
        self._lens_values: tuple[Any, ...] = ()
        self._lens_problem = self._problem = self._logged = ""
        self._frame_at = -math.inf
        self._annotated = node.create_publisher(Image, "image_annotated", qos.NEWEST)
        self._reports = node.create_publisher(CameraReport, "camera_report", qos.LATCHED)
        node.create_subscription(CameraInfo, self._feed.info_topic, self._on_info, qos.SENSOR)
        node.serve_trigger("new_target", partial(self._new_trays, Role.TARGET))
        node.serve_trigger("new_supply", partial(self._new_trays, Role.SUPPLY))
        node.serve_trigger("teach", self._teach)
        node.serve_trigger("reload_calibration", self._reload)

    def health(self) -> Health:
        """A warning without frames, and for whatever is wrong with the view."""
        silent = monotonic() - self._frame_at > SILENCE
        problem = f"no frames on {self._feed.topics}" if silent else self._problem
        values: dict[str, object] = {"source": "image", "undistorting": self._lens is not None}
        return WARN if problem else OK, problem or "watching", values

    def on_status(self, status: ExecutorReport) -> None:
        """Keeps the status, which says since when the gantry has been out of the way."""
        before, self._status = self._status, status
        # A job that has ended stays in the status, and must not void later corrections.
        if before is not None and status.job != before.job and self._book.entries:
            self._book.on_stops(reported_stops(self._node.station, status.job))

    hear = on_status  # Its released name.

    @property
    def corrections(self) -> dict[CellRef, CellState | None]:
        """Those that are in force, or withdrawn."""
        return self._book.entries

    def correct(self, cell: CellRef, state: CellState | None) -> None:
        """Shows in the next look. Raises InputError."""
        if self._seen is None:
            raise InputError("the camera has not seen the trays yet")
        self._book.correct(self._seen.trays, cell, state)

    def _new_trays(self, role: Role) -> str:
        self._book.forget(tray.name for tray in self._node.station.trays if tray.role == role)
        return f"the corrections of the {role.name.lower()} trays are forgotten"

    def _teach(self) -> str:
        path, seen = self._camera.profile or self._profile_file, self._seen
        if path is None:
            raise InputError("there is no profile to teach: set camera.profile or profile_file")
        graded = {cell.tray for cell, state in self.corrections.items() if state}
        if seen is None or not graded:
            raise InputError(
                "no grade has been corrected; correct the cells before they are filled"
            )
        trays = self._book.applied(seen.trays)
        add_to_profile(path, seen, {t.name: t.map_lines() for t in trays if t.name in graded})
        self._use_camera(self._camera)
        return f"the camera has learnt from this tray; its profile is {path}"

    def _reload(self) -> str:
        self._use_camera(load_station(self._node.station_path).camera)
        return "the camera uses the station file's calibration"

    def _use_camera(self, camera: Camera) -> None:
        """Raises InputError, and keeps the old settings, if these are unusable."""
        if camera.profile is None and self._profile_file and self._profile_file.exists():
            camera = replace(camera, profile=self._profile_file)
            self._node.get_logger().info(f"grading with the crop profile {camera.profile}")
        station = replace(self._node.station, camera=camera)
        station = with_nominal_calibration(station) if self._nominal else station
        self._watcher = TrayWatcher(station, self._settle_time, self._look_period)
        self._camera = camera

    def _on_info(self, info: CameraInfo) -> None:
        values = tuple(info.k), tuple(info.d), info.distortion_model, (info.width, info.height)
        region = info.roi.x_offset, info.roi.y_offset, info.roi.width, info.roi.height
        if (values, region) != self._lens_values:
            self._lens_values, self._lens, self._lens_problem = (values, region), None, ""
            try:
                self._lens = Lens(*values).cropped(*region) if any(info.k) else None
            except InputError as error:
                self._lens_problem = f"frames are refused until camera_info is usable: {error}"

    def _on_frame(self, message: Image | CompressedImage) -> None:
        self._frame_at = monotonic()
        stamp = nanoseconds(message.header.stamp) or self._node.now()
        if problem := ahead_of_clock("the frame", stamp, self._node.now()):
            self._refuse(problem)
            return
        status = self._status if self._node.has_executor else None
        if status is not None and not status.is_fresh(stamp):
            self._watcher.reset()
            self._problem = "frames are stamped before the gantry parked" if status.parked else ""
            return
        if self._lens_problem:
            raise InputError(self._lens_problem)
        try:
            look = self._watcher.watch(decode(message), self._lens, stamp / 1e9, monotonic())
        except MislabelledError as error:
            self._watcher.reset()
            blank = np.zeros((480, 640, 3), np.uint8)
            look = Look(View.unseen(self._node.station.trays, str(error), blank), settled=True)
        if look is not None:
            self._report(look, stamp)
            if self._annotated.get_subscription_count():
                self._annotated.publish(image_message(look.view.annotated(), message.header))

    def _refuse(self, problem: str) -> None:
        """A fast simulated clock can reach this node late, so one such frame is no news."""
        if self._problem.startswith("the frame is stamped") and self._logged != "clock":
            self._logged = "clock"
            self._node.get_logger().warning(problem)
        self._watcher.reset()
        self._problem = problem
        report = CameraReport(header=self._node.header(), problem=problem, obstruction=problem)
        self._reports.publish(report)

    def _report(self, look: Look, stamp: int) -> None:
        view = look.view
        report = CameraReport(
            header=header_at(stamp, self._node.frame),
            settled=look.settled,
            problem=view.problem,
            obstruction=look.obstruction,
            absent=look.view.absent,
            blocked=cell_messages(view.blocked),
            unsure=cell_messages(view.unsure),
        )
        self._reports.publish(report)
        self._problem = view.problem if look.settled else "the view has not settled"
        if look.settled:
            self._seen, self._feed.corners = view, view.corners
            self._book.on_look(view.trays, view.absent, monotonic())
            self._publish(self._book.applied(view.trays), stamp)
            if view.problem and view.problem != self._logged:
                self._node.get_logger().warning(view.problem)
            self._logged = view.problem
