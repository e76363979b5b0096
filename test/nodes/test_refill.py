"""The whole loop, judged by the simulator's own record."""

import json
import random
import signal
import subprocess
import sys

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from support.stations import NURSERY, PAPER, lacking, small_station
from tray_planner.msg import RefillPlan, TrayOccupancy
from tray_planner.ros.launching.startup import NODES
from tray_planner.ros.messages import qos
from tray_planner.ros.messages.conversions import read_trays, tray_messages
from tray_planner.srv import LoadTrays
from tray_planner.station import CellRef, CellState, Role, load_station, save_station

FAST = {"speed": 200}
PATIENT = {"feedback_timeout": 20, "arrival_timeout": 20}


def finish(ros):
    ros.until(lambda: ros.nothing_left and ros.record and not lacking(ros.truth()))
    assert ros.record.violations == []


def test_nodes_started_in_any_order_refill_two_stations_side_by_side(ros_station):
    paper, nursery = (ros_station(path, use_sim_time=True) for path in (PAPER, NURSERY))
    parameters = {"simulator": FAST, "executor": PATIENT, "camera": {"source": "file"}}
    plans = nursery.collect(RefillPlan, "refill_plan", qos.LATCHED_BURST)
    order = random.Random(1).sample([n for n in NODES if n != "visualizer"], 4)
    for first, second in zip(order, reversed(order), strict=True):
        for ros, name in ((paper, first), (nursery, second)):
            ros.start(name, **parameters.get(name, {}))
        for ros, name in ((paper, first), (nursery, second)):
            place = name, ros.node.get_namespace()
            ros.until(lambda ros=ros, at=place: at in ros.node.get_node_names_and_namespaces())
    finish(paper)
    finish(nursery)

    taken = dict.fromkeys((CellRef("B", cell) for cell in (13, 14, 15, 16)), CellState.EMPTY)
    assert paper.truth().tray("B") == paper.station.with_cells(taken).tray("B")
    assert (paper.record.filled, paper.record.discarded) == (4, 0)
    transfers = [plan for plan in plans if plan.transfers][-1].transfers
    sources = {CellRef(t.source.tray, t.source.cell) for t in transfers}
    before, after = (
        s.cells(Role.SUPPLY, CellState.HEALTHY) for s in (nursery.station, nursery.truth())
    )
    assert set(before) - set(after) == sources & set(before)
    assert nursery.record.filled == len(lacking(nursery.station))


def test_a_128_cell_tray_is_refilled_from_images_alone(ros_station, tmp_path):
    ros = ros_station(NURSERY, use_sim_time=True)
    blank = ros.station.with_trays(
        tray.with_cells(dict.fromkeys(range(1, 129), CellState.UNKNOWN))
        for tray in ros.station.trays
    )
    save_station(blank, blind := tmp_path / "no-maps.yaml")
    looks = ros.collect(TrayOccupancy, "tray_occupancy")
    annotated = ros.collect(Image, "image_annotated", qos.NEWEST)
    ros.start("simulator", **FAST, failed_pick_rate=0.1, seed=3)
    ros.start("camera", station=blind, nominal_calibration=True)
    ros.start("planner", station=blind, log_file=tmp_path / "shift.jsonl")
    ros.start("executor", station=blind, grip_sensing="never", **PATIENT)
    finish(ros)

    weak = len(ros.station.cells(Role.TARGET, CellState.WEAK))
    assert weak == ros.record.discarded > 0
    assert ros.record.failed_picks > 0
    ros.until(lambda: annotated and read_trays(looks[-1].trays) == ros.truth().trays)
    (line,) = map(json.loads, (tmp_path / "shift.jsonl").read_text().splitlines())
    assert (line["filled"], line["unfilled"]) == (len(lacking(ros.station)), [])


def test_tray_changes_are_drawn_and_diagnosed_and_signals_end_all_quietly(ros_station):
    full = "ooo ooo ooo"
    ros = ros_station(small_station("o.o ooo .o.", "... .o. ..."), use_sim_time=True)
    scenes = ros.collect(MarkerArray, "tray_markers", qos.LATCHED_BURST)
    diagnostics = ros.collect(DiagnosticArray, "/diagnostics")
    own = {"simulator": {"speed": 20}, "camera": {"nominal_calibration": True}, "executor": PATIENT}
    for name in NODES:
        ros.start(name, **own.get(name, {}))

    def said(node, text):
        name = f"{ros.node.get_namespace()}/{node}"
        return any(s.name == name and text in s.message for d in diagnostics for s in d.status)

    def load(tray):
        assert ros.ask(LoadTrays, "simulator/load_trays", trays=tray_messages([tray])).success

    ros.until(lambda: ros.nothing_left and said("planner", "seedlings still needed: 2"))
    load(small_station(full, full).tray("B"))
    finish(ros)
    load(small_station(".oo ooo oo.", full).tray("A"))
    ros.until(lambda: ros.record.filled == 5)
    finish(ros)
    ros.until(lambda: all(said(name, "") for name in NODES))

    groups = {marker.ns for scene in scenes for marker in scene.markers}
    assert groups >= {"trays", "healthy", "empty", "route", "numbers", "progress", "gantry", "plug"}
    for scene in scenes:
        assert scene.markers[0].action == Marker.DELETEALL
        assert len({(marker.ns, marker.id) for marker in scene.markers}) == len(scene.markers)
        assert {marker.header.frame_id for marker in scene.markers} == {"world"}

    for name, number in zip(NODES, [signal.SIGINT, signal.SIGTERM] * 3, strict=False):
        assert ros.nodes.end(name, number) == 0
    assert "Traceback" not in ros.logs()


def test_run_prints_the_simulators_trays_as_json_alone(tmp_path):
    command = [sys.executable, "-m", "tray_planner.cli", "run", "--speed", "100", "--json"]
    picture = tmp_path / "refill.png"
    run = subprocess.run([*command, "--plot", picture], capture_output=True, text=True, timeout=200)
    assert run.returncode == 0, run.stderr
    result = json.loads(run.stdout)
    assert (result["filled"], result["discarded"], result["unfilled"]) == (4, 0, [])
    assert result["trays"]["A"] == ["ooooo"] * 10
    assert result["trays"]["B"] != load_station(PAPER).tray("B").map_lines()
    assert "4/4" in run.stderr
    assert picture.read_bytes().startswith(b"\x89PNG")
