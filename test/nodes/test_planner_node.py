"""A lone planner, driven by an outside client."""

import copy
import math
from itertools import pairwise

import pytest
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from nav_msgs.msg import Path

from support.stations import PAPER, paper_station
from tray_planner.msg import TrayOccupancy
from tray_planner.ros.messages.conversions import header_at, read_occupancy, tray_messages
from tray_planner.srv import PlanRefill
from tray_planner.station import CellRef, CellState, InputError, Role, Tray


def occupancy(trays, frame="world"):
    return TrayOccupancy(header=header_at(0, frame), trays=tray_messages(trays))


def spoiled(change):
    message = occupancy(paper_station().trays)
    change(message)
    return message


BAD = {
    "frame is 'map'": lambda m: setattr(m.header, "frame_id", "map"),
    "cells": lambda m: m.trays[0].cells.pop(),
    "9 is not a valid CellState": lambda m: m.trays[0].cells.__setitem__(0, 9),
    "7 is not a valid Role": lambda m: setattr(m.trays[0], "role", 7),
    "pitch": lambda m: setattr(m.trays[0], "pitch_x", 50.0),
    "finite|nan": lambda m: setattr(m.trays[0].origin.position, "x", math.nan),
    "about z only": lambda m: setattr(m.trays[0].origin.orientation, "x", 0.7),
    "name": lambda m: m.trays.append(copy.deepcopy(m.trays[0])),
    "limit": lambda m: m.trays[0].cells.extend([1] * 1_000_000),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_malformed_occupancy_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=f"(?i)occupancy refused: .*({cause})"):
        read_occupancy(spoiled(BAD[cause]), paper_station(), "world")


def test_one_occupancy_gets_one_path_whatever_else_is_sent(ros_station):
    ros = ros_station(PAPER)
    paths = ros.collect(Path, "refill_path")
    ros.start("planner")
    publisher = ros.publisher(TrayOccupancy, "tray_occupancy")
    publisher.publish(occupancy(ros.station.trays))
    ros.until(lambda: paths and ros.plan)
    points = [(pose.pose.position.x, pose.pose.position.y) for pose in paths[0].poses]
    assert len(points) == 10
    assert sum(math.dist(*leg) for leg in pairwise(points)) == pytest.approx(2.913892)
    assert ros.plan.optimal

    publisher.publish(spoiled(BAD["frame is 'map'"]))
    ros.until_logged("planner", "its frame is 'map'")
    flood = [*map(spoiled, BAD.values()), occupancy(ros.station.trays)]
    for message in flood[:-2] * 20 + flood[-2:] + flood[-1:] * 200:
        publisher.publish(message)
    publisher.publish(occupancy(ros.station.with_cells({CellRef("A", 1): CellState.EMPTY}).trays))
    ros.until(lambda: len(paths[-1].poses) == 12)
    assert len(paths) == 2

    def ask(message, **options):
        return ros.ask(PlanRefill, "plan_refill", occupancy=message, **options)

    reply = ask(occupancy(ros.station.trays, frame=""), solver="greedy")
    assert (reply.success, reply.plan.solver, len(reply.plan.transfers)) == (True, "greedy", 4)
    assert "unknown solver" in ask(occupancy(ros.station.trays), solver="magic").message
    assert "frame" in ask(occupancy(ros.station.trays, "map")).message
    assert len(paths) == 2


def test_the_planner_answers_and_ends_while_it_solves(ros_station):
    ros = ros_station(PAPER)
    reports = ros.collect(DiagnosticArray, "/diagnostics")
    ros.start("planner")
    trays = [
        Tray("A", Role.TARGET, (0.0, 0.0), (0.02, 0.02), 40, 30, (CellState.EMPTY,) * 1200),
        Tray("B", Role.SUPPLY, (0.7, 0.0), (0.02, 0.02), 40, 50, (CellState.HEALTHY,) * 2000),
    ]
    ros.publisher(TrayOccupancy, "tray_occupancy").publish(occupancy(trays))
    solving = KeyValue(key="solving", value="True")
    ros.until(lambda: reports and solving in reports[-1].status[0].values)
    assert ros.ask(PlanRefill, "plan_refill", occupancy=occupancy(ros.station.trays)).success
    assert ros.plan is None
    assert ros.nodes.end("planner") == 0
