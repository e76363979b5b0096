"""What `detect` and `teach` share: a photo, and where its trays are."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from pathlib import Path

from tray_planner.station import Camera, InputError, Point, Station
from tray_planner.station.limits import MAX_CELLS
from tray_planner.vision import StationViewer, View, look_at_tray, read_photo
from tray_planner.vision.geometry.grid import Grid, check_corners


def add_photo_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Returns the group of the options that go with --station."""
    # A corner just outside the photo, such as -4,10, would otherwise be taken for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("image", type=Path, help="a JPEG or PNG photo from above")
    add = parser.add_argument_group("one tray").add_argument
    add("--rows", type=int, metavar="R", help="cells from the top edge to the bottom edge")
    add("--cols", type=int, metavar="C", help="cells from the left edge to the right edge")
    order = "the grid's outer corners in pixels: top-left, top-right, bottom-right, bottom-left"
    add("--corners", type=_pixel, nargs=4, metavar="X,Y", help=order)
    group = parser.add_argument_group("or all trays of a station")
    help_text = "a station file with corners or markers"
    group.add_argument("--station", type=Path, metavar="FILE", help=help_text)
    return group


def check_photo_arguments(args: argparse.Namespace) -> None:
    """Raises InputError unless they name either one tray or a station."""
    missing = [f"--{name}" for name in ("rows", "cols", "corners") if getattr(args, name) is None]
    if args.station is not None:
        if len(missing) < 3:
            raise InputError("--station replaces --rows, --cols and --corners; give one or other")
    elif missing:
        raise InputError(f"give {', '.join(missing)}, or else --station")
    elif min(args.rows, args.cols) < 1 or args.rows * args.cols > MAX_CELLS:
        raise InputError(f"--rows and --cols must be 1 or more, for at most {MAX_CELLS} cells")
    else:
        check_corners(args.corners, "--corners")


def look_at_photo(args: argparse.Namespace, station: Station | None, camera: Camera) -> View:
    """Grades the station's trays, or else the one tray, with these camera settings."""
    if station is not None:
        try:
            viewer = StationViewer(replace(station, camera=camera))
        except InputError as error:
            raise InputError(f"{args.station}: {error}") from None
        return viewer.look(read_photo(args.image))
    image = read_photo(args.image)
    if not Grid(args.corners, args.rows, args.cols).in_view(image, 0.5).any():
        height, width = image.shape[:2]
        raise InputError(f"--corners: no cell lies inside {args.image}, which is {width}x{height}")
    return look_at_tray(image, args.rows, args.cols, args.corners, camera)


def _pixel(text: str) -> Point:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not X,Y, such as 120,45") from None
    return x, y
