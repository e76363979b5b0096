"""`tray-planner world`: a station file in, a Gazebo world out."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from tray_planner.simulation.gazebo.world import world_sdf
from tray_planner.station import InputError, load_station, station_files
from tray_planner.station.files.disk import check_outputs, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the command's options."""
    parser.add_argument("station", type=Path, help="a station file")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="save the SDF here instead of printing it"
    )


def run(args: argparse.Namespace) -> int:
    """Returns the exit status."""
    station = load_station(args.station)
    try:
        text = world_sdf(station)
    except InputError as error:
        raise InputError(f"{args.station}: {error}") from error
    if args.output is None:
        sys.stdout.write(text)
        return 0
    check_outputs([args.output], station_files(args.station))
    write_atomically(args.output, text)
    print(f"Saved {args.output}.", file=sys.stderr)
    return 0
