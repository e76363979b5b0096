"""Grades and locates seeded rendered trays, and measures time and memory on a 1920x1080 frame."""

from __future__ import annotations

import argparse
import math
import sys
import uuid
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from unittest.mock import patch

import cv2
import numpy as np
from sensor_msgs.msg import Image

from benchmark.reporting import peak_megabytes
from training.drawing.tiles import TRAINING_SEEDS, draw_tile
from tray_planner.ros.launching.rehearsal.processes import NodeProcesses
from tray_planner.ros.launching.rehearsal.watcher import Watcher
from tray_planner.ros.runtime.isolation import isolate
from tray_planner.simulation.rendering import Renderer
from tray_planner.station import Camera, CellState, Role, Station, Tray, save_station
from tray_planner.station.optics.homography import transform
from tray_planner.station.optics.projection import Projection
from tray_planner.vision import Lens, StationViewer, with_nominal_calibration
from tray_planner.vision.geometry.marker_sheet import suggest_markers
from tray_planner.vision.geometry.placing import displacement
from tray_planner.vision.networks import grader

LAYOUTS = (10, 5), (12, 6), (16, 8), (20, 10), (24, 12)
TRAY_LENGTH = 0.52
STATES = CellState.EMPTY, CellState.WEAK, CellState.HEALTHY
TARGET_ACCURACY = 0.995
TARGET_MS = 100
TARGET_MM = 1.0
TARGET_MB = 300
REPEATS = 30


def random_station(rows: int, cols: int, random: np.random.Generator, camera: Camera) -> Station:
    """A target with 10 to 40% bad cells, and a supply that is up to 70% used."""
    pitch, trays = TRAY_LENGTH / rows, []
    for name, role, x, most_empty in ("A", Role.TARGET, 0.05, 0.2), ("B", Role.SUPPLY, 0.4, 0.7):
        empty, weak = random.uniform(0.05, most_empty), random.uniform(0.05, 0.2)
        states = random.choice(STATES, rows * cols, p=(empty, weak, 1 - empty - weak))
        cells = tuple(map(CellState, states.tolist()))
        trays.append(Tray(name, role, (x, 0.05), (pitch, pitch), rows, cols, cells))
    return Station((0.0, 0.0), tuple(trays), camera=camera)


def tilted(station: Station, random: np.random.Generator) -> Station:
    """The station with the corners that a camera hung askew would see."""
    width, height = station.camera.resolution
    frame = np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)
    moved = frame + random.uniform(-0.06, 0.06, (4, 2)) * height
    warp = cv2.getPerspectiveTransform(frame, moved.astype(np.float32))
    corners = {t.name: transform(warp, Projection(station).corners(t)) for t in station.trays}
    stated = {name: tuple(map(tuple, points)) for name, points in corners.items()}
    return replace(station, camera=replace(station.camera, corners=stated))


def measure_accuracy(seeds: int) -> float:
    print(f"{seeds} stations of two trays per size, 1280x960, seen askew")
    print("tray   cells    right  errors, as truth then seen")
    overall = Counter[bool]()
    for rows, cols in LAYOUTS:
        pairs = Counter[str]()
        for seed in range(seeds):
            random = np.random.default_rng([rows, seed])
            station = tilted(random_station(rows, cols, random, Camera()), random)
            image = Renderer(station, seed).render(station.trays, station.park, None)
            for truth, seen in zip(
                station.trays, StationViewer(station).look(image).trays, strict=True
            ):
                pairs.update(
                    a.symbol + b.symbol for a, b in zip(truth.cells, seen.cells, strict=True)
                )
        errors = Counter({pair: count for pair, count in pairs.items() if pair[0] != pair[1]})
        right = pairs.total() - errors.total()
        overall.update({True: right, False: errors.total()})
        print(f"{rows * cols:4} {pairs.total():7} {right / pairs.total():8.2%}  {dict(errors)}")
    print(f" all {overall.total():7} {overall[True] / overall.total():8.2%}")
    return overall[True] / overall.total()


def pushed(tray: Tray, random: np.random.Generator) -> Tray:
    """The tray up to 0.3 cells off along each axis, and turned by up to 2 degrees."""
    turned = replace(tray, rotation=math.radians(random.uniform(-2, 2)))
    middle = np.array([tray.cols, tray.rows]) / 2
    shift = np.subtract(tray.point(*middle + random.uniform(-0.3, 0.3, 2)), turned.point(*middle))
    return replace(turned, origin=tuple((tray.origin + shift).tolist()))


def measure_placing(seeds: int) -> float:
    """The greatest error in any cell's centre, in millimetres."""
    print("\ntray   pushed askew: median mm  worst mm   lying true: origin kept")
    worst = 0.0
    for rows, cols in LAYOUTS:
        errors, kept = [], []
        for seed in range(seeds):
            random = np.random.default_rng([rows, seed, 1])
            station = tilted(random_station(rows, cols, random, Camera()), random)
            viewer, renderer = StationViewer(station), Renderer(station, seed)
            moved = [pushed(tray, random) for tray in station.trays]
            for trays, results in (moved, errors), (station.trays, kept):
                seen = viewer.look(renderer.render(trays, station.park, None)).trays
                results += [1000 * displacement(*pair) for pair in zip(trays, seen, strict=True)]
        worst = max(worst, *errors, *kept)
        same = f"{kept.count(0)} of {len(kept)}"
        print(f"{rows * cols:4} {median(errors):25.2f} {max(errors):9.2f} {same:>25}")
    return worst


