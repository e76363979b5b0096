"""The page's commands for a live station. Each becomes a call of one of its ROS services."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from tray_planner.job import ExecutorState
from tray_planner.panel.backend import Arguments, Command, Json
from tray_planner.panel.grading import grade, with_corners
from tray_planner.panel.reports import StationReports
from tray_planner.panel.scene import symbols
from tray_planner.station import InputError, load_station
from tray_planner.station.files.camera_section import save_with_camera
from tray_planner.station.files.disk import same_file
from tray_planner.station.limits import MAX_GRIPPERS
from tray_planner.vision import decode_compressed

_FILE_NAME = re.compile(r"\w[\w .-]{0,100}\.ya?ml")


class StationServices(Protocol):
    """The way to a station's services."""

    async def call(self, name: str, **fields: Any) -> str:
        """The reply's message. Raises InputError if it is a refusal, or does not come."""


class LiveBackend:
    """A `Backend` for the station whose file is at `path`."""

    def __init__(self, reports: StationReports, services: StationServices, path: Path) -> None:
        self._reports, self._services, self._path = reports, services, path
        self._is_grading = False
        triggers = "stop", "pause", "new_tray", "teach"
        self.commands: Mapping[str, Command] = {
            **{name: self._trigger(name) for name in triggers},
            "start": self._start,
            "resume": self._resume,
            "speed": self._speed,
            "switch_gripper": self._switch_gripper,
            "correct": self._correct,
            "grade": self._grade,
            "save": self._save,
        }

    @property
    def picture(self) -> bytes:
        """The camera's newest."""
        return self._reports.frame.jpeg

    def sections(self) -> Json:
        """As `Backend.sections`."""
        has_markers = bool(self._reports.station.camera.markers)
        setup = {"mode": "station", "file": self._path.name, "has_markers": has_markers}
        return {"setup": setup, **self._reports.sections()}

    async def upload(self, data: bytes) -> None:
        """Always refuses."""
        raise InputError("a live station takes no photos; use tray-planner panel")

    def _trigger(self, name: str) -> Command:
        return lambda _: self._call(name)

    async def _call(self, name: str, **fields: Any) -> Json:
        return {"message": await self._services.call(name, **fields)}

    async def _start(self, _: Arguments) -> Json:
        status = self._reports.status
        if status is not None and status.state == ExecutorState.PAUSED and not status.job.active:
            await self._call("resume")
        return await self._call("start")

    async def _resume(self, arguments: Arguments) -> Json:
        status = self._reports.status
        if status is not None and status.resume_opens_jaws and not arguments.flag("confirmed"):
            return {"question": "Resume opens the jaws, and whatever they hold will drop."}
        return await self._call("resume")

    async def _speed(self, arguments: Arguments) -> Json:
        return await self._call("set_speed", speed=arguments.number("speed"))

    async def _switch_gripper(self, arguments: Arguments) -> Json:
        gripper = arguments.whole("gripper", 0, MAX_GRIPPERS - 1)
        return await self._call(
            "switch_gripper", gripper=gripper, enabled=arguments.flag("enabled")
        )

    async def _correct(self, arguments: Arguments) -> Json:
        cell, state = arguments.correction()
        if cell.tray not in {tray.name for tray in self._reports.display.view.trays}:
            raise InputError("there is no such tray")
        return await self._call("correct_cell", cell=cell, state=state)

    async def _grade(self, arguments: Arguments) -> Json:
        """What the camera would make of its present frame with these corners."""
        corners, jpeg = arguments.corners(), self._jpeg()
        if self._is_grading:
            return {"busy": True}
        self._is_grading = True
        try:
            station = self._reports.station
            view = await asyncio.to_thread(lambda: grade(station, corners, decode_compressed(jpeg)))
        finally:
            self._is_grading = False
        return {"cells": {tray.name: symbols(tray) for tray in view.trays}, "problem": view.problem}

    async def _save(self, arguments: Arguments) -> Json:
        corners, name = arguments.corners(), arguments.text("name").strip()
        self._jpeg()
        if corners.keys() != {tray.name for tray in self._reports.station.trays}:
            raise InputError("every tray of the station needs its corners")
        target = self._path.parent / name
        is_own = name == self._path.name
        if not (is_own or _FILE_NAME.fullmatch(name)):
            raise InputError("give a plain file name that ends in .yaml, such as bench-2.yaml")
        if target.exists() and not same_file(target, self._path):
            raise InputError(f"{name} exists, and is not this station's file; choose another name")
        if target.exists() and not arguments.flag("confirmed"):
            return {"question": f"This replaces {name}. A copy of the old file is kept beside it."}
        size = self._reports.frame.size

        def save() -> Path | None:
            camera = with_corners(load_station(self._path).camera, corners, size)
            return save_with_camera(self._path, camera, target)

        if (backup := await asyncio.to_thread(save)) is None:
            return {"message": f"Saved {name}. Start the station with that file to use it."}
        outcome = "Restart the station to use it."
        with suppress(InputError):
            await self._call("reload_calibration")
            outcome = "The camera uses it now."
        return {"message": f"Saved {name}; the old file is {backup.name}. {outcome}"}

    def _jpeg(self) -> bytes:
        if not self.picture:
            raise InputError("there is no picture from the camera")
        return self.picture
