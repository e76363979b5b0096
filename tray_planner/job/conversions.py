"""Between stops and the forms in which they travel: a Path's points, and a RefillStatus.

Those forms alternate picks and places, and only this module takes a stop's kind from its index.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from tray_planner.job.reports import JobReport
from tray_planner.job.stops import Outcome, Stop
from tray_planner.station import Point, Station

# In a report, the pick of a plug that was in the gripper when the job began.
NOWHERE = (math.nan, math.nan)


def pairs_up(count: int) -> bool:
    """Whether this many points can be home, (pick, place)*, home."""
    return count % 2 == 0


def route_stops(station: Station, route: Sequence[Point]) -> tuple[Stop, ...]:
    """The stops of home, (pick, place)*, home."""
    return tuple(_stop(station, index, point) for index, point in enumerate(route[1:-1]))


def reported_stops(station: Station, report: JobReport, since: int = 0) -> tuple[Stop, ...]:
    """A job's stops with their outcomes. `since` is the `done` of an earlier report of it."""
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


def with_stops(report: JobReport, stops: Sequence[Stop]) -> JobReport:
    """The report with these stops, and how far they have come."""
    points, outcomes = [stop.point for stop in stops], [stop.outcome for stop in stops]
    if stops and not stops[0].is_pick:
        points, outcomes = [NOWHERE, *points], [Outcome.DONE, *outcomes]

    def indices(*wanted: Outcome) -> tuple[int, ...]:
        return tuple(index for index, outcome in enumerate(outcomes) if outcome in wanted)

    return replace(
        report,
        stops=tuple(points),
        done=len(indices(Outcome.DONE, Outcome.MISSED, Outcome.SKIPPED)),
        missed=indices(Outcome.MISSED),
        passed=indices(Outcome.SKIPPED),
        in_doubt=Outcome.IN_DOUBT in outcomes,
    )


def _stop(station: Station, index: int, point: Point) -> Stop:
    return Stop.place(station, point) if index % 2 else Stop.pick(station, point)
