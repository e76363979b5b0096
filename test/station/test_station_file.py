"""Station files as people save them, and as they get them wrong."""

import json
import random
import re
from contextlib import suppress

import pytest
import yaml

from support.stations import NURSERY, PAPER
from tray_planner.station import CellState, InputError, Role, load_station
from tray_planner.station.files import reading
from tray_planner.station.limits import MAX_FILE_BYTES
from tray_planner.station.resources import share_path

CLEAN = """\
home_mm: [0, 0]
waste_mm: [250, -40]
gantry:
  max_speed_mm_s: [800, 500, 300]
trays:
  - name: A
    role: target
    origin_mm: [30, 30]
    pitch_mm: [41.667, 31.25]
    cells: |
      oo.
      w?o
  - name: B
    role: supply
    origin_mm: [380, 30]
    pitch_mm: [50, 50]
    cells: |
      .o
      oo
"""
MAP = "|\n      oo.\n      w?o"


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


def test_a_clean_file_is_read_in_metres_with_cells_numbered_from_the_origin(folder):
    station = folder.load(CLEAN)
    tray = station.tray("A")
    assert (tray.role, tray.origin, tray.pitch) == (Role.TARGET, (0.03, 0.03), (0.041667, 0.03125))
    assert "".join(state.symbol for state in tray.cells) == "wo?oo."
    assert (station.waste, station.gantry.max_speed) == ((0.25, -0.04), (0.8, 0.5, 0.3))


def test_the_shipped_stations_load():
    assert load_station(PAPER).tray("A").numbers(CellState.EMPTY) == [23, 27, 30, 35]
    nursery = load_station(NURSERY)
    assert [len(tray.cells) for tray in nursery.trays] == [128, 128]
    assert nursery.waste is not None
    assert nursery.cells(Role.TARGET, CellState.WEAK)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("form", ["yaml", "json"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((f"utf-{kind}", "苗盘 é") for kind in ("8", "8-sig", "16", "16-le", "16-be", "32")),
        *(("gbk", name) for name in ("目标盘", "A盘", "甲")),
        *(("cp1252", name) for name in ("Süd", "Größe", "Plantação", "été", "n°1")),
    ],
)
def test_encodings_and_line_ends(folder, encoding, name, form, newline):
    text = changed("name: A", f"name: {name}")
    expected = folder.load(text)
    if form == "json":
        text = json.dumps(yaml.safe_load(text), indent="\t", ensure_ascii=False)
    assert folder.load(text.replace("\n", newline).encode(encoding), f"s.{form}") == expected
    assert expected.trays[0].name == name


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("home_mm", "Home_MM"),
        ("home_mm", "home mm"),
        ("home_mm", "version: 1\nhome_mm"),
        ("home_mm", "---\n# note\n\nclear_empty: No\nheights:\nhome_mm"),
        ("target", "' Target '"),
        ("role: target", "role:\xa0target \t"),
        ("[30, 30]", "[30.0, '30']"),
        ("[30, 30]", "[3e1, 030]"),
        ("[30, 30]", "30, 30"),
        ("[30, 30]", "(30 30)"),
        ("[30, 30]", "[30\N{FULLWIDTH COMMA}30]"),
        ("-40", "\N{MINUS SIGN}40"),
        ("[50, 50]", "50"),
        ("[41.667, 31.25]", "[41,667, 31,25]"),
        ("[41.667, 31.25]", "[41,667; 31,25]"),
        ("[41.667, 31.25]", "['41,667', '31,25']"),
        ("role: target", "role: target\n    rows: 2.0\n    cols: 3"),
        ("role: target", "<<: {role: target, name: Z}"),
        (MAP, "|\n      OO.\n\n      W?O"),
        (MAP, "|\n      o o .  # far side\n      w ? o"),
        (MAP, "|\n      o;o;.\n      w;?;o"),
        (MAP, "|\n      o\to\t.\n      w\t?\to"),
        (MAP, ">\n      oo.\n      w?o"),
        (MAP, "['oo.', 'w?o']"),
        (MAP, "[[o, o, empty], [weak, '?', o]]"),
        (MAP, "{empty: [C1], weak: 1, unknown: b2}\n    rows: 2\n    cols: 3"),
    ],
)
def test_other_spellings_give_the_same_station(folder, old, new):
    assert folder.load(changed(old, new)) == folder.load(CLEAN)


