"""The file source: the trays as the station file gives them, kept current from job reports."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tray_planner.job import JobReport, Outcome, Stop, reported_stops
from tray_planner.job.stops import apply_stops, in_flight
from tray_planner.station.files.state_file import StateFile
from tray_planner.station.model import CellRef, CellState, Role, Station, cells_from_lines

FORMAT = "tray_planner progress"


class ProgressKeeper:
    """With a path, every change is on disk before `follow` returns.

    The executor waits for that before each descent, so whatever crashes, nothing beyond the
    transfers in flight can have happened.
    """

    def __init__(self, station: Station, path: Path | None = None) -> None:
        self._given = self._station = station
        self._job = JobReport()
        self._in_flight: list[CellRef] = []
        self._carried: dict[int, CellState] = {}
        self._file = StateFile(path, FORMAT) if path else None
        self._saved: dict[str, Any] | None = None
        if self._file is not None:
            self._file.load(self._restore)
        self._save()

    @property
    def station(self) -> Station:
        """The cells of a transfer in flight are unknown until it is reported done."""
        return self._station.with_cells(dict.fromkeys(self._in_flight, CellState.UNKNOWN))

    @property
    def job_active(self) -> bool:
        """Whether the last report was of a job under way."""
        return self._job.active

    def follow(self, job: JobReport) -> list[CellRef]:
        """Apply a report. Returns the cells whose state has just been lost."""
        lost = []
        last, first = self._job, self._job.progress
        if (job.executor_id, job.number) != (last.executor_id, last.number):
            lost, first = self._missed_before(job), job.progress
            if lost:
                self._carried = {}
        elif not last.active:
            self._save()
            return []
        stops = reported_stops(self._station, job, since=min(first, job.progress))
        self._station, self._carried = apply_stops(self._station, stops, self._carried)
        ahead = in_flight(stops) if job.active else []
        self._in_flight = [cell for stop in ahead for cell in stop.cells]
        for stop in stops:
            if stop.outcome is Outcome.IN_DOUBT:
                lost += stop.cells
                self._carried.pop(stop.grippers[0], None)
        self._station = self._station.with_cells(dict.fromkeys(lost, CellState.UNKNOWN))
        self._job = replace(job, stops=(), head_stops=(), done=job.progress)
        self._save()
        return lost

    def renew(self, station: Station, role: Role) -> None:
        """Fresh trays of that role are on the bench, as `station` shows them."""
        fresh = {tray.name: tray for tray in station.trays if tray.role == role}
        self._given = self._given.with_trays(fresh.get(t.name, t) for t in self._given.trays)
        self._station = self._station.with_trays(fresh.get(t.name, t) for t in self._station.trays)
        self._save()

    def correct(self, cell: CellRef, state: CellState) -> None:
        """A person knows better what this cell holds."""
        self._station = self._station.with_cells({cell: state})
        self._save()

    def _missed_before(self, job: JobReport) -> list[CellRef]:
        """The cells that may have changed between the last report and this new job's."""
        last_number = self._job.number if job.executor_id == self._job.executor_id else 0
        if job.number > last_number + 1:
            return [cell for role in Role for cell in self._station.cells(role, *CellState)]
        return [*self._in_flight, *_cells(reported_stops(self._station, job), Outcome.DONE)]

    def _save(self) -> None:
        if self._file is None:
            return
        trays = zip(self._given.trays, self._station.trays, strict=True)
        state = {
            "trays": {
                now.name: {"given": given.map_lines(), "cells": now.map_lines()}
                for given, now in trays
            },
            "executor_id": self._job.executor_id,
            "job_number": self._job.number,
            "job_active": self._job.active,
            "stops_done": self._job.done,
            "in_flight": [cell._asdict() for cell in self._in_flight],
            "carried": self._carried.get(0, CellState.UNKNOWN).name.lower(),
        }
        if self._station.head.has_slides:
            state["carried_by"] = {str(g): plug.name.lower() for g, plug in self._carried.items()}
        if state != self._saved:
            self._file.save(state)
            self._saved = state

    def _restore(self, state: dict[str, Any]) -> None:
        """A tray whose map the user has changed since is a new tray."""
        kept = {}
        for tray in self._given.trays:
            saved = state["trays"].get(tray.name)
            if saved is not None and saved["given"] == tray.map_lines():
                states = cells_from_lines(saved["cells"])
                if len(states) != len(tray.cells):
                    raise ValueError(f"tray {tray.name} has {len(states)} cells")
                kept[tray.name] = replace(tray, cells=states)
        self._station = self._given.with_trays(kept.get(t.name, t) for t in self._given.trays)
        self._job = JobReport(
            str(state["executor_id"]),
            int(state["job_number"]),
            bool(state["job_active"]),
            done=int(state["stops_done"]),
        )
        cells = (CellRef(cell["tray"], int(cell["cell"])) for cell in state["in_flight"])
        self._in_flight = [cell for cell in cells if cell.tray in kept]
        carried = state.get("carried_by", {0: state["carried"]})
        self._carried = {int(gripper): CellState[plug.upper()] for gripper, plug in carried.items()}


def _cells(stops: Iterable[Stop], outcome: Outcome) -> list[CellRef]:
    return [cell for stop in stops if stop.outcome is outcome for cell in stop.cells]
