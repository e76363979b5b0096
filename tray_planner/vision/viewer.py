"""One look at a station's trays."""

from __future__ import annotations

from dataclasses import dataclass, replace

from tray_planner.station import Camera, CellState, Role, Station, Tray
from tray_planner.station.projection import Corners
from tray_planner.vision.arrays import Image
from tray_planner.vision.calibration import Calibration, LostError
from tray_planner.vision.grading import grade
from tray_planner.vision.lens import IDEAL_LENS, Lens
from tray_planner.vision.overlay import draw_problem, draw_tray
from tray_planner.vision.survey import Survey, survey


@dataclass(frozen=True)
class View:
    """The trays as seen. `problem` says why cells are unknown or in doubt, if any are."""

    trays: tuple[Tray, ...]
    problem: str
    image: Image
    surveys: tuple[Survey, ...] = ()

    def annotated(self) -> Image:
        picture = self.image.copy()
        for tray, measured in zip(self.trays, self.surveys, strict=False):
            draw_tray(picture, tray, measured)
        if self.problem:
            draw_problem(picture, self.problem)
        return picture


class StationViewer:
    """Each look stands alone: neither earlier images nor the station's own maps play a part."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._calibration = Calibration(station)

    def look(self, image: Image, lens: Lens | None = None) -> View:
        trays = self._station.trays
        lens = (lens or IDEAL_LENS).at_size(image.shape[1], image.shape[0])
        try:
            grids = self._calibration.grids(image, lens)
        except LostError as error:
            unseen = (replace(t, cells=(CellState.UNKNOWN,) * len(t.cells)) for t in trays)
            return View(tuple(unseen), str(error), image)
        surveys = tuple(survey(image, grid) for grid in grids)
        problems = [
            f"tray {tray.name}: {measured.problem}" if len(trays) > 1 else measured.problem
            for tray, measured in zip(trays, surveys, strict=True)
            if measured.problem
        ]
        graded = grade(trays, surveys, self._station.camera)
        return View(graded, "; ".join(problems), image, surveys)


def look_at_tray(
    image: Image, rows: int, cols: int, corners: Corners, camera: Camera | None = None
) -> View:
    """One tray with no station round it. Of `camera`, only the limits for weak plants count."""
    cells = (CellState.UNKNOWN,) * (rows * cols)
    tray = Tray("tray", Role.TARGET, (0.0, 0.0), (1.0, 1.0), rows, cols, cells)
    camera = replace(camera or Camera(), corners={tray.name: corners}, markers=())
    return StationViewer(Station((0.0, 0.0), (tray,), camera=camera)).look(image)