@pytest.mark.parametrize("name", ["no", "007", "1.10", "A (left) $x$ <b>"])
def test_a_name_stays_as_typed(folder, name):
    assert folder.load(changed("name: A", f"name: {name}")).trays[0].name == name


def test_aliases_share_values(folder):
    text = changed("[41.667, 31.25]", "&pitch [50, 50]").replace(": [50, 50]", ": *pitch")
    assert [tray.pitch for tray in folder.load(text).trays] == [(0.05, 0.05)] * 2


def added(lines):
    return "trays:", f"{lines}\ntrays:"


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("pitch_mm", "pich_mm", 9, "trays[0]: unknown key 'pich_mm'; did you mean 'pitch_mm'?"),
        ("home_mm", "home", 1, "did you mean 'home_mm'?"),
        ("  max_speed", "max_speed", 4, "it belongs under gantry"),
        ("target", "traget", 7, "did you mean 'target'?"),
        ("    role: target\n", "", 6, "role is missing"),
        ("    pitch_mm: [50, 50]\n", "", 13, "pitch_mm is missing"),
        ("waste_mm", "home_mm", 2, "duplicate key"),
        ("waste_mm", "Home_mm", 2, "duplicate key"),
        ("      .o\n", "      .o\n      o\n", 19, "ragged: row 2 has 1 cells where others have 2"),
        ("w?o", "w0o", 12, "column 2 of the map: '0' is not a cell's state"),
        (MAP, "''", 10, "no cells"),
        ("role: target", "role: target\n    rows: 3", 11, "the map has 2 rows, but rows is 3"),
        ("role: target", "role: target\n    rows: 2.5", 8, "not a whole number"),
        ("[380, 30]", "[150, 30]", 15, "tray 'B' overlaps tray 'A' by 5.001 mm"),
        ("[380, 30]", "[170, 30]\n    rotation_deg: 45", 15, "overlaps"),
        ("name: B", "name: A", 13, "duplicate name"),
        ("name: B", "name: waste", 13, "name of the bin"),
        ("name: B", 'name: "B\\nM3"', 13, "line break"),
        ("name: B", "name: " + "B" * 65, 13, "1 to 64 characters"),
        ("gantry:", "gantry:\n  travel_max_mm: [420, 200, 200]", 16, "cell 3 of tray 'B' is out"),
        ("gantry:", "gantry:\n  travel_max_mm: [900, 200, 99]", 1, "travel height is out of reach"),
        ("[30, 30]", "[.nan, 30]", 8, "trays[0].origin_mm[0]: '.nan' is not a finite number"),
        ("[30, 30]", "[1e999, 30]", 8, "not a finite number"),
        ("[30, 30]", "[true, 30]", 8, "not a number"),
        ("[30, 30]", "[30]", 8, "expected 2 numbers [x, y], found 1"),
        ("[30, 30]", "[30,5,30,5]", 8, "write decimals with a point"),
        ("[30, 30]", "[1,200; 30]", 8, "ambiguous; write 1.200 or 1200"),
        ("[50, 50]", "50,25", 16, "may be one number or two"),
        ("[50, 50]", "[-50, 50]", 16, "outside the range"),
        ("[50, 50]", "[0.05, 0.05]", 16, "in metres"),
        ("[30, 30]", "[0.03, 0.03]", 8, "in metres"),
        ("[250, -40]", "[0.25, -0.04]", 2, "in metres"),
        ("[800, 500, 300]", "[0.8, 0.5, 0.3]", 4, "in metres"),
        (*added("heights: {grip_mm: 0.03}"), 5, "in metres"),
        (*added("heights: {travel_mm: 120}"), 5, "at least plants_mm + grip_mm = 130"),
        (*added("heights: {plants_mm: 40}"), 5, "below the rim"),
        (*added("gripper: {open_position_mm: 2}"), 5, "the jaws move only 0 mm"),
        ("[250, -40]", "[50, 50]", 2, "the bin lies on tray 'A'"),
        ("waste_mm: [250, -40]", "clear_empty: yes", 2, "needs a bin"),
        (*added("camera: {corners_px: {a1: []}}"), 5, "there is no tray 'a1'"),
        (*added("camera: {corners_px: {A: [[0, 0]]}}"), 5, "expected 4 corners"),
        (*added("camera: {markers: [{id: 1, centre_mm: [0, 9]}]}"), 5, "size_mm is missing"),
        (*added("camera: {resolution_px: [9000, 9000]}"), 5, "larger than the limit"),
        (*added("version: 2\nnovelty: 1"), 5, "reads version 1"),
        ("  max_speed", "\tmax_speed", 4, "not tabs"),
        ("[0, 0]", "[0, 0", 2, "not valid YAML"),
        ("[0, 0]", "!!python/tuple [0, 0]", 1, "tag"),
        ("[0, 0]", "&a [*a, 0]", 1, "no anchor above"),
        ("trays:", "---\ntrays:", 6, "a second YAML document"),
    ],
)
def test_refusals_name_the_line_and_the_cause(folder, old, new, line, cause):
    message = folder.refusal(changed(old, new))
    assert message.startswith(f"station.yaml:{line}: ")
    assert cause in message


