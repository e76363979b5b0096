"""Works a head's slides, which are position-controlled joints of one controller."""

from __future__ import annotations

from collections.abc import Collection

from tray_planner.motion.trajectories.jaws import REPEAT_AFTER, Sender
from tray_planner.motion.trajectories.joints import JointTracker
from tray_planner.motion.trajectories.profile import SHORTEST_MOVE, Knot

# Shares of the stroke from each end, within which a slide is there.
DOWN_WITHIN = 0.01
UP_WITHIN = 0.03


class Slides:
    """Follows the slides' joints where they are reported, and the clock where they are not.

    `ends` are a joint's positions when its gripper is down, and when it is up.
    """

    def __init__(
        self, slide_time: float, ends: tuple[float, float], tracker: JointTracker, send: Sender
    ) -> None:
        self._time, self._ends = max(slide_time, SHORTEST_MOVE), ends
        self._tracker, self._send, self._names = tracker, send, tracker.joints.slides
        self._commanded: list[bool | None] = [None] * len(self._names)
        self._due = [0.0] * len(self._names)
        self._repeat_at: float | None = None

    def command(self, lowered: Collection[int]) -> None:
        """Sends these grippers down and all others up, in the station's time for that."""
        due = self._tracker.time + self._time
        wanted = [gripper in lowered for gripper in range(len(self._names))]
        for gripper, is_down in enumerate(wanted):
            if is_down != self._commanded[gripper]:
                self._commanded[gripper], self._due[gripper] = is_down, due
        self._repeat_at = due + REPEAT_AFTER
        down, up = self._ends
        positions = tuple(down if is_down else up for is_down in wanted)
        self._send([Knot(self._time, positions, (0.0,) * len(positions))])

    def repeat(self) -> None:
        """Sends the last command again if the slides should long have obeyed it. Call it often."""
        if self._repeat_at is None or self._tracker.time < self._repeat_at:
            return
        self._repeat_at = None
        if [self.lowered(gripper) for gripper in range(len(self._names))] != self._commanded:
            self.command([gripper for gripper, is_down in enumerate(self._commanded) if is_down])

    def give_up(self) -> None:
        """Repeats nothing."""
        self._repeat_at = None

    def lowered(self, gripper: int) -> bool | None:
        """True if it is down and False if it is up; None on its way, or if that is not known."""
        commanded = self._commanded[gripper]
        if (reading := self._tracker.reading(self._names[gripper])) is None:
            return commanded if self._tracker.time >= self._due[gripper] else None
        down, up = self._ends
        share = (reading[0] - down) / (up - down)
        measured = True if share < DOWN_WITHIN else False if share > 1 - UP_WITHIN else None
        # A slide that has been sent away is not to be counted on, though it has yet to move.
        return measured if commanded in (None, measured) else None
