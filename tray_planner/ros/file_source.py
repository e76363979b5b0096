"""The camera node's source for a machine with no camera."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tray_planner.msg import SavedProgress
from tray_planner.ros import qos
from tray_planner.ros.node import OK, WARN, Health, StationNode
from tray_planner.station import CellState, InputError, Role, Tray, load_station
from tray_planner.station.progress import Ledger
from tray_planner.station.report import ExecutorReport

LISTED_CELLS = 12


class FileSource:
    def __init__(self, node: StationNode, publish: Callable[[tuple[Tray, ...], int], None]) -> None:
        self._node, self._publish = node, publish
        path = node.output_file("state_file", "Where the file source saves its progress.")
        self._ledger = Ledger(node.station, path)
        self._saved = node.create_publisher(SavedProgress, "saved_progress", qos.LATCHED)
        node.serve_trigger("new_target", partial(self._renew, Role.TARGET))
        node.serve_trigger("new_supply", partial(self._renew, Role.SUPPLY))
        node.every(0.5, self._publish_without_executor)

    def health(self) -> Health:
        trays = self._ledger.station.trays
        unknown = sum(tray.cells.count(CellState.UNKNOWN) for tray in trays)
        if unknown and not self._ledger.job_active:
            return WARN, f"cells unknown: {unknown}", {"source": "file"}
        return OK, "following the executor", {"source": "file"}

    def hear(self, status: ExecutorReport) -> None:
        job = status.job
        if lost := self._ledger.follow(job):
            names = ", ".join(f"{tray} {cell}" for tray, cell in lost[:LISTED_CELLS])
            more = f" and {len(lost) - LISTED_CELLS} more" if len(lost) > LISTED_CELLS else ""
            self._node.get_logger().warning(f"unknown after an interrupted job: {names}{more}")
        self._saved.publish(
            SavedProgress(executor_id=job.executor_id, job_number=job.number, stops_done=job.done)
        )
        # The ledger is true as of this report, and the executor may be further on by now.
        if status.stamp:
            self._publish(self._ledger.station.trays, status.stamp)

    def _publish_without_executor(self) -> None:
        node = self._node
        if node.knows_its_peers and not node.has_executor and not self._ledger.job_active:
            self._publish(self._ledger.station.trays, node.now())

    def _renew(self, role: Role) -> str:
        if self._ledger.job_active:
            raise InputError("a job is under way; stop it, or wait for its end")
        self._ledger.renew(load_station(self._node.station_path), role)
        return f"the {role.name.lower()} trays are as the station file shows them"
