"""The camera node: says what is in each cell, from images or from the station file."""

from __future__ import annotations

from tray_planner.msg import TrayOccupancy
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import header_at, tray_messages
from tray_planner.ros.nodes.camera_sources.file_source import FileSource
from tray_planner.ros.nodes.camera_sources.image_source import ImageSource
from tray_planner.ros.runtime.node import Health, StationNode
from tray_planner.station import Tray


class CameraNode(StationNode):
    """Publishes tray_occupancy from the source that its parameters choose."""

    def __init__(self) -> None:
        super().__init__("camera")
        source = self.declare.choice(
            "source",
            ("auto", "image", "file"),
            "Where cell states come from; auto: images if the camera is calibrated.",
        )
        nominal = self.declare.flag(
            "nominal_calibration", False, "Assume the ideal overhead camera of a simulation."
        )
        if source == "auto":
            source = "image" if nominal or self.station.camera.calibrated else "file"
        self._occupancy = self.create_publisher(TrayOccupancy, "tray_occupancy", qos.LATCHED)
        self._source = (
            ImageSource(self, self._publish, nominal)
            if source == "image"
            else FileSource(self, self._publish)
        )
        self.hear_status(self._source.on_status, qos.LATCHED_BURST)

    def health(self) -> Health:
        """The source's."""
        return self._source.health()

    def _publish(self, trays: tuple[Tray, ...], stamp: int) -> None:
        header = header_at(stamp, self.frame)
        self._occupancy.publish(TrayOccupancy(header=header, trays=tray_messages(trays)))
