"""Stops and reports: the words that planner and executor share."""

from tray_planner.job.conversions import reported_stops, route_stops
from tray_planner.job.reports import ExecutorReport, ExecutorState, JobReport
from tray_planner.job.stops import Grip, Outcome, Stop, StopAction

__all__ = [
    "ExecutorReport",
    "ExecutorState",
    "Grip",
    "JobReport",
    "Outcome",
    "Stop",
    "StopAction",
    "reported_stops",
    "route_stops",
]
