"""Typed stops, and their way into and out of the released messages."""

import math
import random
from dataclasses import replace

import pytest

from support.stations import small_station
from tray_planner.job import (
    ExecutorReport,
    ExecutorState,
    Grip,
    JobReport,
    Outcome,
    Stop,
    StopAction,
    reported_stops,
    route_stops,
)
from tray_planner.job.conversions import with_stops
from tray_planner.job.stops import apply_stops, in_flight
from tray_planner.shift.display import display
from tray_planner.station import CellRef, CellState

STATION = small_station("w.", "oo", waste=(0.3, 0.0))
WEAK, HOLE, SEEDLING = CellRef("A", 1), CellRef("A", 2), CellRef("B", 1)
POINTS = STATION.centre(WEAK), STATION.waste, STATION.centre(SEEDLING), STATION.centre(HOLE)
STOPS = route_stops(STATION, (STATION.home, *POINTS, STATION.home))


def after(*outcomes):
    return (
        *(replace(s, outcome=o) for s, o in zip(STOPS, outcomes, strict=False)),
        *STOPS[len(outcomes) :],
    )


def test_a_route_becomes_stops_with_their_cells():
    assert [(stop.action, stop.grips) for stop in STOPS] == [
        (StopAction.PICK, (Grip(0, WEAK),)),
        (StopAction.DISCARD, (Grip(0, None),)),
        (StopAction.PICK, (Grip(0, SEEDLING),)),
        (StopAction.PLACE, (Grip(0, HOLE),)),
    ]


def test_a_report_is_filled_as_released():
    report = with_stops(JobReport(), after(Outcome.MISSED, Outcome.SKIPPED, Outcome.IN_DOUBT))
    assert report == JobReport(stops=POINTS, done=2, missed=(0,), passed=(1,), in_doubt=True)


def test_a_plug_that_is_only_set_down_has_a_pick_of_nan_in_the_report_alone():
    stops = (Stop.place(STATION, POINTS[2]),)
    report = with_stops(JobReport(), stops)
    assert (math.isnan(report.stops[0][0]), report.stops[1], report.done) == (True, POINTS[2], 1)
    assert reported_stops(STATION, report) == stops


@pytest.mark.parametrize("seed", range(30))
def test_any_progress_survives_a_report(seed):
    rng = random.Random(seed)
    over = rng.choices([Outcome.DONE, Outcome.MISSED, Outcome.SKIPPED], k=rng.randint(0, 4))
    stops = after(*over, rng.choice([Outcome.PENDING, Outcome.IN_DOUBT]))
    assert reported_stops(STATION, with_stops(JobReport(), stops)) == stops


def test_what_done_stops_do_to_the_trays_and_the_display():
    stops = after(Outcome.DONE, Outcome.DONE, Outcome.DONE)
    station, carried = apply_stops(STATION, stops, {})
    assert [tray.map_lines() for tray in station.trays] == [[".."], [".o"]]
    assert (carried, in_flight(stops)) == ({0: CellState.HEALTHY}, [STOPS[3]])
    status = ExecutorReport(ExecutorState.RUNNING, with_stops(JobReport("one", 1, True), stops))
    assert display(STATION, 0, STOPS, status) == (station, stops, carried, "running 1/2")
