"""The page without a robot: a photo in, and its map, a station and G-code out."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import cv2

from tray_planner.motion.gcode import stops_gcode
from tray_planner.panel.backend import Arguments, Command, Json
from tray_planner.panel.grading import grade, with_corners
from tray_planner.panel.scene import bench_section, route_section
from tray_planner.planning import Plan, plan
from tray_planner.shift.corrections import check_cell
from tray_planner.station import CellRef, CellState, InputError, Station, Tray, check_station
from tray_planner.station.files.writing import station_text
from tray_planner.station.limits import MAX_CELLS
from tray_planner.station.optics.projection import Corners
from tray_planner.vision.arrays import Image
from tray_planner.vision.frames.decoding import decode_photo, encode_jpeg

# A larger photo is scaled down to this many pixels along its longer side.
LONGEST_SIDE = 3000
PLANNING_TIME = 15.0


class PhotoBackend:
    """A `Backend` for one photo of some of a station's trays. The others keep their maps.

    `folder` is where a downloaded station file is expected to be kept.
    """

    def __init__(self, station: Station, folder: Path) -> None:
        self._given, self._folder = station, folder
        # The station with the trays' grids as set on the page, and their cells as graded.
        self._seen = station
        self._image: Image | None = None
        self.picture, self._uploads = b"", 0
        self._corners: dict[str, Corners] = {}
        self._corrections: dict[CellRef, CellState | None] = {}
        self._problem = ""
        self._planned: tuple[Station, Plan | InputError] | None = None
        self._planning: asyncio.Task[None] | None = None
        self._is_busy = False
        self._shown: tuple[object, Json] = None, {}
        self.commands: Mapping[str, Command] = {
            "grade": self._grade,
            "grid": self._set_grid,
            "correct": self._correct,
            "download": self._download,
        }

    def sections(self) -> Json:
        """As `Backend.sections`."""
        sources = self._seen, self._corrections, self._corners, self._planned, self._uploads
        if sources != self._shown[0]:
            self._shown = sources, self._sections()
        return self._shown[1]

    async def upload(self, data: bytes) -> None:
        """The last photo's grades and corrections go with it."""
        self._image, self.picture = await asyncio.to_thread(_prepared, data)
        self._uploads += 1
        self._seen = self._seen.with_trays(map(self._ungraded, self._seen.trays))
        self._corners, self._corrections, self._problem = {}, {}, ""

    @property
    def _station(self) -> Station:
        changes = {cell: state for cell, state in self._corrections.items() if state is not None}
        return self._seen.with_cells(changes)

    def _sections(self) -> Json:
        station, result = self._station, self._result()
        figures: Json = {"is_ready": False, "error": str(result or "")}
        if isinstance(result, Plan):
            figures = {
                "is_ready": True,
                "filled": result.filled,
                "discarded": result.discarded,
                "unfilled": len(result.unfilled),
                "seedlings_needed": result.seedlings_needed,
                "seconds": round(result.cycle_time),
                "plants_per_hour": round(result.plants_per_hour),
            }
        return {
            "setup": {"mode": "photo"},
            "bench": bench_section(station, self._corrections),
            "route": route_section(station, result.stops if isinstance(result, Plan) else ()),
            "plan": figures,
            "picture": {
                "number": self._uploads or None,
                "size": self._size,
                "corners": self._corners,
                "problem": self._problem,
            },
        }

    @property
    def _size(self) -> tuple[int, int]:
        return (0, 0) if self._image is None else (self._image.shape[1], self._image.shape[0])

    def _result(self) -> Plan | InputError | None:
        is_current = self._planned is not None and self._planned[0] == self._station
        return self._planned[1] if self._planned and is_current and self._corners else None

    def _ungraded(self, tray: Tray) -> Tray:
        """As the station file has it. With another grid, all cells get its commonest state."""
        given = self._given.tray(tray.name)
        if (given.rows, given.cols) == (tray.rows, tray.cols):
            return given
        return tray.with_all(max(CellState, key=given.cells.count))

    async def _grade(self, arguments: Arguments) -> Json:
        corners, image, before = arguments.corners(), self._image, self._seen
        if image is None:
            raise InputError("choose a photo first")
        if self._is_busy:
            return {"busy": True}
        self._is_busy = True
        try:
            view = await asyncio.to_thread(grade, before, corners, image)
        finally:
            self._is_busy = False
        if image is not self._image or before is not self._seen:
            return {"busy": True}
        graded = {tray.name: tray for tray in view.trays}
        self._seen = before.with_trays(
            graded.get(t.name) or self._ungraded(t) for t in before.trays
        )
        for name, now in corners.items():
            if name in self._corners and _has_turned(self._corners[name], now):
                self._forget_corrections(name)
        self._corners, self._problem = corners, view.problem
        self._replan()
        return {}

    async def _set_grid(self, arguments: Arguments) -> Json:
        """The new grid has square cells, and fits into the place of the station's own tray."""
        rows, cols = (arguments.whole(name, 1, MAX_CELLS) for name in ("rows", "cols"))
        given = check_cell(self._given.trays, CellRef(arguments.text("tray"), 1))
        if rows * cols > MAX_CELLS:
            raise InputError(f"{rows} rows of {cols} are more cells than the limit of {MAX_CELLS}")
        pitch = round(min(given.size[0] / cols, given.size[1] / rows), 6)
        tray = self._ungraded(replace(given, rows=rows, cols=cols, pitch=(pitch, pitch)))
        station = self._seen.with_trays(
            tray if t.name == tray.name else t for t in self._seen.trays
        )
        check_station(station)
        self._seen = station
        self._forget_corrections(tray.name)
        return {}

    async def _correct(self, arguments: Arguments) -> Json:
        cell, state = arguments.correction()
        check_cell(self._seen.trays, cell)
        self._corrections = {**self._corrections, cell: state}
        self._replan()
        return {}

    async def _download(self, arguments: Arguments) -> Json:
        kind, station = arguments.text("kind"), self._station
        if not self._corners:
            raise InputError("set the corners first")
        if kind == "map":
            tray = check_cell(station.trays, CellRef(arguments.text("tray"), 1))
            lines = (",".join(line) + "\n" for line in tray.map_lines())
            return {"name": f"tray-{tray.name}.csv", "text": "".join(lines)}
        if kind == "station":
            if len(self._corners) == len(station.trays):
                camera = with_corners(station.camera, self._corners, self._size)
                station = replace(station, camera=camera)
            return {"name": "station.yaml", "text": station_text(station, self._folder)}
        if kind != "gcode":
            raise InputError("the downloads are map, station and gcode")
        if not isinstance(result := self._result(), Plan):
            raise InputError("there is no plan yet")
        return {
            "name": "refill.nc",
            "text": await asyncio.to_thread(stops_gcode, station, result.stops),
        }

    def _forget_corrections(self, name: str) -> None:
        self._corrections = {c: state for c, state in self._corrections.items() if c.tray != name}

    def _replan(self) -> None:
        if self._planning is None or self._planning.done():
            self._planning = asyncio.create_task(self._plan())

    async def _plan(self) -> None:
        """Plans until the plan is that of the cells as they are now."""
        while self._corners and self._result() is None:
            sources, station = (self._seen, self._corrections), self._station

            def is_outdated(sources: object = sources) -> bool:
                return sources != (self._seen, self._corrections)

            result = await asyncio.to_thread(_planned, station, is_outdated)
            if not is_outdated():
                self._planned = station, result


def _planned(station: Station, cancelled: Callable[[], bool]) -> Plan | InputError:
    try:
        check_station(station)
        return plan(station, time_limit=PLANNING_TIME, cancelled=cancelled)
    except InputError as error:
        return error


def _prepared(data: bytes) -> tuple[Image, bytes]:
    image = decode_photo(data)
    if (scale := LONGEST_SIDE / max(image.shape[:2])) < 1:
        size = [max(1, round(scale * side)) for side in image.shape[1::-1]]
        image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    return image, encode_jpeg(image)


def _has_turned(before: Corners, now: Corners) -> bool:
    """Whether the first corner is now another corner of the tray, so that cells are renumbered."""
    return min(range(4), key=lambda index: math.dist(before[index], now[0])) != 0
