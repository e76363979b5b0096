"""The camera node's source for a machine with no camera."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tray_planner.job.reports import ExecutorReport
from tray_planner.msg import SavedProgress
from tray_planner.ros.messages import qos
from tray_planner.ros.runtime.node import OK, WARN, Health, StationNode
from tray_planner.shift.progress import ProgressKeeper
from tray_planner.station import CellState, InputError, Role, Tray, load_station

LISTED_CELLS = 12


class FileSource:
    """Publishes the station file's maps, as the executor's work has changed them."""

    def __init__(self, node: StationNode, publish: Callable[[tuple[Tray, ...], int], None]) -> None:
        self._node, self._publish = node, publish
        path = node.output_file("state_file", "Where the file source saves its progress.")
        self._progress = ProgressKeeper(node.station, path)
        self._saved = node.create_publisher(SavedProgress, "saved_progress", qos.LATCHED)
        node.serve_trigger("new_target", partial(self._renew, Role.TARGET))
        node.serve_trigger("new_supply", partial(self._renew, Role.SUPPLY))
        node.every(0.5, self._publish_without_executor)

    def health(self) -> Health:
        """A warning while cells are unknown between jobs."""
        trays = self._progress.station.trays
        unknown = sum(tray.cells.count(CellState.UNKNOWN) for tray in trays)
        if unknown and not self._progress.job_active:
            return WARN, f"cells unknown: {unknown}", {"source": "file"}
        return OK, "following the executor", {"source": "file"}

    def on_status(self, status: ExecutorReport) -> None:
        """Saves the job's progress, confirms that, and publishes the trays."""
        job = status.job
        if lost := self._progress.follow(job):
            names = ", ".join(f"{tray} {cell}" for tray, cell in lost[:LISTED_CELLS])
            more = f" and {len(lost) - LISTED_CELLS} more" if len(lost) > LISTED_CELLS else ""
            self._node.get_logger().warning(f"unknown after an interrupted job: {names}{more}")
        saved = SavedProgress(executor_id=job.executor_id, job_number=job.number)
        saved.stops_done = job.progress
        self._saved.publish(saved)
        # The ledger is true as of this report, and the executor may be further on by now.
        if status.stamp:
            self._publish(self._progress.station.trays, status.stamp)

    hear = on_status  # Its released name.

    def _publish_without_executor(self) -> None:
        node = self._node
        if node.knows_its_peers and not node.has_executor and not self._progress.job_active:
            self._publish(self._progress.station.trays, node.now())

    def _renew(self, role: Role) -> str:
        if self._progress.job_active:
            raise InputError("a job is under way; stop it, or wait for its end")
        self._progress.renew(load_station(self._node.station_path), role)
        return f"the {role.name.lower()} trays are as the station file shows them"
