"""The newest word from each part of a live station, and the page's sections made from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import NamedTuple

from tray_planner.job import ExecutorReport, ExecutorState, Stop
from tray_planner.job.stops import transfer_pairs
from tray_planner.panel.advice import LOST, advice
from tray_planner.panel.backend import Json
from tray_planner.panel.scene import bench_section, in_mm, route_section
from tray_planner.shift.display import display, time_left
from tray_planner.station import CellRef, CellState, Motion, Station, Vector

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

    transfers: int = 0
    seedlings_needed: int = 0
    skipped: tuple[CellRef, ...] = ()


@dataclass
class StationReports:
    """One thread replaces the fields, each as a whole, and another calls `sections`.

    `shift` has the keys of a ShiftStatus, or none while there is no planner.
    """

    station: Station
    view: tuple[Station, int]
    tip: Vector
    status: ExecutorReport | None = None
    heard_at: float = -math.inf
    planned: tuple[Stop, ...] = ()
    plan: PlanFigures = field(default_factory=PlanFigures)
    corrections: dict[CellRef, CellState | None] = field(default_factory=dict)
    shift: Json = field(default_factory=dict)
    frame: Frame = field(default_factory=Frame)
    camera_problem: str = ""
    _drawn: tuple[tuple[object, ...], Json] = ((), {})

    @classmethod
    def of(cls, station: Station) -> StationReports:
        """Before anything has been heard. The station file's maps may be long out of date."""
        trays = (replace(t, cells=(CellState.UNKNOWN,) * len(t.cells)) for t in station.trays)
        return cls(station, (station.with_trays(trays), 0), station.park)

    def on_status(self, status: ExecutorReport) -> None:
        """Takes the executor's, and notes when."""
        self.status, self.heard_at = status, monotonic()

    def on_snapshot(self, view: Station, stamp: int) -> None:
        """During a job the trays are drawn from the look before it, and the job's progress."""
        if self.status is None or not self.status.job.active or not self.view[1]:
            self.view = view, stamp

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
        words = advice(status, awaits_go, self.plan.seedlings_needed, bool(self.plan.transfers))
        return {
            **words._asdict(),
            "allowed": allowed,
            "speed": status.speed,
            "disabled_grippers": status.disabled_grippers,
        }

    def _bench(self) -> Json:
        """Made again only when something that it is made from has changed."""
        (view, stamp), status, planned = self.view, self.status, self.planned
        sources = view, stamp, status, planned, self.plan, self.corrections
        if sources == self._drawn[0]:
            return self._drawn[1]
        shown = display(view, stamp, planned, status)
        is_running = status is not None and status.job.active
        stops = shown.stops if is_running else planned
        places = [place for _, place in transfer_pairs(stops)]
        speed, station = 1.0, self.station
        if status is not None:
            speed = status.speed if 0 < status.speed <= 1 else 1.0
            station = replace(station, motion=Motion.BLENDED if status.blends else Motion.STEPWISE)
        sections = {
            "bench": bench_section(shown.station, self.corrections, self.plan.skipped),
            "route": route_section(view, stops),
            "job": {
                "is_running": is_running,
                "done": sum(place.is_over for place in places),
                "transfers": len(places),
                "seconds": round(time_left(station, stops, speed)),
                "carried": {gripper: plug.symbol for gripper, plug in shown.carried.items()},
            },
        }
        self._drawn = sources, sections
        return sections
