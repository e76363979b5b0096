"""Declares parameters with a description and a range, and reads them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from tray_planner.station import InputError


class Parameters:
    """Each call declares one read-only parameter and returns its value, or raises InputError."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def flag(self, name: str, default: bool, description: str) -> bool:
        """True or false."""
        return bool(self._declare(name, default, description))

    def text(self, name: str, default: str, description: str) -> str:
        """Any text."""
        return str(self._declare(name, default, description))

    def choice(self, name: str, choices: Sequence[str], description: str, default: str = "") -> str:
        """The default is the first choice unless given."""
        allowed = f"one of {', '.join(choices)}"
        value = self._declare(
            name, default or choices[0], description, additional_constraints=allowed
        )
        if value not in choices:
            raise InputError(f"parameter {name}: {value!r} is not {allowed}")
        return str(value)

    def integer(self, name: str, default: int, low: int, high: int, description: str) -> int:
        """A whole number from `low` to `high`."""
        span = IntegerRange(from_value=low, to_value=high)
        return int(self._declare(name, default, description, integer_range=[span]))

    def number(self, name: str, default: float, low: float, high: float, description: str) -> float:
        """Takes a whole number too, as people type `speed:=10`."""
        span = FloatingPointRange(from_value=float(low), to_value=float(high))
        value = self._declare(
            name, float(default), description, floating_point_range=[span], dynamic_typing=True
        )
        return _within(name, value, low, high)

    def numbers(
        self, name: str, default: Sequence[float], low: float, high: float, description: str
    ) -> tuple[float, ...]:
        """As many numbers as the default has."""
        allowed = f"{len(default)} numbers from {low:g} to {high:g}"
        floats = [float(value) for value in default]
        values = self._declare(
            name, floats, description, additional_constraints=allowed, dynamic_typing=True
        )
        if not hasattr(values, "__len__") or len(values) != len(default):
            raise InputError(f"parameter {name}: {values!r} is not {allowed}")
        return tuple(_within(name, value, low, high) for value in values)

    def names(self, name: str, default: Sequence[str], description: str) -> tuple[str, ...]:
        """As many different names as the default has."""
        allowed = f"{len(default)} different names"
        values = self._declare(name, list(default), description, additional_constraints=allowed)
        if not len(values) == len(set(values)) == len(default):
            raise InputError(f"parameter {name}: {values!r} is not {allowed}")
        return tuple(values)

    def _declare(self, name: str, default: object, description: str, **details: object) -> Any:
        descriptor = ParameterDescriptor(description=description, read_only=True, **details)
        try:
            return self._node.declare_parameter(name, default, descriptor).value
        except ParameterException as error:
            raise InputError(f"parameter {name}: {error.args[0]}") from error


def _within(name: str, value: object, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"parameter {name}: {value!r} is not a number from {low:g} to {high:g}")
    return float(value)
