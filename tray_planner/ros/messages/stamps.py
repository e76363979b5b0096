"""Stamps as whole nanoseconds, which compare exactly."""

from __future__ import annotations

from builtin_interfaces.msg import Duration, Time


def nanoseconds(stamp: Time | Duration) -> int:
    """A time or a duration as a number."""
    return int(stamp.sec * 10**9 + stamp.nanosec)


def time_message(stamp: int) -> Time:
    """Nanoseconds as a time."""
    sec, nanosec = divmod(stamp, 10**9)
    return Time(sec=sec, nanosec=nanosec)
