"""The planner node: occupancy in, a Path or a head's job out."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from threading import Event
from time import monotonic
from typing import Any

from nav_msgs.msg import Path
from std_srvs.srv import Trigger

from tray_planner.job import ExecutorReport
from tray_planner.msg import (
    CameraReport,
    Corrections,
    RefillJob,
    RefillPlan,
    ShiftStatus,
    Transfer,
    TrayOccupancy,
)
from tray_planner.planning import OBJECTIVES, SOLVERS, Plan, default_objective, plan
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import (
    cell_message,
    cell_messages,
    header_at,
    path_message,
    read_occupancy,
)
from tray_planner.ros.messages.jobs import job_message
from tray_planner.ros.messages.shifts import read_corrections, shift_message
from tray_planner.ros.messages.stamps import nanoseconds
from tray_planner.ros.nodes.refill_action import RefillOrders
from tray_planner.ros.runtime.node import OK, WARN, Health, StationNode
from tray_planner.shift.dispatch import CONFIRM_DISCARDS, CONFIRM_TIME, Dispatcher, Request
from tray_planner.shift.history_file import history_file
from tray_planner.shift.log import append_to_log
from tray_planner.shift.totals import ShiftTotals
from tray_planner.srv import PlanRefill
from tray_planner.station import CellRef, CellState, InputError, Role, Station

MOST_WAITING_CALLS = 8


class PlannerNode(StationNode):
    """Solves what a Dispatcher asks for, on a thread of its own, and publishes the result."""

    def __init__(self) -> None:
        super().__init__("planner")
        declare = self.declare
        self._solver = declare.choice("solver", SOLVERS, "The planning method.")
        self._objective = declare.choice(
            "objective", OBJECTIVES, "What the route minimises.", default_objective(self.station)
        )
        self._seed = declare.integer("seed", 0, 0, 2**31 - 1, "The seed of the genetic solvers.")
        self._time_limit = declare.number(
            "time_limit", 30, 0, 3600, "Seconds after which the best plan so far is taken."
        )
        attempts = declare.integer("max_attempts", 3, 1, 100, "Tries before a cell is skipped.")
        confirm_discards = declare.choice(
            "confirm_discards",
            CONFIRM_DISCARDS,
            "Look at a cleared cell before planting it; auto: unless the gripper senses plugs.",
        )
        self._log = self.output_file("log_file", "A JSON Lines file, one line per finished tray.")

        confirm_time = declare.number(
            "confirm_time", CONFIRM_TIME, 0, 60, "Seconds that a change must show to be believed."
        )
        path = self.output_file("history_file", "Where the trays' histories are saved.")
        store = history_file(path) if path else None

        self._dispatcher = Dispatcher(
            attempts, confirm_discards, confirm_time, store, self._log_tray
        )
        self._dispatcher.on_request = declare.flag(
            "start_on_request", False, "Each tray's work waits for start, or the action refill."
        )
        self._totals = ShiftTotals()
        self._closing = Event()
        self._worker, self._service_worker = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._solving: tuple[Request, Future[Plan]] | None = None
        self._solved: tuple[Station, Future[Plan]] | None = None
        self._waiting_calls = 0
        self._shown: RefillPlan | None = None

        self._paths = self.create_publisher(Path, "refill_path", qos.COMMAND)
        self._jobs = self.create_publisher(RefillJob, "refill_job", qos.COMMAND)
        self._shown_jobs = self.create_publisher(RefillJob, "planned_job", qos.LATCHED)
        self._plans = self.create_publisher(RefillPlan, "refill_plan", qos.LATCHED)
        self._shift = self.create_publisher(ShiftStatus, "shift_status", qos.LATCHED)
        # First, so that a correction is known before the snapshot that shows it.
        self.create_subscription(Corrections, "cell_corrections", self._on_corrections, qos.LATCHED)
        self.create_subscription(TrayOccupancy, "tray_occupancy", self._on_occupancy, qos.NEWEST)
        self.hear_status(self._on_status, qos.LATCHED_BURST)
        self.create_subscription(CameraReport, "camera_report", self._on_report, qos.LATCHED)
        self.calls.serve(PlanRefill, "plan_refill", self._serve)
        self._new_target = self.create_client(Trigger, "new_target")
        self.serve_trigger("new_tray", self._new_tray)
        self._orders = RefillOrders(self, self._dispatcher, self._publish_shift)
        self._publish_shift()
        self._wake = self.create_guard_condition(self._work)
        self.every(0.1, self._work)

    def health(self) -> Health:
        """A warning while seedlings are short, or cells are skipped or unknown."""
        shown = self._shown
        values: dict[str, object] = {
            "solving": self._solving is not None,
            "confirming": self._dispatcher.is_confirming,
        }
        if self._dispatcher.clock_problem:
            return WARN, self._dispatcher.clock_problem, values
        if shown is None:
            return OK, "no plan yet", values
        values |= {
            "transfers": len(shown.transfers),
            "seedlings_needed": shown.seedlings_needed,
            "skipped": len(shown.skipped),
            "unknown": len(shown.unknown),
        }
        return WARN if _shortfall(shown) else OK, _shortfall(shown) or "planned", values

    def close(self) -> None:
        """Cancels any solve, and waits for its thread."""
        self._closing.set()
        self._orders.close()
        for worker in (self._worker, self._service_worker):
            worker.shutdown(cancel_futures=True)

    def _on_occupancy(self, message: TrayOccupancy) -> None:
        view = read_occupancy(message, self.station, self.frame)
        self._dispatcher.is_exact = self.has_publisher("saved_progress")
        self._dispatcher.on_snapshot(view, nanoseconds(message.header.stamp), self.now())
        self._work()

    def _on_report(self, message: CameraReport) -> None:
        self._dispatcher.on_absent(message.absent)

    def _on_corrections(self, message: Corrections) -> None:
        self._dispatcher.on_corrections(read_corrections(message))

    def _new_tray(self) -> str:
        self._dispatcher.on_new_tray()
        if self._new_target.service_is_ready():
            self._new_target.call_async(Trigger.Request())
        return "the target trays count as new"

    def _publish_shift(self) -> None:
        dispatcher = self._dispatcher
        self._shift.publish(shift_message(self._totals, dispatcher.on_request, dispatcher.has_go))

    def _on_status(self, status: ExecutorReport) -> None:
        self._dispatcher.on_status(status)
        self._orders.on_status(status)
        self._work()

    def _work(self) -> None:
        if self._solving is not None and self._solving[1].done():
            (request, solving), self._solving = self._solving, None
            self._publish(request, solving.result())
        if self._solving is not None or not self.knows_its_peers:
            return
        if upcoming := self._dispatcher.next_request(self.has_executor, monotonic()):
            station = upcoming.verdict.station
            # A plan that has been shown is the one that runs, and need not be made again.
            if self._solved is None or self._solved[0] != station:
                self._solved = station, self._solve(self._worker, station)
            solving = self._solved[1]
            solving.add_done_callback(lambda _: self._wake.trigger())
            self._solving = upcoming, solving
            if upcoming.verdict.problem:
                self.log_error_once(upcoming.verdict.problem)

    def _solve(
        self, worker: ThreadPoolExecutor, view: Station, solver: str = "", objective: str = ""
    ) -> Future[Plan]:
        options = solver or self._solver, objective or self._objective, self._seed, self._time_limit
        return worker.submit(partial(plan, view, *options, cancelled=self._closing.is_set))

    def _log_tray(self, summary: dict[str, Any]) -> None:
        self.get_logger().info(", ".join(f"{key} {value}" for key, value in summary.items()))
        self._totals.add(summary)
        self._publish_shift()
        try:
            if self._log is not None:
                append_to_log(self._log, {"station": self.get_namespace(), **summary})
        except InputError as error:
            self.log_error_once(str(error))

    def _publish(self, request: Request, result: Plan) -> None:
        result, send = self._dispatcher.finish(request, result, self.has_executor, monotonic())
        skipped = request.verdict.skipped + request.verdict.stalled
        message = self._message(request.view, request.stamp, result, skipped)
        job = job_message(result.stops, message.header)
        if send:
            if self.station.head.is_plain:
                self._paths.publish(message.path)
            else:
                self._jobs.publish(job)
            self.get_logger().info(
                f"{len(result.transfers)} transfers, {1000 * result.length:.0f} mm, "
                f"about {result.cycle_time:.0f} s, within {result.gap:.2%} of the optimum"
            )
        self._shown_jobs.publish(job)
        self._plans.publish(message)
        self._orders.on_plan(request, result, message)
        shortfall = _shortfall(message)
        if shortfall and (self._shown is None or shortfall != _shortfall(self._shown)):
            self.get_logger().warning(shortfall)
        self._shown = message

    async def _serve(self, request: PlanRefill.Request, response: PlanRefill.Response) -> None:
        if self._waiting_calls >= MOST_WAITING_CALLS:
            raise InputError(f"{MOST_WAITING_CALLS} calls are waiting already")
        view = read_occupancy(request.occupancy, self.station, self.frame)
        solving = self._solve(self._service_worker, view, request.solver, request.objective)
        self._waiting_calls += 1
        await self.calls.until(solving.done)
        self._waiting_calls -= 1
        stamp = nanoseconds(request.occupancy.header.stamp)
        response.plan = self._message(view, stamp, solving.result())

    def _message(
        self, view: Station, stamp: int, result: Plan, skipped: tuple[CellRef, ...] = ()
    ) -> RefillPlan:
        header = header_at(stamp, self.frame)
        in_targets = [cell for cell in skipped if view.tray(cell.tray).role == Role.TARGET]
        return RefillPlan(
            header=header,
            solver=result.solver,
            objective=result.objective,
            transfers=[
                Transfer(source=cell_message(source), destination=cell_message(destination))
                for source, destination in result.transfers
            ],
            path=path_message(view, result.route, header),
            cost=float(result.cost),
            lower_bound=float(result.lower_bound),
            gap=float(result.gap),
            optimal=bool(result.optimal),
            length=float(result.length),
            cycle_time=float(result.cycle_time),
            solve_time=float(result.solve_time),
            unfilled=cell_messages(sorted((*result.unfilled, *in_targets))),
            skipped=cell_messages(skipped),
            unknown=cell_messages(view.cells(Role.TARGET, CellState.UNKNOWN)),
            seedlings_needed=result.seedlings_needed,
        )


def _shortfall(shown: RefillPlan) -> str:
    counts = (
        (shown.seedlings_needed, "the supply is short, seedlings still needed"),
        (len(shown.skipped), "cells skipped"),
        (len(shown.unknown), "cells unknown"),
    )
    return "; ".join(f"{text}: {count}" for count, text in counts if count)
