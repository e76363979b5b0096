"""Draws what was seen over the image."""

from __future__ import annotations

import cv2
import numpy as np

from tray_planner.station import CellState, Tray
from tray_planner.vision.arrays import Image, PerCell, Points
from tray_planner.vision.cells.survey import Survey
from tray_planner.vision.networks.grader import FOLIAGE_SIDE

GRID = (160, 160, 160)
FOLIAGE = (255, 255, 0)
_RING = [(np.cos(turn), np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 25)]
# Each state has its own shape too, for those who cannot tell the colours apart.
SIGNS = {
    CellState.HEALTHY: ((255, 255, 255), [_RING]),
    CellState.WEAK: ((0, 215, 255), [[(0, -1), (1, 0.8), (-1, 0.8), (0, -1)]]),
    CellState.EMPTY: ((40, 40, 255), [[(-1, -1), (1, 1)], [(-1, 1), (1, -1)]]),
    CellState.UNKNOWN: ((255, 60, 255), [[(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]]),
}
SIGN_RADIUS = 0.3
# A blocked cell's square is struck through.
STRIKE = [(-1, 1), (1, -1)]
# In cells from the centre: the bar under each sign, which is this long at full confidence.
BAR = np.array([(-0.4, 0.42), (0.4, 0.42)])


def draw_tray(picture: Image, tray: Tray, survey: Survey, confidence: PerCell) -> None:
    """Draws the grid, the foliage, and each cell's sign over a bar for its confidence."""
    grid = survey.grid
    width = int(np.clip(np.median(grid.cell_pixels) / 60, 1, 20))

    def draw(lines: list[Points], colour: tuple[int, ...], thickness: int) -> None:
        whole = [np.round(line).astype(np.int32) for line in lines]
        cv2.polylines(picture, whole, False, colour, thickness, cv2.LINE_AA)

    draw([*grid.nodes, *grid.nodes.transpose(1, 0, 2)], GRID, max(1, width // 2))
    mask = survey.foliage.astype(np.uint8)
    outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    closed = [(np.concatenate([line, line[:1]]) + 0.5) / FOLIAGE_SIDE for line in outlines]
    draw([grid.pixels(line) for line in closed], FOLIAGE, max(1, width // 2))
    for state, (colour, strokes) in SIGNS.items():
        if numbers := tray.numbers(state):
            col, row = np.divmod(np.array(numbers) - 1, tray.rows)
            centres = np.column_stack([col + 0.5, tray.rows - row - 0.5])
            signs = centres[:, None, None] + SIGN_RADIUS * np.array(strokes)
            lines = grid.pixels(signs).reshape(-1, len(strokes[0]), 2)
            draw(list(lines), colour, width + (state != CellState.HEALTHY))
            if state != CellState.UNKNOWN:
                bars = centres[:, None] + BAR
                bars[:, 1, 0] -= np.ptp(BAR[:, 0]) * (1 - confidence[tray.rows - row - 1, col])
                draw(list(grid.pixels(bars)), colour, width + 1)
    if survey.blocked.any():
        strikes = grid.centres[survey.blocked][:, None] + SIGN_RADIUS * np.array(STRIKE)
        draw(list(grid.pixels(strikes)), SIGNS[CellState.UNKNOWN][0], width + 1)


def draw_problem(picture: Image, text: str) -> None:
    """Writes a line of text along the top."""
    font = cv2.FONT_HERSHEY_SIMPLEX
    (width, height), _ = cv2.getTextSize(text, font, 1, 1)
    scale = picture.shape[1] / max(1.05 * width, 1400)
    line = round(height * scale)
    picture[: 2 * line] //= 4
    cv2.putText(picture, text, (line // 2, 3 * line // 2), font, scale, (255,) * 3, 1, cv2.LINE_AA)
