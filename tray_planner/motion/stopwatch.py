"""Measures waiting."""

from __future__ import annotations

LONGEST_TICK = 0.25


class Stopwatch:
    """Adds up short ticks, so that a clock that jumps or a process that hangs times nothing out."""

    def __init__(self) -> None:
        self._elapsed = 0.0
        self._last: float | None = None

    def tick(self, now: float) -> float:
        """Seconds counted since the first tick after a restart."""
        if self._last is not None:
            self._elapsed += min(max(now - self._last, 0.0), LONGEST_TICK)
        self._last = now
        return self._elapsed

    def restart(self) -> None:
        """Back to zero. It counts again from the next tick."""
        self._elapsed, self._last = 0.0, None
