"""A driver on a real node in the test's process, as the executor would make it."""

import time
import uuid
from contextlib import ExitStack

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from support.driver_contract import Rig
from tray_planner.ros.drivers import create_driver
from tray_planner.ros.runtime.node import OK, StationNode
from tray_planner.station import save_station


class _Host(StationNode):
    def health(self):
        return OK, "", {}


class NodeRig(Rig, ExitStack):
    """Nodes made while it is open share its namespace; `spin` serves those in `executor`."""

    def __init__(self, folder, driver, station=Rig.station, **parameters):
        super().__init__()
        self.station = station
        self._clients = {}
        self.namespace, self.path = f"rig_{uuid.uuid4().hex[:8]}", folder / "station.yaml"
        save_station(station, self.path)
        arguments = ["--ros-args", "-r", f"__ns:=/{self.namespace}", "-r", "/clock:=clock"]
        for name, value in {"station": self.path, **parameters}.items():
            arguments += ["-p", f"{name}:={value}"]
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        self.callback(rclpy.shutdown)
        self.executor = SingleThreadedExecutor()
        self.node = self.add(_Host("executor"))
        self.driver = create_driver(driver, self.node, lambda: None)

    def add(self, node):
        self.executor.add_node(node)
        self.callback(node.destroy_node)
        return node

    def spin(self):
        end = time.monotonic() + 0.01
        while time.monotonic() < end:
            # A timeout that varies makes rclpy start from its first callback every time.
            self.executor.spin_once(timeout_sec=0.005)

    def wait(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "timed out"
            self.spin()

    def client(self, kind, name):
        """Make it early: DDS may lose the answer to a client that the server has just met."""
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        return self._clients[name]

    def call(self, kind, name, /, **fields):
        client = self.client(kind, name)
        self.wait(client.service_is_ready)
        answer = client.call_async(kind.Request(**fields))
        self.wait(answer.done)
        return answer.result()
