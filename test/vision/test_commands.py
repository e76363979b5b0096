"""`tray-planner detect` and `tray-planner markers`."""

import json
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from support.painted_trays import PaintedTray
from support.stations import PAPER, pushed
from tray_planner.cli.main import main
from tray_planner.simulation.rendering import Renderer
from tray_planner.station import load_station, save_station
from tray_planner.vision import load_profile, with_nominal_calibration

LINES = ["oo.o", "ooow", "oooo"]
TRAY = PaintedTray(" ".join(LINES))
CORNERS = " ".join(f"{x},{y}" for x, y in TRAY.corners)
DETECT = f"detect tray.png --rows 3 --cols 4 --corners {CORNERS}"
STATION = """
home_mm: [0, 0]
trays:
  - {name: A, role: target, origin_mm: [30, 30], pitch_mm: [50, 50], cells: %s}
  - {name: B, role: supply, origin_mm: [330, 30], pitch_mm: [50, 50], cells: [ooo]}
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cv2.imwrite("tray.png", TRAY.image)
    Path("paper.yaml").write_text(PAPER.read_text())

    def command(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return command


def test_the_map_and_its_overlay(run):
    code, out, _ = run(f"{DETECT} --json --overlay seen.png")
    seen = json.loads(out)
    assert (code, seen["cells"], seen["problem"]) == (0, LINES, "")
    assert (seen["blocked"], seen["unsure"]) == ([], [])
    assert np.shape(seen["confidence"]) == (3, 4)
    assert 0.8 < np.min(seen["confidence"]) <= np.max(seen["confidence"]) <= 1
    assert np.abs(np.subtract(seen["corners_px"], TRAY.corners)).max() < 3
    red = (cv2.imread("seen.png") == (40, 40, 255)).all(axis=2)
    assert [bool(red[TRAY.pixel(x, 0.5)[::-1]]) for x in (1.5, 2.5)] == [False, True]


@pytest.mark.parametrize(("option", "name"), [("--json", "map.json"), ("", "map.txt")])
def test_the_map_can_be_planned_from(run, option, name):
    Path(name).write_text(run(f"{DETECT} {option}")[1])
    Path("station.yaml").write_text(STATION % name)
    assert load_station("station.yaml").trays[0].map_lines() == LINES
    transfers = json.loads(run("plan station.yaml --json")[1])["transfers"]
    assert {"tray": "A", "cell": 9} in [transfer["to"] for transfer in transfers]


def test_weak_limits(run):
    assert run(f"{DETECT} --weak-ratio 0")[1].split() == ["oo.o", "oooo", "oooo"]
    assert run(f"{DETECT} --weak-below 0.9")[1].split() == ["ww.w", "wwww", "wwww"]


def test_a_corner_may_lie_just_outside_the_photo(run):
    cv2.imwrite("cut.png", TRAY.image[:, 23:])
    corners = " ".join(f"{x - 23},{y}" for x, y in TRAY.corners)
    assert run(f"detect cut.png --rows 3 --cols 4 --corners {corners}")[1].split() == LINES


def test_a_dark_photo_gives_unknown_cells_and_a_warning(run):
    cv2.imwrite("tray.png", TRAY.image // 20)
    code, out, err = run(f"{DETECT} --json")
    assert (code, json.loads(out)["cells"]) == (0, ["????"] * 3)
    assert "too dark" in err


def test_from_printing_markers_to_a_station_as_seen(run):
    code, suggestion, _ = run("markers paper.yaml markers.pdf")
    assert (code, Path("markers.pdf").read_bytes()[:5]) == (0, b"%PDF-")
    Path("marked.yaml").write_text(PAPER.read_text() + suggestion)
    assert run("markers marked.yaml markers.pdf")[:2] == (0, "")

    station = load_station("marked.yaml")
    first, second = station.trays
    today = first.with_cells(dict(enumerate(second.cells, 1))), second
    cv2.imwrite("bench.jpg", Renderer(station).render(today, station.park, None))
    code, out, _ = run("detect bench.jpg --station marked.yaml --json --save today.yaml")
    assert (code, json.loads(out)["trays"]) == (0, {t.name: t.map_lines() for t in today})
    assert load_station("today.yaml") == station.with_trays(today)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (DETECT.replace("tray.png", "none.png"), "none.png: No such file"),
        (DETECT.replace("tray.png", "paper.yaml"), "paper.yaml: neither JPEG nor PNG"),
        (DETECT.replace("--rows 3", "--rows 0"), "1 or more"),
        (DETECT.replace("--rows 3", ""), "give --rows"),
        (f"{DETECT} --corners 0,0 9,9 9,0 0,9", "clockwise"),
        (f"{DETECT} --corners 0,0 nan,0 9,9 0,9", "pixel positions"),
        (f"{DETECT} --corners 0,0 9 9,9 0,9", "'9' is not X,Y"),
        (f"{DETECT} --corners 900,0 990,0 990,90 900,90", "no cell lies inside tray.png"),
        (f"{DETECT} --weak-ratio 30", "from 0 to 1"),
        (f"{DETECT} --overlay ./tray.png", "already uses that file"),
        (f"{DETECT} --overlay seen.doc", "must end in .png"),
        (f"{DETECT} --overlay none/seen.png", "cannot be written"),
        (f"{DETECT} --save today.yaml", "needs --station"),
        (f"{DETECT} --station paper.yaml", "--station replaces"),
        ("detect tray.png --station paper.yaml", "paper.yaml: camera: not calibrated"),
        ("detect tray.png --station paper.yaml --save paper.yaml", "already uses that file"),
        ("markers paper.yaml paper.yaml", "must end in .pdf"),
    ],
)
def test_bad_input_is_named(run, line, cause):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert cause in err


def test_teaching_from_a_corrected_map(run):
    Path("map.txt").write_text("\n".join(LINES))
    teach = DETECT.replace("detect", "teach") + " --cells map.txt --output crop.json"
    code, out, _ = run(teach)
    assert (code, "0 without it, 0 with it" in out) == (0, True)
    assert run(f"{DETECT} --profile crop.json")[1].split() == LINES
    assert "give --add" in run(teach)[2]
    assert run(f"{teach} --add")[0] == 0
    assert len(load_profile("crop.json").examples) == 2

    cv2.imwrite("tray.png", TRAY.image // 20)
    code, _, err = run(f"{teach} --add")
    assert (code, "nothing can be learnt" in err, "too dark" in err) == (2, True, True)
    assert "but the tray has 2 of 4" in run(f"{teach} --add --rows 2")[2]
    assert len(load_profile("crop.json").examples) == 2


def test_a_station_is_saved_where_it_was_seen_and_teaches_its_own_profile(run):
    station = with_nominal_calibration(load_station("paper.yaml"))
    save_station(replace(station, camera=replace(station.camera, image_size=None)), "bench.yaml")
    moved = pushed(station.trays[0], 0.2, 0, 0), station.trays[1]
    cv2.imwrite("bench.png", Renderer(station).render(moved, station.park, None))
    seen = json.loads(run("detect bench.png --station bench.yaml --json --save today.yaml")[1])
    origin = seen["seen"][moved[0].name]["origin_mm"]
    assert origin == pytest.approx([1000 * value for value in moved[0].origin], abs=1)
    assert load_station("today.yaml").camera.image_size == station.camera.resolution

    assert run("teach bench.png --station today.yaml --output crop.json")[0] == 0
    text = Path("today.yaml").read_text().replace("camera:\n", "camera:\n  profile: crop.json\n")
    Path("today.yaml").write_text(text)
    assert run("teach bench.png --station today.yaml --output crop.json --add")[0] == 0
    Path("crop.json").write_text("{}")
    assert "crop.json: not a usable crop profile" in run("detect bench.png --station today.yaml")[2]
