"""The camera node, fed as camera drivers feed it."""

from array import array

import cv2
import numpy as np
import pytest
import rclpy
from sensor_msgs.msg import CameraInfo, CompressedImage, Image

from support.stations import pushed, small_station
from tray_planner.job.reports import ExecutorReport, ExecutorState
from tray_planner.msg import CameraReport, RefillStatus, TrayOccupancy
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import header_at, read_trays, status_message
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.simulation.rendering import Renderer
from tray_planner.station import Camera, CellState
from tray_planner.vision.geometry.placing import displacement

SECOND = 10**9
STATION = small_station("oo.o .ooo oooo", "oooo o..o oooo", camera=Camera(resolution=(640, 240)))
PICTURE = Renderer(STATION).render(STATION.trays, STATION.park, None)


def raw(encoding, pixels, padding=0):
    rows = np.pad(pixels.reshape(len(pixels), -1), ((0, 0), (0, padding)))
    height, width = pixels.shape[:2]
    message = Image(height=height, width=width, encoding=encoding, step=rows.shape[1])
    message.data = array("B", rows.tobytes())
    return message


class Driver:
    """Sends its frame ten times a second, each stamped a second later than the last."""

    def __init__(self, ros, topic, frame, profile, **parameters):
        self.ros, self.frame, self.stamp = ros, frame, 0
        self.looks = ros.collect(TrayOccupancy, "tray_occupancy")
        ros.start("camera", nominal_calibration=True, look_period=0, **parameters)
        self._publisher = ros.node.create_publisher(type(frame), topic, profile)
        ros.node.create_timer(0.1, self._send)

    def _send(self):
        self.stamp += SECOND
        self.frame.header = header_at(self.stamp, "camera")
        self._publisher.publish(self.frame)

    def next_look(self):
        since = self.stamp
        self.ros.until(lambda: self.looks and nanoseconds(self.looks[-1].header.stamp) > since)
        assert nanoseconds(self.looks[-1].header.stamp) % SECOND == 0
        return read_trays(self.looks[-1].trays)


@pytest.mark.parametrize(
    ("topic", "frame", "profile"),
    [
        ("image_raw", raw("bgr8", PICTURE), qos.SENSOR),
        (
            "image_raw/compressed",
            CompressedImage(format="jpeg", data=cv2.imencode(".jpg", PICTURE)[1].tobytes()),
            qos.COMMAND,
        ),
    ],
    ids=["best effort", "compressed"],
)
def test_frames_arrive_from_any_kind_of_driver(ros_station, topic, frame, profile):
    assert Driver(ros_station(STATION), topic, frame, profile).next_look() == STATION.trays


def test_encodings_agree_and_only_a_parked_gantry_is_looked_at(ros_station):
    ros = ros_station(STATION)
    driver = Driver(ros, "image_raw", raw("mono8", PICTURE[..., 1]), qos.COMMAND)
    ros.until_logged("camera", "mono8")
    since = driver.stamp
    ros.until(lambda: driver.stamp > since + 5 * SECOND)
    assert (ros.nodes.output("camera").count("[ERROR]"), driver.looks) == (1, [])

    for frame in (
        raw("rgb8", PICTURE[..., ::-1], padding=8),
        raw("bgra8", cv2.cvtColor(PICTURE, cv2.COLOR_BGR2BGRA)),
    ):
        driver.frame = frame
        assert driver.next_look() == STATION.trays

    info = CameraInfo(width=640, height=240, distortion_model="plumb_bob", d=[0.0] * 5)
    info.k = [600.0, 0.0, 320.0, 0.0, 600.0, 120.0, 0.0, 0.0, 1.0]
    ros.publisher(CameraInfo, "camera_info").publish(info)
    assert driver.next_look() == STATION.trays

    statuses = ros.publisher(RefillStatus, "refill_status", qos.LATCHED)
    parks_at = driver.stamp + 15 * SECOND
    report = ExecutorReport(ExecutorState.IDLE, parked=True, parked_since=parks_at)
    statuses.publish(status_message(report, header_at(1, "world")))
    ros.until(lambda: nanoseconds(driver.looks[-1].header.stamp) > parks_at)
    stamps = [nanoseconds(look.header.stamp) for look in driver.looks]
    assert not [stamp for stamp in stamps if parks_at - 3 * SECOND < stamp <= parks_at]


