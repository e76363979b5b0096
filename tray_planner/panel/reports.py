"""The newest word from each part of a live station, and the page's sections made from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple

from tray_planner.job import ExecutorReport, ExecutorState, Stop
from tray_planner.job.stops import transfer_progress
from tray_planner.panel.advice import LOST, Outlook, advice
from tray_planner.panel.backend import Json
from tray_planner.panel.scene import bench_section, in_mm, route_section
from tray_planner.planning.result import wanted_cells
from tray_planner.shift.display import BenchDisplay, time_left
from tray_planner.station import CellRef, CellState, Motion, Role, Station, Vector

# Seconds of silence after which the executor, or the camera's picture, counts as lost.
EXECUTOR_SILENCE = 1.5
CAMERA_SILENCE = 5.0


class Frame(NamedTuple):
    """One picture from the camera, with each tray's corners in it. `time` is when it came."""

    jpeg: bytes = b""
    size: tuple[int, int] = (0, 0)
    corners: dict[str, list[list[float]]] = {}  # noqa: RUF012
    time: float = -math.inf


class PlanFigures(NamedTuple):
    """What the page needs of a RefillPlan."""

    stamp: int = -1
    transfers: int = 0
    seedlings_needed: int = 0
    skipped: tuple[CellRef, ...] = ()
    unfilled: tuple[CellRef, ...] = ()


@dataclass
class StationReports:
    """One thread replaces the fields, each as a whole, and another calls `sections`.

    `shift` has the keys of a ShiftStatus, once one has come.
    """

    station: Station
    display: BenchDisplay
    tip: Vector
    heard_at: float = -math.inf
    planned: tuple[Stop, ...] = ()
    plan: PlanFigures = field(default_factory=PlanFigures)
    corrections: dict[CellRef, CellState | None] = field(default_factory=dict)
    shift: Json = field(default_factory=dict)
    frame: Frame = field(default_factory=Frame)
    has_planner: bool = True
    camera_problem: str = ""
    _drawn: tuple[tuple[object, ...], Json] = ((), {})

    @classmethod
    def of(cls, station: Station) -> StationReports:
        """Before anything has been heard. The station file's maps may be long out of date."""
        trays = (tray.with_all(CellState.UNKNOWN) for tray in station.trays)
        return cls(station, BenchDisplay(station.with_trays(trays)), station.park)

    @property
    def status(self) -> ExecutorReport | None:
        """The executor's last, however old."""
        return self.display.status

    def on_status(self, status: ExecutorReport) -> None:
        """Takes the executor's, and notes when."""
        self.display.on_status(status)
        self.heard_at = monotonic()

    def sections(self) -> Json:
        """As `Backend.sections`."""
        now, frame = monotonic(), self.frame
        return {
            **self._bench(),
            "status": self._status(self.status if now - self.heard_at < EXECUTOR_SILENCE else None),
            "tip": in_mm(self.tip),
            "shift": self.shift,
            "picture": {
                "number": frame.time if frame.jpeg else None,
                "size": frame.size,
                "corners": frame.corners,
                "is_stale": now - frame.time > CAMERA_SILENCE,
                "problem": self.camera_problem,
            },
        }

    def _status(self, status: ExecutorReport | None) -> Json:
        if status is None:
            return {**LOST._asdict(), "allowed": ["stop"]}
        awaits_go = bool(self.shift.get("on_request") and not self.shift.get("has_go"))
        state, allowed = status.state, ["stop", "speed"]
        if state in (ExecutorState.STOPPED, ExecutorState.FAULT):
            allowed.append("resume")
        elif state == ExecutorState.PAUSED:
            allowed.append("resume" if status.job.active else "start")
        else:
            allowed += (
                ["pause", "start"] if awaits_go and state == ExecutorState.IDLE else ["pause"]
            )
        if not status.job.active:
            allowed += ["new_tray", "correct", "switch_gripper"]
        words = advice(status, self._outlook(status), awaits_go, self.plan.seedlings_needed)
        return {
            **words._asdict(),
            "allowed": allowed,
            "speed": status.speed,
            "disabled_grippers": status.disabled_grippers,
        }

    def _outlook(self, status: ExecutorReport) -> Outlook:
        view, plan = self.display.view, self.plan
        if not self.has_planner:
            return Outlook.NO_PLANNER
        is_current = status.is_fresh(plan.stamp)
        if is_current and plan.transfers:
            return Outlook.WORK
        if not is_current or set(wanted_cells(view)) - set(plan.unfilled):
            return Outlook.LOOKING
        unknown, cells = (
            len(view.cells(Role.TARGET, *s)) for s in ([CellState.UNKNOWN], CellState)
        )
        return Outlook.UNSEEN if 2 * unknown > cells else Outlook.DONE

    def _bench(self) -> Json:
        """Made again only when something that it is made from has changed."""
        view, status = self.display.view, self.status
        # A plan from before the gantry last moved has been carried out, or dropped.
        planned = self.planned if status is not None and status.is_fresh(self.plan.stamp) else ()
        sources = view, status, planned, self.plan, self.corrections
        if sources == self._drawn[0]:
            return self._drawn[1]
        shown = self.display.shown(planned)
        is_running = status is not None and status.job.active
        stops = shown.stops if is_running else planned
        done, transfers = transfer_progress(stops)
        speed, station = 1.0, self.station
        if status is not None:
            speed = status.speed
            station = replace(station, motion=Motion.BLENDED if status.blends else Motion.STEPWISE)
        sections = {
            "bench": bench_section(shown.station, self.corrections, self.plan.skipped),
            "route": route_section(view, stops),
            "job": {
                "is_running": is_running,
                "done": done,
                "transfers": transfers,
                "seconds": round(time_left(station, stops, speed)),
                "carried": {gripper: plug.symbol for gripper, plug in shown.carried.items()},
            },
        }
        self._drawn = sources, sections
        return sections
