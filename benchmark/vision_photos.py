"""Scores plant against empty on labelled photos. An unknown cell counts as a miss.

The folder holds the photos and a manifest.json, whose list `photos` gives for each its `file`,
`rows`, `cols`, `corners`, `grid` (map lines: o plant, . empty, ? not labelled), `stress` and
`source.repo`. A source is the owner in `source.repo`.
"""

from __future__ import annotations

import argparse
import itertools
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass
from pathlib import Path

import cv2
import numpy as np

from tray_planner.station import InputError
from tray_planner.vision import read_photo
from tray_planner.vision.arrays import Image
from tray_planner.vision.grid import Grid
from tray_planner.vision.survey import survey
from tray_planner.vision.thresholds import DEFAULTS, Thresholds

TARGETS = {"not stress": 0.98, "all": 0.92}
CANDIDATES = [
    Thresholds(*values)
    for values in itertools.product((1.5, 2.0, 2.5), (0.35, 0.45, 0.55), (0.0003, 0.0006, 0.0012))
]
HEADER = f"{'':30} cells   right  plant as empty  empty as plant  unknown"
# A label and what was seen, such as "o." for a plant called empty.
Tally = Counter[str]


@dataclass(frozen=True)
class Photo:
    name: str
    source: str
    stress: bool
    image: Image
    grid: Grid
    labels: str

    def score(self, thresholds: Thresholds = DEFAULTS, image: Image | None = None) -> Tally:
        found = survey(self.image if image is None else image, self.grid, thresholds)
        seen = np.select([found.unknown, found.area > 0], ["?", "o"], ".").ravel()
        return Counter(a + b for a, b in zip(self.labels, seen, strict=True) if a != "?")


def load(folder: Path) -> list[Photo]:
    return [
        Photo(
            entry["file"],
            entry["source"]["repo"].split("/")[0],
            entry["stress"],
            read_photo(folder / entry["file"]),
            Grid(entry["corners"], entry["rows"], entry["cols"]),
            "".join(entry["grid"]),
        )
        for entry in json.loads((folder / "manifest.json").read_text())["photos"]
    ]


def accuracy(tally: Tally) -> float:
    return (tally["oo"] + tally[".."]) / max(tally.total(), 1)


def show(name: str, tallies: Iterable[Tally]) -> float:
    tally = sum(tallies, Counter())
    errors = f"{tally['o.']:15} {tally['.o']:15} {tally['o?'] + tally['.?']:8}"
    print(f"{name:30} {tally.total():5} {accuracy(tally):7.1%} {errors}")
    return accuracy(tally)


def show_totals(photos: list[Photo], tallies: list[Tally]) -> dict[str, float]:
    usual = (tally for photo, tally in zip(photos, tallies, strict=True) if not photo.stress)
    return {"not stress": show("not stress", usual), "all": show("all", tallies)}


def leave_out_sources(photos: list[Photo]) -> None:
    """Scores each source with the thresholds that do best on the other sources."""
    scores = {values: [photo.score(values) for photo in photos] for values in CANDIDATES}
    print(f"\nEach source left out, choosing among {len(CANDIDATES)} sets of thresholds\n{HEADER}")
    held_out = [Counter[str]() for _ in photos]
    for source in sorted({photo.source for photo in photos}):
        own = [i for i, photo in enumerate(photos) if photo.source == source]
        merit = {
            values: accuracy(sum((t for i, t in enumerate(tallies) if i not in own), Counter()))
            for values, tallies in scores.items()
        }
        tied = [values for values in CANDIDATES if merit[values] == max(merit.values())]
        chosen = min(tied, key=lambda values: sum(accuracy(scores[values][i]) for i in own))
        for i in own:
            held_out[i] = scores[chosen][i]
        show(source, (held_out[i] for i in own))
        print(f"    with {astuple(chosen)}, the worst here of the {len(tied)} best elsewhere")
    show_totals(photos, held_out)


def _lit(*gains: float) -> Callable[[Image], Image]:
    return lambda image: cv2.multiply(image, (*gains, 0))


def _striped(image: Image) -> Image:
    y, x = np.indices(image.shape[:2]) / image.shape[1]
    return (image * np.where(np.sin(20 * x + 12 * y) > 0.4, 0.5, 1)[..., None]).astype(np.uint8)


def _paled(image: Image) -> Image:
    grey = cv2.cvtColor(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
    return cv2.addWeighted(image, 0.7, grey, 0.3, 0)


def _compressed(image: Image) -> Image:
    _, data = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 50])
    return cv2.imdecode(data, cv2.IMREAD_COLOR)


CHANGES = {
    "half the light": _lit(0.5, 0.5, 0.5),
    "30% more light": _lit(1.3, 1.3, 1.3),
    "warm light": _lit(0.8, 1, 1.15),
    "cool light": _lit(1.2, 1, 0.85),
    "magenta light": _lit(1.1, 0.8, 1.1),
    "hard shadows": _striped,
    "30% less saturation": _paled,
    "JPEG quality 50": _compressed,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        photos = load(folder)
    except (OSError, KeyError, json.JSONDecodeError, InputError) as error:
        parser.error(f"{folder}: {error}")
    print(f"With the defaults\n{HEADER}")
    tallies = [photo.score() for photo in photos]
    for photo, tally in zip(photos, tallies, strict=True):
        show(photo.name + " *" * photo.stress, [tally])
    reached = show_totals(photos, tallies)
    print("* stress")
    leave_out_sources(photos)
    print(f"\nThe photos not marked stress, altered\n{HEADER}")
    for name, change in CHANGES.items():
        show(name, (photo.score(image=change(photo.image)) for photo in photos if not photo.stress))
    missed = [name for name, target in TARGETS.items() if reached[name] < target]
    print(f"\nTargets {TARGETS}: {'missed for ' + ', '.join(missed) if missed else 'met'}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
