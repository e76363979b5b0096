"""Reads a folder of labelled photos, and scores maps against the labels.

The folder holds the photos and a manifest.json, whose list `photos` gives for each its `file`,
`rows`, `cols`, `corners`, `grid` (map lines: o plant, . empty, ? not labelled), `stress` and
`source.repo`. A source is the owner in `source.repo`.
"""

from __future__ import annotations

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tray_planner.station import Camera
from tray_planner.vision import View, look_at_tray, read_photo
from tray_planner.vision.arrays import Image

# Counts of a label and what was seen, such as "o." for a plant called empty.
Score = Counter[str]


@dataclass(frozen=True)
class Photo:
    """One entry of a manifest."""

    name: str
    source: str
    stress: bool
    image: Image
    corners: Any
    lines: list[str]

    def look(self, camera: Camera | None = None) -> View:
        """Grades it as `tray-planner detect` does."""
        return look_at_tray(self.image, len(self.lines), len(self.lines[0]), self.corners, camera)

    def score(self, view: View) -> Score:
        """Plant against empty, over the labelled cells. A weak plant is a plant."""
        seen = symbols(view).replace("w", "o")
        return Counter(a + b for a, b in zip("".join(self.lines), seen, strict=True) if a != "?")


def symbols(view: View) -> str:
    """The map of a view's one tray, as one line."""
    return "".join(view.trays[0].map_lines())


def misses(score: Score) -> int:
    """Cells that are wrong or unknown."""
    return score.total() - score["oo"] - score[".."]


def load_photos(folder: Path) -> list[Photo]:
    """Exits with the cause if the folder is not as described above."""
    try:
        return [
            Photo(
                entry["file"],
                entry["source"]["repo"].split("/")[0],
                entry["stress"],
                read_photo(folder / entry["file"]),
                entry["corners"],
                entry["grid"],
            )
            for entry in json.loads((folder / "manifest.json").read_text())["photos"]
        ]
    except (OSError, KeyError, ValueError) as error:
        raise SystemExit(f"{folder}: {error}") from None
