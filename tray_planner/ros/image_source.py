"""The camera node's source for what a camera driver publishes."""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from tray_planner.ros import qos
from tray_planner.ros.images import image_message
from tray_planner.ros.node import OK, WARN, Health, StationNode
from tray_planner.ros.stamps import nanoseconds
from tray_planner.station import InputError, Tray
from tray_planner.station.report import ExecutorReport
from tray_planner.vision import (
    Lens,
    Settling,
    StationViewer,
    decode_compressed,
    decode_raw,
    with_nominal_calibration,
)

# Seconds without a frame before the diagnostics say so.
SILENCE = 5.0


class ImageSource:
    def __init__(
        self, node: StationNode, publish: Callable[[tuple[Tray, ...], int], None], nominal: bool
    ) -> None:
        self._node, self._publish = node, publish
        settle_time = node.declare.number(
            "settle_time", 0.5, 0, 60, "Seconds that the view must be still before it is graded."
        )
        self._period = node.declare.number(
            "look_period", 0.5, 0, 60, "The least seconds between two gradings."
        )
        self._viewer = StationViewer(
            with_nominal_calibration(node.station) if nominal else node.station
        )
        self._settling = Settling(settle_time)
        self._status: ExecutorReport | None = None
        self._lens: Lens | None = None
        self._lens_values: tuple[Any, ...] = ()
        self._lens_problem = self._problem = ""
        self._looked_at = self._frame_at = -math.inf
        self._subscription: Any = None
        self._wanted: tuple[Any, ...] = ()
        self._annotated = node.create_publisher(Image, "image_annotated", qos.NEWEST)
        node.create_subscription(CameraInfo, "camera_info", self._on_info, qos.SENSOR)
        node.every(0.5, self._match_driver)

    def health(self) -> Health:
        silent = monotonic() - self._frame_at > SILENCE
        problem = "no frames on image_raw or image_raw/compressed" if silent else self._problem
        values: dict[str, object] = {"source": "image", "undistorting": self._lens is not None}
        return WARN if problem else OK, problem or "watching", values

    def hear(self, status: ExecutorReport) -> None:
        self._status = status

    def _match_driver(self) -> None:
        """Raw frames if there are any, and reliably if possible: best effort loses large frames."""
        node = self._node
        raw = node.resolve_topic_name("image_raw")
        offers = [(Image, raw), (CompressedImage, f"{raw}/compressed"), (CompressedImage, raw)]
        wanted = self._wanted or (Image, raw, qos.SENSOR)
        for kind, topic in offers:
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
        if values != self._lens_values:
            self._lens_values, self._lens, self._lens_problem = values, None, ""
            try:
                self._lens = Lens(*values) if any(info.k) else None
            except InputError as error:
                self._lens_problem = f"frames are refused until camera_info is usable: {error}"

    def _on_frame(self, message: Image | CompressedImage) -> None:
        self._frame_at = monotonic()
        stamp = nanoseconds(message.header.stamp) or self._node.now()
        status = self._status if self._node.has_executor else None
        if status is not None and not status.is_fresh(stamp):
            self._settling.reset()
            self._looked_at = -math.inf
            self._problem = "frames are stamped before the gantry parked" if status.parked else ""
            return
        if self._lens_problem:
            raise InputError(self._lens_problem)
        if isinstance(message, Image):
            shape = message.width, message.height, message.step
            image = decode_raw(message.data, *shape, message.encoding)
        else:
            image = decode_compressed(message.data)
        if not self._settling.update(image, stamp / 1e9):
            self._problem = "the view has not settled"
        elif monotonic() - self._looked_at >= self._period:
            self._looked_at = monotonic()
            view = self._viewer.look(image, self._lens)
            self._publish(view.trays, stamp)
            if view.problem and view.problem != self._problem:
                self._node.get_logger().warning(view.problem)
            self._problem = view.problem
            if self._annotated.get_subscription_count():
                self._annotated.publish(image_message(view.annotated(), message.header))
