"""The camera node's source for what a camera driver publishes."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

import numpy as np
from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.qos import ReliabilityPolicy
from rclpy.validate_full_topic_name import validate_full_topic_name
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from tray_planner.job import ExecutorReport
from tray_planner.job.clocks import ahead_of_clock
from tray_planner.msg import CameraReport
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import cell_messages, header_at
from tray_planner.ros.messages.images import image_message
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.ros.runtime.node import OK, WARN, Health, StationNode
from tray_planner.station import InputError, Tray
from tray_planner.vision import Lens, View, decode_compressed, decode_raw, with_nominal_calibration
from tray_planner.vision.frames.decoding import MislabelledError
from tray_planner.vision.watching import Look, TrayWatcher

# Seconds without a frame before the diagnostics say so.
SILENCE = 5.0
DEFAULT_TOPIC = "image_raw"


class ImageSource:
    """Subscribes to a driver's frames, and publishes what `TrayWatcher` makes of them."""

    def __init__(
        self, node: StationNode, publish: Callable[[tuple[Tray, ...], int], None], nominal: bool
    ) -> None:
        self._node, self._publish = node, publish
        settle_time = node.declare.number(
            "settle_time", 0.5, 0, 60, "Seconds that the view must be still before it is used."
        )
        look_period = node.declare.number(
            "look_period", 0.5, 0, 60, "The least seconds between two gradings."
        )
        topic = node.declare.text("image_topic", DEFAULT_TOPIC, "The driver's topic of frames.")
        transport = node.declare.choice(
            "image_transport", ("auto", "raw", "compressed"), "Which frames; auto: raw if offered."
        )
        self._offers, info_topic = _topics(node, topic or DEFAULT_TOPIC, transport)
        station = with_nominal_calibration(node.station) if nominal else node.station
        self._watcher = TrayWatcher(station, settle_time, look_period)
        self._status: ExecutorReport | None = None
        self._lens: Lens | None = None
        self._lens_values: tuple[Any, ...] = ()
        self._lens_problem = self._problem = self._logged = ""
        self._frame_at = -math.inf
        self._subscription: Any = None
        self._wanted: tuple[Any, ...] = ()
        self._annotated = node.create_publisher(Image, "image_annotated", qos.NEWEST)
        self._reports = node.create_publisher(CameraReport, "camera_report", qos.LATCHED)
        node.create_subscription(CameraInfo, info_topic, self._on_info, qos.SENSOR)
        node.every(0.5, self._match_driver)

    def health(self) -> Health:
        """A warning without frames, and for whatever is wrong with the view."""
        silent = monotonic() - self._frame_at > SILENCE
        topics = " or ".join(dict.fromkeys(topic for _, topic in self._offers))
        problem = f"no frames on {topics}" if silent else self._problem
        values: dict[str, object] = {"source": "image", "undistorting": self._lens is not None}
        return WARN if problem else OK, problem or "watching", values

    def on_status(self, status: ExecutorReport) -> None:
        """Keeps the status, which says since when the gantry has been out of the way."""
        self._status = status

    hear = on_status  # Its released name.

    def _match_driver(self) -> None:
        """The first offer that is made, reliably if possible: best effort loses large frames."""
        node = self._node
        wanted = self._wanted or (*self._offers[0], qos.SENSOR)
        for kind, topic in self._offers:
            drivers = [
                info.qos_profile.reliability == ReliabilityPolicy.RELIABLE
                for info in node.get_publishers_info_by_topic(topic)
                if info.topic_type == f"sensor_msgs/msg/{kind.__name__}"
            ]
            if drivers:
                wanted = kind, topic, qos.NEWEST if all(drivers) else qos.SENSOR
                break
        if self._subscription is None:
            kind, topic, profile = self._wanted = wanted
            self._subscription = node.create_subscription(kind, topic, self._on_frame, profile)
        elif wanted != self._wanted:
            # The new one waits a turn, as part of a frame sent to the old one can hang Fast DDS.
            node.destroy_subscription(self._subscription)
            self._subscription = None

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
            look = self._watcher.watch(_decode(message), self._lens, stamp / 1e9, monotonic())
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
            self._publish(view.trays, stamp)
            if view.problem and view.problem != self._logged:
                self._node.get_logger().warning(view.problem)
            self._logged = view.problem


def _topics(node: StationNode, topic: str, transport: str) -> tuple[list[tuple[Any, str]], str]:
    """The types and topics that frames may come on, the preferred first, and camera_info's."""
    base = topic if transport == "raw" else topic.removesuffix("/compressed")
    try:
        validate_full_topic_name(expand_topic_name(base, node.get_name(), node.get_namespace()))
    except (NameValidationException, ValueError):
        raise InputError(f"parameter image_topic: {topic!r} is not a topic's name") from None
    name = node.resolve_topic_name(base)
    raw = [(Image, name)] if transport != "compressed" and base == topic else []
    compressed = [(CompressedImage, f"{name}/compressed"), (CompressedImage, name)]
    folder, slash, _ = base.rpartition("/")
    return raw + (compressed if transport != "raw" else []), f"{folder}{slash}camera_info"


def _decode(message: Image | CompressedImage) -> Any:
    if isinstance(message, CompressedImage):
        return decode_compressed(message.data)
    shape = message.width, message.height, message.step
    return decode_raw(message.data, *shape, message.encoding, bool(message.is_bigendian))
