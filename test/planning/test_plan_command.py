"""`tray-planner plan`, and the pictures."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from support.stations import NURSERY, PAPER, small_station
from tray_planner.cli.main import main
from tray_planner.cli.output.plan_summary import paper_notation
from tray_planner.cli.output.plots import save_run_picture
from tray_planner.planning import plan
from tray_planner.station import CellRef, CellState, save_station

BIN = (0.33, 0.0)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `plan` on a station or its file, in an empty folder; gives code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(station, *options):
        if hasattr(station, "trays"):
            save_station(station, tmp_path / "station.yaml")
            station = "station.yaml"
        return main(["plan", str(station), *options]), *capsys.readouterr()

    return run


def test_the_summary_gives_the_papers_route(command):
    code, out, _ = command(PAPER)
    assert code == 0
    assert "(0, 13, -35, 15, -30, 16, -27, 14, -23, 0)" in out
    assert "2913.892 mm: proved optimal" in out
    assert "11.6% against fixed order (3297.123 mm)" in out


def test_the_notation_names_a_tray_only_where_it_must():
    station = small_station("wo", "o.", waste=BIN)
    assert paper_notation(station, plan(station)) == "(0, -1, waste, 1, -1, 0)"
    far = replace(station.trays[1], name="C", origin=(0.9, 0.03))
    station = station.with_trays((*station.trays, far))
    assert paper_notation(station, plan(station)) == "(0, -1, waste, B:1, -1, 0)"


def test_json_stands_alone_and_unfilled_cells_give_exit_1(command):
    code, out, _ = command(small_station("ww", "o.", waste=BIN), "--json", "--gcode", "job.nc")
    result = json.loads(out)
    assert code == 1
    assert result["transfers"] == [
        {"from": {"tray": "A", "cell": 2}, "to": {"tray": "waste"}},
        {"from": {"tray": "B", "cell": 1}, "to": {"tray": "A", "cell": 2}},
    ]
    assert (result["unfilled"], result["seedlings_needed"]) == ([{"tray": "A", "cell": 1}], 1)
    assert result["cost"] == result["length_mm"] >= result["lower_bound"] > 0
    assert result["plants_per_hour"] == pytest.approx(3600 / result["cycle_time_s"])


def test_the_summary_says_why_cells_are_left(command):
    code, out, _ = command(small_station("w.?", "..."))
    assert code == 1
    for text in ("Unfilled     A: 1, 2", "short by 1", "no bin", "Unknown      A: 3"):
        assert text in out


def test_clear_empty_discards_the_soil(command):
    _, out, _ = command(small_station("..", "oo", waste=BIN), "--clear-empty")
    assert "2 to fill, 2 to discard" in out


def test_the_options_reach_the_solver(command):
    options = {"solver": "paper-ga", "objective": "time", "seed": 3, "population": 4}
    options |= {"generations": 9, "crossover_rate": 0.5, "mutation_rate": 0.9}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    station = small_station("..o. .o..", "oooo oooo")
    result = json.loads(command(station, "--json", *flags)[1])
    assert result["transfers"] == plan(station, **options).to_json()["transfers"]


def test_gcode_follows_its_options(command, tmp_path):
    def program(*options):
        assert command(PAPER, "--gcode", "job.nc", *options)[0] == 0
        return (tmp_path / "job.nc").read_text().splitlines()

    assert program().count("M8") == program("--gripper-codes", "M3", "M5").count("M3") == 4
    assert "M8" not in program("--dry-run")
    assert "G1 Z150.000 F18000" in program()
    assert "G1 Z150.000 F9000" in program("--speed-override", "0.5")


@pytest.mark.parametrize(
    ("options", "text"),
    [
        (["--clear-empty"], "needs a bin"),
        (["--dry-run"], "need --gcode"),
        (["--gcode", "a.nc", "--speed-override", "0"], "--speed-override"),
        (["--gcode", "a.nc", "--speed-override", "nan"], "--speed-override"),
        (["--gcode", "a.nc", "--gripper-codes", "G0", "M9"], "gripper code"),
        (["--gcode", "a.nc", "--plot", "a.doc"], "must end in"),
        (["--gcode", "a.nc", "--plot", "missing/a.png"], "no folder"),
        (["--gcode", "a.png", "--plot", "a.png"], "already uses that file"),
        (["--gcode", "a.nc", "--time-limit", "-1"], "time limit"),
    ],
)
def test_bad_options_write_nothing(command, tmp_path, options, text):
    code, out, err = command(PAPER, *options)
    assert (code, out, list(tmp_path.iterdir())) == (2, "", [])
    assert text in err


@pytest.mark.parametrize("name", ["station.yaml", "link.nc", "a.csv"])
def test_the_stations_own_files_are_never_overwritten(command, tmp_path, name):
    shutil.copy(PAPER, tmp_path / "station.yaml")
    with (tmp_path / "station.yaml").open("a") as file:
        file.write("  - {name: C, role: supply, origin_mm: [700, 30], pitch_mm: [50, 50],\n")
        file.write("     cells: a.csv}\n")
    (tmp_path / "a.csv").write_text("o,o\no,.\n")
    (tmp_path / "link.nc").symlink_to("station.yaml")
    before = (tmp_path / name).read_text()
    code, _, err = command("station.yaml", "--gcode", name)
    assert (code, (tmp_path / name).read_text()) == (2, before)
    assert "already uses that file" in err


@pytest.mark.parametrize(
    ("station", "options"),
    [(NURSERY, []), (PAPER, ["--solver", "paper-ga"]), (small_station("o?", "o."), [])],
)
def test_the_plot_shows_the_trays_and_the_convergence(command, tmp_path, station, options):
    assert command(station, "--plot", "plan.svg", *options)[0] == 0
    picture = (tmp_path / "plan.svg").read_text()
    assert all(text in picture for text in ("A (target)", "Convergence", "lower bound"))


def test_the_run_picture_counts_refills_and_keeps_tray_names_plain(tmp_path):
    before = small_station("..", "o.")
    before = before.with_trays((before.trays[0], replace(before.trays[1], name=r"$\oops{$ 苗")))
    after = before.with_cells({CellRef("A", 2): CellState.HEALTHY})
    save_run_picture(tmp_path / "run.svg", before, after, [plan(before).route])
    picture = (tmp_path / "run.svg").read_text()
    assert all(text in picture for text in (r"$\oops{$", "1 transfer,", "1 refilled, 1 left"))


def test_planning_loads_neither_ros_nor_opencv_nor_matplotlib():
    script = (
        "import sys; from tray_planner.cli.main import main; main(sys.argv[1:]);"
        "assert not {'rclpy', 'cv2', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, "plan", PAPER], check=True, capture_output=True)
