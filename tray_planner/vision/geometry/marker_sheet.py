"""Where to lay ArUco markers, and the pages to cut them from."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path

from tray_planner.station import Marker, Station
from tray_planner.station.optics.aruco import marker_pattern

# Millimetres. The page fits on both A4 and Letter.
PAGE = 210.0, 279.0
MARGIN = 12.0
CAPTION = 8.0
FOOTER = 14.0
NARROWEST_CARD = 50.0
RULER = 100.0
# The white border that a detector needs, as a share of the marker's side.
QUIET = 0.2
# A suggested marker is at least this many metres, and this share of the trays' extent.
LEAST_SIZE = 0.04
SIZE_SHARE = 0.06


def suggest_markers(station: Station) -> tuple[Marker, ...]:
    """Two behind the trays and two in front, clear of the corners, where gantries park."""
    corners = np.array([corner for tray in station.trays for corner in tray.corners()])
    (left, front), (right, back) = corners.min(axis=0), corners.max(axis=0)
    size = max(LEAST_SIZE, round(SIZE_SHARE * max(right - left, back - front), 2))
    middle, reach = (left + right) / 2, max(0.35 * (right - left), size)
    places = [(x, y) for y in (back + size, front - size) for x in (middle - reach, middle + reach)]
    return tuple(
        Marker(number, (round(float(x), 3), round(float(y), 3)), float(size))
        for number, (x, y) in enumerate(places)
    )


def marker_pdf(markers: Sequence[Marker], dictionary: str) -> bytes:
    """The markers at true size, as a PDF's bytes."""
    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"CreationDate": None}) as pdf:
        for page in marker_pages(markers, dictionary):
            pdf.savefig(page)
    return buffer.getvalue()


def marker_pages(markers: Sequence[Marker], dictionary: str) -> Iterator[Figure]:
    """Pages at true size. They are larger than usual only if a marker needs it."""
    card = max(NARROWEST_CARD, 1000 * (1 + 2 * QUIET) * max(marker.size for marker in markers))
    width = max(PAGE[0], card + 2 * MARGIN + 1)
    height = max(PAGE[1], card + CAPTION + FOOTER + 2 * MARGIN + 1)
    cols = int((width - 2 * MARGIN) // card)
    per_page = cols * int((height - 2 * MARGIN - FOOTER) // (card + CAPTION))
    for first in range(0, len(markers), per_page):
        page = Figure(figsize=(width / 25.4, height / 25.4))
        axes = page.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for index, marker in enumerate(markers[first : first + per_page]):
            row, col = divmod(index, cols)
            corner = MARGIN + col * card, MARGIN + row * (card + CAPTION)
            _draw_card(axes, marker, dictionary, corner, card)
        base = height - MARGIN
        axes.plot([MARGIN, MARGIN + RULER], [base, base], "k|-", linewidth=0.8)
        note = f"Print at actual size: this line must be {RULER:g} mm long. {dictionary}"
        axes.text(MARGIN, base - 3, note, fontsize=8)
        yield page


def _draw_card(
    axes: Axes, marker: Marker, dictionary: str, corner: tuple[float, float], card: float
) -> None:
    axes.add_patch(Rectangle(corner, card, card + CAPTION, fill=False, color="0.7", linewidth=0.4))
    x, y = (1000 * value for value in marker.centre)
    caption = f"This edge towards +y\nid {marker.id}, centre at {x:g}, {y:g} mm"
    axes.text(corner[0] + card / 2, corner[1] + 1.5, caption, fontsize=7, ha="center", va="top")
    pattern, size = marker_pattern(dictionary, marker.id), 1000 * marker.size
    origin = np.add(corner, (0, CAPTION)) + (card - size) / 2
    black = np.argwhere(pattern == 0)[:, None, ::-1] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    # One path for all squares: separate ones would print with hairlines between them.
    path = Path.make_compound_path_from_polys(origin + black * size / len(pattern))
    axes.add_patch(PathPatch(path, facecolor="black", linewidth=0))
