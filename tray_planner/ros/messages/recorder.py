"""Reports a simulated bench: on simulator/record, in the log and in the diagnostics."""

from __future__ import annotations

from dataclasses import asdict

from std_msgs.msg import Header

from tray_planner.msg import SimulatorRecord
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import tray_messages
from tray_planner.ros.runtime.node import ERROR, OK, Health, StationNode
from tray_planner.simulation.bench import Bench


class Recorder:
    """The simulator and the gazebo node each report their bench through one."""

    def __init__(self, node: StationNode, bench: Bench) -> None:
        self._bench, self._logger = bench, node.get_logger()
        self._records = node.create_publisher(SimulatorRecord, "simulator/record", qos.LATCHED)
        self._logged = len(bench.record.violations)
        self._recorded: object = None

    def health(self) -> Health:
        """An error from the first violation on."""
        record = self._bench.record
        values: dict[str, object] = {"filled": record.filled, "discarded": record.discarded}
        if record.violations:
            return ERROR, record.violations[-1], values
        return OK, "no violation", values

    def report_news(self, header: Header, parked: bool) -> None:
        """Parking is news, as it completes the cycle time."""
        bench, record = self._bench, self._bench.record
        for violation in record.violations[self._logged :]:
            self._logger.error(violation)
        self._logged = len(record.violations)
        trays = bench.station.trays
        state = trays, dict(bench.held), parked, record.violation_count, record.failed_picks
        if state != self._recorded:
            self._recorded = state
            self._records.publish(
                SimulatorRecord(header=header, trays=tray_messages(trays), **asdict(record))
            )
