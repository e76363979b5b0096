"""Ends a process that hangs, so that whatever started it notices. Needs no ROS."""

from __future__ import annotations

import faulthandler
from time import monotonic

HANG_TIMEOUT = 60
_STANDARD_ERROR = 2


class Watchdog:
    """Unless fed, prints every thread's stack and exits with code 1.

    faulthandler's timer is a C thread, so it fires even while the middleware holds the GIL.
    """

    def __enter__(self) -> Watchdog:
        self.allow(HANG_TIMEOUT)
        return self

    def __exit__(self, *_: object) -> None:
        self.allow(0)

    def allow(self, seconds: float) -> None:
        """0 is forever."""
        self._seconds, self._fed_at = seconds, monotonic()
        if seconds:
            faulthandler.dump_traceback_later(seconds, exit=True, file=_STANDARD_ERROR)
        else:
            faulthandler.cancel_dump_traceback_later()

    def feed(self) -> None:
        """Starts the allowed time again."""
        # Not every time, as winding the timer starts a thread.
        if self._seconds and monotonic() - self._fed_at > self._seconds / 20:
            self.allow(self._seconds)
