"""When the simulated sensors and cables misbehave."""

from __future__ import annotations

import math
import random
from collections.abc import Iterable

from tray_planner.station import InputError

# The shortest and the longest that each lasts, in seconds.
FAULTS = {
    "arm": (1.0, 4.0),
    "misgrade": (0.2, 1.2),
    "freeze": (2.0, 10.0),
    "skew": (1.0, 6.0),
    "drop_readings": (0.05, 1.5),
    "delay_readings": (1.0, 5.0),
    "noisy_readings": (2.0, 10.0),
    "drop_commands": (0.05, 0.4),
    "delay_commands": (4.0, 12.0),
}
# Seconds between two episodes of one fault, at the least.
LEAST_GAP = 3.0


class FaultSchedule:
    """Episodes of each chosen fault, `period` seconds apart on average. A seed fixes them all.

    Time must not go backwards. No episode is active from `ends_at` on.
    """

    def __init__(self, kinds: Iterable[str] = (), period: float = 30.0, seed: int = 0) -> None:
        chosen = list(kinds)
        if chosen == ["all"]:
            chosen = list(FAULTS)
        if unknown := [kind for kind in chosen if kind not in FAULTS]:
            raise InputError(f"there is no fault {unknown[0]!r}; give all, or {', '.join(FAULTS)}")
        self.ends_at = math.inf
        self._period = period
        self._random = {kind: random.Random(f"{seed} {kind}") for kind in chosen}
        self._episodes = {kind: self._after(kind, -LEAST_GAP) for kind in chosen}

    def episode(self, kind: str, time: float) -> float | None:
        """When the episode of this fault that is under way began, or None."""
        if kind not in self._episodes or time >= self.ends_at:
            return None
        while time >= self._episodes[kind][1]:
            self._episodes[kind] = self._after(kind, self._episodes[kind][1])
        start = self._episodes[kind][0]
        return start if time >= start else None

    def is_active(self, kind: str, time: float) -> bool:
        """Whether an episode of this fault is under way."""
        return self.episode(kind, time) is not None

    def _after(self, kind: str, time: float) -> tuple[float, float]:
        draw = self._random[kind]
        start = time + LEAST_GAP + draw.expovariate(1 / self._period)
        return start, start + draw.uniform(*FAULTS[kind])