@pytest.mark.parametrize("transport", ["auto", "raw", "compressed"])
def test_the_user_chooses_among_a_drivers_topics(ros_station, transport):
    ros = ros_station(STATION)
    # The compressed frames show one more hole, so the grades tell which were taken.
    other = STATION.trays[0].with_cells({1: CellState.EMPTY}), STATION.trays[1]
    jpeg = cv2.imencode(".jpg", Renderer(STATION).render(other, STATION.park, None))[1].tobytes()
    namesake = rclpy.create_node(
        "camera", namespace=ros.node.get_namespace(), context=ros.node.context
    )
    plain = namesake.create_publisher(Image, "~/image_raw", qos.NEWEST)
    compressed = namesake.create_publisher(CompressedImage, "~/image_raw/compressed", qos.NEWEST)
    infos = namesake.create_publisher(CameraInfo, "~/camera_info", qos.NEWEST)
    ros.node.create_timer(0.1, lambda: plain.publish(raw("bgr8", PICTURE)))
    ros.node.create_timer(0.1, lambda: compressed.publish(CompressedImage(data=jpeg)))
    looks = ros.collect(TrayOccupancy, "tray_occupancy")
    choice = {"image_topic": "camera/image_raw", "image_transport": transport}
    ros.start("camera", nominal_calibration=True, **choice)
    ros.until(lambda: len(looks) > 2 and infos.get_subscription_count())
    assert read_trays(looks[-1].trays) == (other if transport == "compressed" else STATION.trays)
    namesake.destroy_node()


def test_the_camera_says_what_is_wrong_with_a_view(ros_station):
    ros = ros_station(STATION)
    reports = ros.collect(CameraReport, "camera_report")
    driver = Driver(ros, "image_raw", raw("bgr8", PICTURE), qos.COMMAND)
    assert driver.next_look() == STATION.trays

    yuv = cv2.cvtColor(PICTURE, cv2.COLOR_BGR2YUV)
    yuv[:, 1::2, 1] = yuv[:, 1::2, 2]
    driver.frame = raw("yuv422", yuv[..., :2])
    assert {state for tray in driver.next_look() for state in tray.cells} == {CellState.UNKNOWN}
    ros.until(lambda: "bytes are swapped" in reports[-1].problem)

    covered = cv2.rectangle(PICTURE.copy(), (0, 0), (125, 240), (120, 150, 200), -1)
    driver.frame = raw("bgr8", covered)
    ros.until(lambda: reports[-1].blocked and reports[-1].settled)
    assert "something reaches into tray A" in reports[-1].obstruction
    assert {(cell.tray, cell.cell) for cell in reports[-1].blocked} >= {("A", 1), ("A", 3)}

    moved = pushed(STATION.trays[0], 0.2, -0.1, 1), STATION.trays[1]
    driver.frame = raw("bgr8", Renderer(STATION).render(moved, STATION.park, None))
    target, supply = driver.next_look()
    assert (displacement(target, moved[0]) < 0.001, supply) == (True, STATION.trays[1])


def test_frames_from_the_future_are_refused_and_the_clock_is_named(ros_station):
    ros = ros_station(STATION)
    reports = ros.collect(CameraReport, "camera_report")
    driver = Driver(ros, "image_raw", raw("bgr8", PICTURE), qos.COMMAND)
    driver.stamp = ros.node.get_clock().now().nanoseconds + 60 * SECOND
    ros.until_logged("camera", "ahead of this node's clock")
    ros.until(lambda: reports)
    assert ("clock" in reports[-1].obstruction, driver.looks) == (True, [])
