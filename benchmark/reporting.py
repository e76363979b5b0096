"""What the benchmarks share: tables, the machine's name, and a process's memory."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """In Markdown, with all columns but the first to the right."""
    rule = ("---", *["---:"] * (len(head) - 1))
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (head, rule, *rows))


def machine(*libraries: str) -> str:
    """The processor, its load, and the versions of Python and these libraries."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return (
        f"{model[1] if model else platform.machine()} ({os.cpu_count()} cores, load "
        f"{os.getloadavg()[1]:.1f}),\nwith Python {platform.python_version()}, {versions}"
    )


def peak_megabytes(pid: int) -> float:
    """The most that was ever resident. The current figure swings with each frame in work."""
    kilobytes = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
    return round(int(kilobytes) * 1024 / 1e6, 1)
