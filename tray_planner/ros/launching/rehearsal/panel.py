"""A simulated station with its panel, for as long as somebody wants it."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from pathlib import Path

from tray_planner.ros.launching.rehearsal.run import simulated_station


def run_with_panel(
    path: Path,
    parameters: dict[str, dict[str, object]],
    announce: Callable[[str], None],
    ending: Callable[[], bool],
) -> str:
    """Calls `announce` with the page's address. Returns the fault that ended it, if any."""
    with simulated_station(path, parameters) as nodes:
        url = None
        while not ending():
            time.sleep(0.1)
            # The terminal's Ctrl-C reaches the nodes too.
            if (ended := nodes.ended()) and not ending():
                return f"the {ended[0]} node has ended:\n{nodes.output(ended[0]).strip()}"
            if url is None and (url := re.search(r"panel is at (\S+)", nodes.output("panel"))):
                announce(url[1])
    return ""
