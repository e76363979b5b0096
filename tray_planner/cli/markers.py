"""`tray-planner markers`: a station's ArUco markers, ready to print."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from tray_planner.station import InputError, load_station
from tray_planner.station.files.disk import write_atomically
from tray_planner.vision.geometry.marker_sheet import marker_pdf, suggest_markers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's options."""
    add = parser.add_argument
    add("station", type=Path, help="a station file; if it has no markers, four are suggested")
    add("output", type=Path, help="the PDF file to write")


def run(args: argparse.Namespace) -> int:
    """Returns the exit status."""
    if args.output.suffix.lower() != ".pdf":
        raise InputError(f"{args.output}: the name must end in .pdf, which prints at true size")
    station = load_station(args.station)
    markers = station.camera.markers or suggest_markers(station)
    try:
        pdf = marker_pdf(markers, station.camera.dictionary)
    except InputError as error:
        raise InputError(f"{args.station}: {error}") from None
    write_atomically(args.output, pdf)
    advice = "Print it at actual size, and lay the markers level with the trays' rim."
    print(f"Saved {args.output}. {advice}", file=sys.stderr)
    if not station.camera.markers:
        print(f"Add them to {args.station}:", file=sys.stderr)
        print("camera:\n  markers:")
        for marker in markers:
            x, y, size = (f"{1000 * value:g}" for value in (*marker.centre, marker.size))
            print(f"    - {{id: {marker.id}, centre_mm: [{x}, {y}], size_mm: {size}}}")
    return 0
