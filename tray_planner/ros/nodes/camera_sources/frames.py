"""A camera driver's frames: finds the topic that has them, and passes a picture on to people."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable
from time import monotonic
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.qos import ReliabilityPolicy
from rclpy.validate_full_topic_name import validate_full_topic_name
from sensor_msgs.msg import CompressedImage, Image

from tray_planner.msg import CameraView
from tray_planner.ros.messages import qos
from tray_planner.ros.runtime.node import StationNode
from tray_planner.station import InputError
from tray_planner.vision import decode_compressed, decode_raw
from tray_planner.vision.frames.decoding import encode_jpeg

DEFAULT_TOPIC = "image_raw"
# The least seconds between two pictures on camera_view.
VIEW_PERIOD = 0.45


class FrameFeed:
    """Calls `on_frame` with each frame. Without that, it listens only while somebody watches.

    `corners` are each tray's in the last look, which go out with the picture.
    """

    def __init__(
        self, node: StationNode, on_frame: Callable[[Image | CompressedImage], None] | None = None
    ) -> None:
        self._node, self._on_frame = node, on_frame
        topic = node.declare.text("image_topic", DEFAULT_TOPIC, "The driver's topic of frames.")
        transport = node.declare.choice(
            "image_transport", ("auto", "raw", "compressed"), "Which frames; auto: raw if offered."
        )
        self._offers, self.info_topic = _topics(node, topic or DEFAULT_TOPIC, transport)
        self.corners: dict[str, list[list[float]]] = {}
        self._subscription: Any = None
        self._wanted: tuple[Any, ...] = ()
        self._views = node.create_publisher(CameraView, "camera_view", qos.NEWEST)
        self._shown_at = -math.inf
        node.every(0.5, self._match_driver)

    @property
    def topics(self) -> str:
        """Where frames are looked for, in words."""
        return " or ".join(dict.fromkeys(topic for _, topic in self._offers))

    def _match_driver(self) -> None:
        """The first offer that is made, reliably if possible: best effort loses large frames."""
        node = self._node
        is_needed = self._on_frame is not None or bool(self._views.get_subscription_count())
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
        if self._subscription is None and is_needed:
            kind, topic, profile = self._wanted = wanted
            self._subscription = node.create_subscription(kind, topic, self._take, profile)
        elif self._subscription is not None and (wanted != self._wanted or not is_needed):
            # The new one waits a turn, as part of a frame sent to the old one can hang Fast DDS.
            node.destroy_subscription(self._subscription)
            self._subscription = None

    def _take(self, message: Image | CompressedImage) -> None:
        if self._on_frame is not None:
            self._on_frame(message)
        if monotonic() - self._shown_at < VIEW_PERIOD or not self._views.get_subscription_count():
            return
        self._shown_at, image = monotonic(), decode(message)
        view = CameraView(header=message.header, width=image.shape[1], height=image.shape[0])
        view.trays = list(self.corners)
        view.corners = [value for own in self.corners.values() for pair in own for value in pair]
        # Any other sequence would be checked byte by byte.
        view.jpeg = array("B", encode_jpeg(image))
        self._views.publish(view)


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


def decode(message: Image | CompressedImage) -> Any:
    """The frame as a BGR image. Raises InputError."""
    if isinstance(message, CompressedImage):
        return decode_compressed(message.data)
    shape = message.width, message.height, message.step
    return decode_raw(message.data, *shape, message.encoding, bool(message.is_bigendian))
