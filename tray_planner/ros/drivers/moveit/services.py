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
from tray_planner.ros.node import StationNode

T = TypeVar("T")
Awaited = Generator[None, None, T]

SERVICES = {
    "get_planning_scene": GetPlanningScene,
    "apply_planning_scene": ApplyPlanningScene,
    "compute_fk": GetPositionFK,
    "compute_cartesian_path": GetCartesianPath,
    "plan_kinematic_path": GetMotionPlan,
}


def error_name(code: Any) -> str:
    names = (name for name in dir(MoveItErrorCodes) if name.isupper() and name[0] != "_")
    name = next((name for name in names if getattr(MoveItErrorCodes, name) == code.val), "error")
    return f"{name} ({code.val})"


def succeeded(code: Any) -> bool:
    return bool(code.val == MoveItErrorCodes.SUCCESS)


class Services:
    """`timeout` is in seconds of real time."""

    def __init__(self, node: StationNode, timeout: float) -> None:
        self.timeout = timeout
        self._clients = {name: node.create_client(kind, name) for name, kind in SERVICES.items()}

    @property
    def ready(self) -> bool:
        return all(client.service_is_ready() for client in self._clients.values())

    def call(self, name: str, **fields: Any) -> Awaited[Any]:
        client, waiting = self._clients[name], Stopwatch()
        answer = client.call_async(SERVICES[name].Request(**fields))
        try:
            while not answer.done():
                if waiting.tick(monotonic()) > self.timeout:
                    cause = f"move_group did not answer {name} in {self.timeout:g} s"
                    raise MachineError(ErrorCode.MACHINE_FAULT, cause)
                yield
            return answer.result()
        finally:
            client.remove_pending_request(answer)
