"""Finds the files that ship with the package, however it was installed."""

from __future__ import annotations

from pathlib import Path


def share_path(*parts: str) -> Path:
    """A path under config/, launch/, urdf/ or worlds/."""
    for folder in Path(__file__).resolve().parents[2:]:
        for root in (folder / "share" / "tray_planner", folder):
            if (root / "package.xml").is_file() and (root / "config").is_dir():
                return root.joinpath(*parts)
    raise FileNotFoundError("tray_planner's share folder is missing; install the package again")


def default_station() -> Path:
    """The paper's, used wherever none is named."""
    return share_path("config", "paper.yaml")
