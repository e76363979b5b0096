"""Named tray formats: those of config/tray-formats.yaml, and a station's own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tray_planner.station import keys
from tray_planner.station.files.cells.sources import named_file
from tray_planner.station.files.documents import read_document
from tray_planner.station.files.quantities import read_fields
from tray_planner.station.files.values import Value
from tray_planner.station.model import Point
from tray_planner.station.resources import share_path
from tray_planner.station.spelling import folded


@dataclass(frozen=True)
class TrayFormat:
    """A kind of tray. The pitch is in metres."""

    rows: int
    cols: int
    pitch: Point

    @property
    def turned(self) -> TrayFormat:
        """The same tray lying the other way."""
        return TrayFormat(self.cols, self.rows, (self.pitch[1], self.pitch[0]))


Formats = dict[str, TrayFormat]


def own_formats(node: Value | None, files: list[Path]) -> Formats:
    """`node` is a station's `formats`: the formats themselves, or the name of their file."""
    if node is not None and isinstance(node.value, str):
        node = read_document(named_file(node, files))
    return {} if node is None else _read_formats(node)


def find_format(name: Value, own: Formats) -> TrayFormat:
    """The station's own format of this name, or else a shipped one. Raises InputError."""
    known = {**_shipped_formats(), **own}
    return known.get(name.text().removesuffix(".0")) or known[name.word(known)]


@cache
def _shipped_formats() -> Formats:
    return _read_formats(read_document(share_path("config", "tray-formats.yaml")))


def _read_formats(node: Value) -> Formats:
    names = [key.name for key in keys.GRID]
    return {
        folded(name): TrayFormat(**read_fields(entry.keys(names, names), keys.GRID))
        for name, entry in node.entries().items()
    }
