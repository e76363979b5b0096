"""A correction holds for its tray and no other, and the planner believes it."""

import pytest

from support.stations import lacking, small_station
from support.workshop import Workshop
from tray_planner.job import ExecutorState, reported_stops
from tray_planner.shift.corrections import CHANGE_TIME, CorrectionBook
from tray_planner.shift.totals import ShiftTotals
from tray_planner.simulation.conveyor import LINGERING, Conveyor
from tray_planner.simulation.machine import Machine
from tray_planner.station import CellRef, CellState, InputError, Role

SUPPLY = "oooo oooo"
STATION = small_station("oooo.", SUPPLY, waste=(0.3, 0.2))
FIRST, SECOND, HOLE = (CellRef("A", cell) for cell in (1, 2, 5))


class CorrectedWorkshop(Workshop):
    """Joins a book to the workshop as the camera node does. The camera misgrades `wrong`."""

    def __init__(self, station, wrong=None):
        super().__init__(station)
        self.book, self.wrong, self.camera = CorrectionBook(), wrong or {}, self._look
        self.dispatcher.on_request = True
        self.until(lambda: self.plan is not None)

    def correct(self, cell, state):
        self.book.correct(self.bench.station.with_cells(self.wrong).trays, cell, state)

    def refill(self):
        self.dispatcher.give_go(self.rig.clock())
        self.until(lambda: self.dispatcher.has_go_for(self.request) and self.is_finished())
        self.dispatcher.end_go()

    def step(self):
        if self.report.job.active:
            self.book.on_stops(reported_stops(self.station, self.report.job))
        super().step()

    def _look(self):
        seen = self.bench.station.with_cells(self.wrong)
        self.book.on_look(seen.trays, (), self.rig.time)
        self.dispatcher.on_corrections(self.book.entries)
        return seen.with_trays(self.book.applied(seen.trays))


def test_holes_that_look_healthy_are_filled_once_corrected_and_are_no_new_tray():
    station = small_station("..oo.", SUPPLY)
    workshop = CorrectedWorkshop(station, dict.fromkeys((FIRST, SECOND), CellState.HEALTHY))
    workshop.run_for(5)
    assert workshop.bench.record.cycle_time == 0
    for cell in (FIRST, SECOND):
        workshop.correct(cell, CellState.EMPTY)
    workshop.run_for(5)
    workshop.refill()
    assert (lacking(workshop.bench.station), workshop.bench.record.violations) == ([], [])
    assert [(line["number"], line["filled"]) for line in workshop.summaries] == [(1, 3)]
    assert workshop.book.entries == {}


@pytest.mark.parametrize("state", [CellState.HEALTHY, CellState.UNKNOWN])
def test_a_protected_cell_stays_so_even_if_the_camera_restarts(state):
    workshop = CorrectedWorkshop(STATION, {FIRST: CellState.WEAK})
    workshop.correct(FIRST, state)
    workshop.run_for(1)
    workshop.book = CorrectionBook()
    workshop.refill()
    assert (workshop.bench.record.filled, workshop.bench.record.discarded) == (1, 0)


def test_a_correction_never_harms_the_next_tray():
    book, other = CorrectionBook(), small_station("oo..o", SUPPLY).trays
    book.correct(STATION.trays, FIRST, CellState.WEAK)
    book.correct(STATION.trays, SECOND, CellState.UNKNOWN)
    assert book.applied(STATION.trays)[0].map_lines() == ["w?oo."]
    book.on_look(other, (), 10)
    assert book.applied(other)[0].map_lines() == ["o?..o"]
    # It may have been only a flicker.
    book.on_look(STATION.trays, (), 11)
    assert book.applied(STATION.trays)[0].map_lines() == ["w?oo."]
    for time in (12, 12 + CHANGE_TIME):
        book.on_look(STATION.trays, ["A"], time)
    assert book.entries == {}
    for cell in (CellRef("A", 6), CellRef("A", 0), CellRef("C", 1)):
        with pytest.raises(InputError, match="there is no cell"):
            book.correct(STATION.trays, cell, CellState.WEAK)


def test_new_tray_gives_a_tray_that_looks_the_same_new_tries():
    workshop = CorrectedWorkshop(STATION, {HOLE: CellState.EMPTY})
    workshop.refill()
    assert workshop.request.verdict.skipped == (HOLE,)
    workshop.bench.load(STATION.trays[:1])
    workshop.wrong = {}
    workshop.dispatcher.on_new_tray()
    workshop.dispatcher.give_go(workshop.rig.clock())
    workshop.until_state(ExecutorState.RUNNING)
    workshop.step()
    with pytest.raises(InputError, match="under way"):
        workshop.dispatcher.on_new_tray()
    workshop.refill()
    assert [line["number"] for line in workshop.summaries] == [1, 2]
    assert lacking(workshop.bench.station) == []


def test_a_trays_second_line_replaces_its_first_in_the_totals():
    totals = ShiftTotals()
    for number, filled, skipped in ((1, 3, []), (2, 1, [7]), (2, 2, [])):
        counts = {"filled": filled, "discarded": 0, "skipped": skipped, "time_s": 4.0 * filled}
        totals.add({"tray": "A", "number": number, **counts})
    assert (totals.trays, totals.filled, totals.skipped, totals.seconds) == (2, 5, 0, 20)


def test_the_conveyor_waits_for_a_full_tray_and_keeps_up_the_supply():
    machine = Machine(small_station("oooo. ooooo", "oo.. ...."))
    conveyor, bench = Conveyor(machine, 2, seed=0), machine.bench
    assert not any(map(conveyor.tick, (0, 4 * LINGERING)))
    bench.station = bench.station.with_cells({CellRef("A", 10): CellState.HEALTHY})
    assert conveyor.tick(4 * LINGERING + 1)
    assert len(lacking(bench.station)) == 3
    assert len(bench.station.cells(Role.SUPPLY, CellState.HEALTHY)) == 8