def measure_hard_tiles(count: int) -> None:
    """Plant against empty on tiles like the training's, many of which nobody could read."""
    pairs = Counter[tuple[bool, bool]]()
    for seed in range(TRAINING_SEEDS.stop, TRAINING_SEEDS.stop + count):
        tile = draw_tile(seed)
        clear = tile.present & (tile.hidden == 0)
        seen = grader.ask_grader(tile.picture, tile.lean).plant[clear] > 0
        pairs.update(zip((tile.area[clear] > 0).tolist(), seen.tolist(), strict=True))
    right = (pairs[True, True] + pairs[False, False]) / pairs.total()
    print(f"\n{count} unseen training tiles, plant or not: {right:.1%} of {pairs.total()} cells")


def timed(name: str, work: Callable[[], object]) -> float:
    walls, cpus = [], []
    for _ in range(REPEATS):
        wall, cpu = perf_counter(), process_time()
        work()
        walls.append(1000 * (perf_counter() - wall))
        cpus.append(1000 * (process_time() - cpu))
    print(f"{name:32} {median(walls):7.1f} {median(cpus):7.1f}")
    return median(walls)


def measure_speed() -> float:
    width, height = 1920, 1080
    camera = Camera(resolution=(width, height))
    station = random_station(16, 8, np.random.default_rng(0), camera)
    marked = replace(station, camera=replace(camera, markers=suggest_markers(station)))
    renderer = Renderer(station)
    image = renderer.render(station.trays, station.park, None)
    marked_image = Renderer(marked).render(station.trays, station.park, None)
    focal = width / 2 / math.tan(camera.field_of_view / 2)
    k = focal, 0, width / 2, 0, focal, height / 2, 0, 0, 1
    lens = Lens(k, (-0.05, 0, 0, 0, 0), "plumb_bob", (width, height))
    viewer, marker_viewer = StationViewer(with_nominal_calibration(station)), StationViewer(marked)

    print(f"\n{width}x{height}, two 128-cell trays, one thread, median of {REPEATS}")
    print(f"{'':32} wall ms  cpu ms")
    graded = timed("graded, from corners", lambda: viewer.look(image))
    moved = [pushed(tray, np.random.default_rng(1)) for tray in station.trays]
    moved_image = Renderer(station).render(moved, station.park, None)
    askew = timed("graded, both trays pushed askew", lambda: viewer.look(moved_image))
    timed("graded, from corners and lens", lambda: viewer.look(image, lens))
    timed("graded, from markers", lambda: marker_viewer.look(marked_image))
    with patch.object(grader, "IN_DOUBT", (-1, 2)):
        timed("graded, every cell in doubt", lambda: viewer.look(image))
    timed("annotated", viewer.look(image).annotated)
    timed("rendered", lambda: renderer.render(station.trays, station.park, None))
    blur = timed("yardstick: a 21x21 Gaussian blur", lambda: cv2.GaussianBlur(image, (21, 21), 0))
    print(f"Grading takes {graded / blur:.1f} times the yardstick.")
    return max(graded, askew)


def measure_memory() -> float:
    """Megabytes at the camera node's peak, over 40 graded and annotated frames."""
    isolate()
    station = random_station(16, 8, np.random.default_rng(0), Camera(resolution=(1920, 1080)))
    namespace, looks = f"memory_{uuid.uuid4().hex[:8]}", []
    with TemporaryDirectory() as folder:
        save_station(station, path := Path(folder) / "station.yaml")
        with (
            NodeProcesses(path.parent, namespace, {"station": path}) as nodes,
            Watcher(namespace) as watcher,
        ):
            nodes.start("simulator")
            nodes.start("camera", nominal_calibration=True, look_period=0)
            watcher.node.create_subscription(Image, "image_annotated", lambda _: looks.append(1), 1)
            if not watcher.wait(lambda: len(looks) >= 40, 120):
                raise SystemExit(
                    f"the camera node graded too few frames:\n{nodes.output('camera')}"
                )
            megabytes = peak_megabytes(nodes.running["camera"].pid)
    print(f"\nThe camera node's peak memory is {megabytes:.0f} MB.")
    return megabytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="stations per tray size")
    seeds = max(1, parser.parse_args().seeds)
    cv2.setNumThreads(1)
    measure_hard_tiles(25 * seeds)
    met = {
        f"{TARGET_ACCURACY:.1%} right": measure_accuracy(seeds) >= TARGET_ACCURACY,
        f"{TARGET_MM} mm": measure_placing(seeds) <= TARGET_MM,
        f"{TARGET_MS} ms": measure_speed() < TARGET_MS,
        f"{TARGET_MB} MB": measure_memory() < TARGET_MB,
    }
    for target, is_met in met.items():
        print(f"Target {target}: {'met' if is_met else 'missed'}")
    return 0 if all(met.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