def test_json_is_refused_with_its_place(folder):
    text = json.dumps(yaml.safe_load(CLEAN))
    nan = folder.refusal(text.replace("380", "NaN"), "s.json")
    assert nan == "s.json: trays[1].origin_mm[0]: 'NaN' is not a finite number"
    assert folder.refusal(text[:-9], "s.json").startswith("s.json:1: not valid JSON")
    assert "duplicate key" in folder.refusal(text.replace("waste_mm", "home_mm"), "s.json")


def laughs():
    levels = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    return "\n".join(["a0: &a0 ha", *levels])


BIG_TRAY = "home_mm: [0, 0]\ntrays: [{name: A, role: target, origin_mm: [9, 9], pitch_mm: 9, %s}]"
UNUSABLE = {
    "nothing": ("", "empty"),
    "comment": ("# only a comment", "empty"),
    "list": ("- 1", "expected a station"),
    "no trays": ("home_mm: [0, 0]\ntrays: []", "no trays"),
    "workbook": (b"PK\x03\x04", "save the sheet as CSV"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    "size": ("#" * (MAX_FILE_BYTES + 1), "larger than the limit"),
    "json nesting": ("[" * 400_000, "nested deeper"),
    "yaml nesting": ("a:\n" + "- " * 400_000, "nested deeper"),
    "aliases": (laughs(), "aliases expanded"),
    "trays": ("home_mm: [0, 0]\ntrays: [" + "{}, " * 65 + "]", "limit of 64"),
    "cells": (BIG_TRAY % "rows: 20000, cols: 20000", "limit of 20000"),
    "map": (BIG_TRAY % f"cells: {'o' * 900_000}", "limit of 20000"),
    "holes": (BIG_TRAY % "rows: 50, cols: 50, cells: empty", "limit of 2000"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_unusable_files_and_those_past_a_limit_are_refused(folder, case):
    content, cause = UNUSABLE[case]
    assert cause in folder.refusal(content)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, cause in ((tmp_path / "none.yaml", "No such file"), (tmp_path, "directory")):
        with pytest.raises(InputError, match=cause):
            load_station(path)


def test_damaged_files_raise_nothing_but_input_errors(folder):
    rng, loaded = random.Random(1), 0
    pieces = [*"[]{}:,-|>&*!?#'\"\n\t ", "null", "<<: ", "1e9", ".inf", "x.csv", "\\", "é", ""]
    for _ in range(300):
        tokens = re.split(r"(\W)", CLEAN)
        for _ in range(rng.randint(1, 2)):
            tokens[rng.randrange(len(tokens))] = rng.choice(pieces)
        with suppress(InputError):
            loaded += bool(folder.load("".join(tokens)))
    assert 0 < loaded < 300


def test_the_manual_names_every_key():
    manual = (share_path() / "docs" / "station-file.md").resolve()
    if not manual.exists():
        pytest.skip("the docs are not installed")
    names = [*reading.TOP_KEYS, *reading.TRAY_KEYS]
    names += [f"{part}.{key}" for part, keys in reading.SECTION_KEYS.items() for key in keys]
    assert [name for name in names if f"`{name}" not in manual.read_text()] == []
