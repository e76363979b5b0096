"""Calls move_group's services without blocking: a generator yields until its answer is there."""

from __future__ import annotations

from collections.abc import Generator
from time import monotonic
from typing import Any, TypeVar

from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import (
    ApplyPlanningScene,
    GetCartesianPath,
    GetMotionPlan,
    GetPlanningScene,
    GetPositionFK,
)

from tray_planner.motion.driver import ErrorCode, MachineError
from tray_planner.motion.stopwatch import Stopwatch
from tray_planner.ros.runtime.node import StationNode

T = TypeVar("T")
Awaited = Generator[None, None, T]

# DDS drops a reply to a client that move_group has yet to discover, and discovers clients in the
# order that they were made. So the client that each move uses first is made last, and asks until
# it is answered, which is harmless. From then on move_group knows them all.
FIRST_CALL, REPEAT_TIME = "get_planning_scene", 1.0
SERVICES = {
    "apply_planning_scene": ApplyPlanningScene,
    "compute_fk": GetPositionFK,
    "compute_cartesian_path": GetCartesianPath,
    "plan_kinematic_path": GetMotionPlan,
    FIRST_CALL: GetPlanningScene,
}


def error_name(code: Any) -> str:
    """A MoveItErrorCodes as its name and number."""
    names = (name for name in dir(MoveItErrorCodes) if name.isupper() and name[0] != "_")
    name = next((name for name in names if getattr(MoveItErrorCodes, name) == code.val), "error")
    return f"{name} ({code.val})"


def succeeded(code: Any) -> bool:
    """Whether a MoveItErrorCodes says SUCCESS."""
    return bool(code.val == MoveItErrorCodes.SUCCESS)


class Services:
    """`timeout` is in seconds of real time."""

    def __init__(self, node: StationNode, timeout: float) -> None:
        self.timeout = timeout
        self._clients = {name: node.create_client(kind, name) for name, kind in SERVICES.items()}

    @property
    def ready(self) -> bool:
        """Whether all of them have been discovered."""
        return all(client.service_is_ready() for client in self._clients.values())

    def call(self, name: str, **fields: Any) -> Awaited[Any]:
        """Gives the response. Raises MachineError if none comes in time."""
        client, waiting = self._clients[name], Stopwatch()
        request = SERVICES[name].Request(**fields)
        asked = [client.call_async(request)]
        try:
            while not (answered := [answer for answer in asked if answer.done()]):
                waited = waiting.tick(monotonic())
                if waited > self.timeout:
                    cause = f"move_group did not answer {name} in {self.timeout:g} s"
                    raise MachineError(ErrorCode.MACHINE_FAULT, cause)
                if name == FIRST_CALL and waited > len(asked) * REPEAT_TIME:
                    asked.append(client.call_async(request))
                yield
            return answered[0].result()
        finally:
            for answer in asked:
                client.remove_pending_request(answer)
