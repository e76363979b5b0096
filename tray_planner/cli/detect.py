"""`tray-planner detect`: a photo in, the map of its cells out."""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import cv2

from tray_planner.station import (
    Camera,
    CellState,
    InputError,
    Point,
    Station,
    load_station,
    save_station,
    station_files,
)
from tray_planner.station.files import check_outputs, write_atomically
from tray_planner.station.limits import MAX_CELLS
from tray_planner.vision import StationViewer, View, look_at_tray, read_photo
from tray_planner.vision.grid import Grid, check_corners

OVERLAY_FORMATS = ".png", ".jpg", ".jpeg"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # A corner just outside the photo, such as -4,10, would otherwise be taken for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("image", type=Path, help="a JPEG or PNG photo from above")
    add("--json", action="store_true", help="print the map as JSON alone")
    add("--overlay", type=Path, metavar="FILE", help="save the photo with the grades drawn on it")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--weak-ratio", type=_share, metavar="SHARE", help="weak below this much of a usual plant")
    add("--weak-below", type=_share, metavar="SHARE", help="weak below this much of a cell's area")

    add = parser.add_argument_group("one tray").add_argument
    add("--rows", type=int, metavar="R", help="cells from the top edge to the bottom edge")
    add("--cols", type=int, metavar="C", help="cells from the left edge to the right edge")
    order = "the grid's outer corners in pixels: top-left, top-right, bottom-right, bottom-left"
    add("--corners", type=_pixel, nargs=4, metavar="X,Y", help=order)

    add = parser.add_argument_group("or all trays of a station").add_argument
    add("--station", type=Path, metavar="FILE", help="a station file with corners or markers")
    add("--save", type=Path, metavar="FILE", help="save a copy of it with the maps as seen")


def run(args: argparse.Namespace) -> int:
    _check_options(args)
    station = None if args.station is None else load_station(args.station)
    _check_outputs(args)
    view = _one_tray(args) if station is None else _all_trays(args, station)
    if args.overlay is not None:
        _, encoded = cv2.imencode(args.overlay.suffix.lower(), view.annotated())
        write_atomically(args.overlay, encoded.tobytes())
    if station is not None and args.save is not None:
        save_station(station.with_trays(view.trays), args.save)
    _report(view, named=station is not None, as_json=args.json)
    return 0


def _share(text: str) -> float:
    try:
        if 0 <= (share := float(text)) <= 1:
            return share
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")


def _pixel(text: str) -> Point:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not X,Y, such as 120,45") from None
    return x, y


def _check_options(args: argparse.Namespace) -> None:
    missing = [f"--{name}" for name in ("rows", "cols", "corners") if getattr(args, name) is None]
    if args.station is not None:
        if len(missing) < 3:
            raise InputError("--station replaces --rows, --cols and --corners; give one or other")
    elif missing:
        raise InputError(f"give {', '.join(missing)}, or else --station")
    elif args.save is not None:
        raise InputError("--save needs --station; for one tray, keep the output of --json")
    elif min(args.rows, args.cols) < 1 or args.rows * args.cols > MAX_CELLS:
        raise InputError(f"--rows and --cols must be 1 or more, for at most {MAX_CELLS} cells")
    else:
        check_corners(args.corners, "--corners")


def _check_outputs(args: argparse.Namespace) -> None:
    if args.overlay is not None and args.overlay.suffix.lower() not in OVERLAY_FORMATS:
        raise InputError(f"{args.overlay}: the name must end in {', '.join(OVERLAY_FORMATS)}")
    inputs = [args.image, *(station_files(args.station) if args.station else [])]
    check_outputs((args.overlay, args.save), inputs)


def _with_limits(camera: Camera, args: argparse.Namespace) -> Camera:
    if args.weak_ratio is None and args.weak_below is None:
        return camera
    return replace(camera, weak_ratio=args.weak_ratio, weak_below=args.weak_below)


def _one_tray(args: argparse.Namespace) -> View:
    image = read_photo(args.image)
    if not Grid(args.corners, args.rows, args.cols).in_view(image, 0.5).any():
        height, width = image.shape[:2]
        raise InputError(f"--corners: no cell lies inside {args.image}, which is {width}x{height}")
    return look_at_tray(image, args.rows, args.cols, args.corners, _with_limits(Camera(), args))


def _all_trays(args: argparse.Namespace, station: Station) -> View:
    try:
        viewer = StationViewer(replace(station, camera=_with_limits(station.camera, args)))
    except InputError as error:
        raise InputError(f"{args.station}: {error}") from None
    return viewer.look(read_photo(args.image))


def _report(view: View, named: bool, as_json: bool) -> None:
    """Standard output holds the maps alone, so that one tray's can serve as its cells file."""
    maps = {tray.name: tray.map_lines() for tray in view.trays}
    if as_json:
        document: dict[str, object] = {"trays": maps} if named else {}
        if len(maps) == 1:
            document["cells"] = view.trays[0].map_lines()
        print(json.dumps({**document, "problem": view.problem}))
    else:
        blocks = ([f"{name}:", *lines] if named else lines for name, lines in maps.items())
        print("\n\n".join(map("\n".join, blocks)), flush=True)
        print(_tally([state for tray in view.trays for state in tray.cells]), file=sys.stderr)
    if view.problem:
        print(f"tray-planner: warning: {view.problem}", file=sys.stderr)


def _tally(cells: Sequence[CellState]) -> str:
    return ", ".join(
        f"{cells.count(state)} {state.name.lower()} ({state.symbol})"
        for state in reversed(CellState)
    )
