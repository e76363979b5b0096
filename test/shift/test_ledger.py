import json
from dataclasses import replace

import pytest

from support.stations import small_station
from tray_planner.job.reports import JobReport
from tray_planner.shift.log import append_to_log
from tray_planner.shift.progress import ProgressKeeper
from tray_planner.station import CellRef, InputError, Role

STATION = small_station("..o", "ooo")
STOPS = tuple(STATION.centre(CellRef(*cell)) for cell in (("B", 1), ("A", 1), ("B", 2), ("A", 2)))
JOB = JobReport("first", 1, True, 5, STOPS)
RESTARTED_EXECUTOR = JobReport("second")

# As the first release writes it. Every later release must open it.
VERSION_1 = {
    "format": "tray_planner progress",
    "version": 1,
    "trays": {"A": {"given": ["..o"], "cells": ["o.o"]}, "B": {"given": ["ooo"], "cells": [".oo"]}},
    "executor_id": "first",
    "job_number": 1,
    "job_active": True,
    "stops_done": 2,
    "in_flight": [{"tray": "B", "cell": 2}, {"tray": "A", "cell": 2}],
    "carried": "unknown",
}


def maps(ledger):
    return " ".join(tray.map_lines()[0] for tray in ledger.station.trays)


@pytest.fixture
def path(tmp_path):
    """Progress saved after the first of two transfers."""
    path = tmp_path / "state" / "progress.json"
    ledger = ProgressKeeper(STATION, path)
    ledger.follow(JOB)
    ledger.follow(replace(JOB, done=2))
    return path


def test_the_saved_format_is_version_1(path):
    assert json.loads(path.read_text()) == VERSION_1


def test_a_restarted_camera_catches_up_with_the_job(path):
    path.write_text(json.dumps(VERSION_1))
    ledger = ProgressKeeper(STATION, path)
    assert maps(ledger) == "o?o .?o"
    for _ in range(2):
        assert ledger.follow(replace(JOB, done=4, active=False)) == []
    assert maps(ledger) == "ooo ..o"


def test_the_transfer_in_flight_becomes_unknown_when_the_executor_has_died(path):
    assert ProgressKeeper(STATION, path).follow(RESTARTED_EXECUTOR) == [("B", 2), ("A", 2)]
    assert maps(ProgressKeeper(STATION, path)) == "o?o .?o"


def test_a_stop_loses_nothing_and_the_plug_that_goes_back_keeps_its_grade(path):
    ledger = ProgressKeeper(STATION, path)
    assert ledger.follow(replace(JOB, done=3, active=False)) == []
    set_down = JobReport("first", 2, True, 0, ((float("nan"),) * 2, STOPS[2]), done=1)
    ledger.follow(set_down)
    ledger.follow(replace(set_down, done=2, active=False))
    assert maps(ledger) == "o.o .oo"


def test_a_stop_while_the_gripper_works_leaves_that_cell_unknown(path):
    ledger = ProgressKeeper(STATION, path)
    assert ledger.follow(replace(JOB, done=3, active=False, in_doubt=True)) == [("A", 2)]


def test_a_failed_pick_changes_nothing(path):
    ledger = ProgressKeeper(STATION, path)
    ledger.follow(replace(JOB, done=4, active=False, missed=(2,), passed=(3,)))
    assert maps(ledger) == "o.o .oo"


@pytest.mark.parametrize(("number", "expected"), [(1, "??o ??o"), (2, "??? ???")])
def test_work_that_was_never_recorded_leaves_its_cells_unknown(number, expected):
    ledger = ProgressKeeper(STATION)
    ledger.follow(replace(JOB, number=number, done=4, active=False))
    assert maps(ledger) == expected


def test_a_changed_map_is_a_new_tray_and_the_other_keeps_its_progress(path):
    ProgressKeeper(STATION, path).follow(replace(JOB, done=4, active=False))
    ledger = ProgressKeeper(small_station("o.o", "ooo"), path)
    assert maps(ledger) == "o.o ..o"
    ledger.renew(STATION, Role.SUPPLY)
    assert maps(ledger) == "o.o ooo"


@pytest.mark.parametrize(
    "content",
    ["home_mm: [0, 0]", "[]", json.dumps({**VERSION_1, "version": 2}), json.dumps(VERSION_1)[:90]],
)
def test_any_other_file_is_refused_and_left_alone(path, content):
    path.write_text(content)
    with pytest.raises(InputError, match=r"progress\.json: not a usable"):
        ProgressKeeper(STATION, path)
    assert path.read_text() == content


def test_the_log_goes_on_after_a_line_cut_short(tmp_path):
    log = tmp_path / "shift.jsonl"
    log.write_text('{"tray": "A", "fil')
    append_to_log(log, {"tray": "two\nlines"})
    _, line = log.read_text().splitlines()
    assert json.loads(line)["tray"] == "two\nlines"
