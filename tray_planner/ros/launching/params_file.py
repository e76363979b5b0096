"""Reads a ROS parameter file, as the launch depends on some of what it says."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from tray_planner.station import InputError

PARAMETERS = "ros__parameters"
_WILDCARDS = {"**": r"(/\w+)*", "*": r"/\w+"}


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, as ROS does."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)


def read_params_file(path: str, nodes: list[str]) -> dict[str, dict[str, Any]]:
    """The parameters of each node, by its full name. A later section overrides an earlier one."""
    try:
        sections = list(_sections(yaml.load(Path(path).read_bytes(), _Loader), ""))
    except OSError as error:
        raise InputError(f"params_file {path}: {error.strerror}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"params_file {path}: {error}") from error
    found: dict[str, dict[str, Any]] = {node: {} for node in nodes}
    for name, parameters in sections:
        parts = (_WILDCARDS.get(part, "/" + re.escape(part)) for part in name.split("/") if part)
        for node in filter(re.compile("".join(parts)).fullmatch, nodes):
            found[node].update(parameters)
    if sections and not any(found.values()):
        # Otherwise a gantry would run without its signs and offsets, for want of a namespace.
        raise InputError(f"params_file {path}: it sets nothing for {', '.join(nodes)}")
    return found


def _sections(content: object, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(content, dict):
        raise ValueError(f"{name or 'the file'} must hold a node's name or {PARAMETERS}")
    for key, value in content.items():
        if key != PARAMETERS:
            yield from _sections(value, f"{name}/{str(key).lstrip('/')}")
        elif not name or not isinstance(value, dict):
            raise ValueError(f"{PARAMETERS} must stand under a node's name and hold parameters")
        else:
            yield name, dict(_flattened(value, ""))


def _flattened(values: dict[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is None:
            raise ValueError(f"parameter {prefix}{key} has no value")
        else:
            yield f"{prefix}{key}", value
