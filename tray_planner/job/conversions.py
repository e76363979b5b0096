"""Between stops and the forms in which they travel: a Path's points, and a RefillStatus.

Those forms alternate picks and places, and only this module takes a stop's kind from its index.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from tray_planner.job.reports import JobReport
from tray_planner.job.stops import Grip, Outcome, Stop, per_gripper, transfer_pairs
from tray_planner.station import Head, Point, Station

# In a report, the pick of a plug that was in the gripper when the job began.
NOWHERE = (math.nan, math.nan)
PLAIN_HEAD = Head()


def pairs_up(count: int) -> bool:
    """Whether this many points can be home, (pick, place)*, home."""
    return count % 2 == 0


def route_stops(station: Station, route: Sequence[Point]) -> tuple[Stop, ...]:
    """The stops of home, (pick, place)*, home."""
    return tuple(_stop(station, index, point) for index, point in enumerate(route[1:-1]))


def reported_stops(station: Station, report: JobReport, since: int = 0) -> tuple[Stop, ...]:
    """A job's stops, one for each gripper's part, with their outcomes.

    `since` is the `progress` of an earlier report of it.
    """
    if report.head_stops:
        return on_bench(station, report.head_stops[since:])
    missed, skipped, stops = set(report.missed), set(report.passed), []
    for index, point in enumerate(report.stops):
        if index < since or math.isnan(point[0]):
            continue
        if index >= report.done:
            is_in_doubt = report.in_doubt and index == report.done
            outcome = Outcome.IN_DOUBT if is_in_doubt else Outcome.PENDING
        elif index in skipped:
            outcome = Outcome.SKIPPED
        else:
            outcome = Outcome.MISSED if index in missed else Outcome.DONE
        stops.append(replace(_stop(station, index, point), outcome=outcome))
    return tuple(stops)


def with_stops(report: JobReport, stops: Sequence[Stop], head: Head = PLAIN_HEAD) -> JobReport:
    """The report with these stops, and how far they have come."""
    points, outcomes, is_behind = [], [], True
    for pick, place in transfer_pairs(stops):
        for stop in pick, place:
            points.append(NOWHERE if stop is None else stop.tip(head))
            outcome = Outcome.DONE if stop is None else stop.outcome
            # A head's later picks are done early, but the form counts stops from the start.
            outcomes.append(outcome if is_behind else Outcome.PENDING)
            is_behind = is_behind and (stop is None or stop.is_over)

    def indices(*wanted: Outcome) -> tuple[int, ...]:
        return tuple(index for index, outcome in enumerate(outcomes) if outcome in wanted)

    return replace(
        report,
        stops=tuple(points),
        done=len(indices(Outcome.DONE, Outcome.MISSED, Outcome.SKIPPED)),
        missed=indices(Outcome.MISSED),
        passed=indices(Outcome.SKIPPED),
        in_doubt=Outcome.IN_DOUBT in outcomes,
        head_stops=() if head.is_plain else tuple(per_gripper(stops)),
    )


def on_bench(station: Station, stops: Iterable[Stop]) -> tuple[Stop, ...]:
    """The stops with the cells that their grippers are over, whatever cells they name."""
    head, checked = station.head, []
    for stop in stops:
        known = [gripper for gripper in stop.grippers if gripper < head.size] or [0]
        grips = tuple(Grip(g, station.cell_at(head.tip(g, stop.point))) for g in known)
        checked.append(replace(stop, grips=grips))
    return tuple(checked)


def _stop(station: Station, index: int, point: Point) -> Stop:
    return Stop.place(station, point) if index % 2 else Stop.pick(station, point)
