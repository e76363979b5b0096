"""A workbook reads as the same sheet does as CSV."""

import csv
import io
import zipfile

import pytest
from openpyxl import Workbook

from tray_planner import InputError, load_station
from tray_planner.station import CellState
from tray_planner.station.limits import MAX_UNPACKED_BYTES

STATION = """
home_mm: [0, 0]
trays:
  - {name: A, role: target, origin_mm: [50, 40], pitch_mm: 30, rows: 2, cols: 10, cells: %s}
"""


@pytest.fixture
def load(tmp_path):
    def cells(name):
        (path := tmp_path / "station.yaml").write_text(STATION % name)
        return load_station(path).trays[0]

    return cells


@pytest.fixture
def save(tmp_path):
    def workbook(hidden=(), **sheets):
        book = Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "map.xlsx")
        return tmp_path / "map.xlsx"

    return workbook


def rewrite(path, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in parts.items():
            new.writestr(name, change(content) if name.endswith("sheet2.xml") else content)


@pytest.mark.parametrize(
    "rows",
    [
        [["Tomatoes"], [], [None, *"ABCDEFGHIJ"], [1, *"o.oooowooo"], [2, *"oooooooo.?"]],
        [["cell", "state"], [17, "empty"], [3.0, "weak"], ["C2", "空穴"]],
        [["Holes"], ["1.7E+01"], ["2,0E+01"], ["3E+00"]],
    ],
)
def test_it_reads_as_csv_does(rows, load, save, tmp_path):
    save(Sheet1=rows)
    with (tmp_path / "map.csv").open("w", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    assert load("map.xlsx") == load("map.csv")
    assert load("map.xlsx").cells[16] == CellState.EMPTY


def test_a_cell_number_with_an_exponent_must_be_whole(load, tmp_path):
    assert load("[1.7E+01]").numbers(CellState.EMPTY) == [17]
    (tmp_path / "map.csv").write_text("1,7E+01\n")
    assert load("map.csv").numbers(CellState.EMPTY) == [17]
    for text in ("1.75E+01", "1E+99", "1E-01"):
        (tmp_path / "map.csv").write_text(f"3\n{text}\n")
        with pytest.raises(InputError, match="not a cell number"):
            load("map.csv")


def test_of_several_sheets_the_trays_own_is_read_and_none_is_guessed(load, save):
    save(B=[[3]], a=[[4]])
    assert load("map.xlsx").numbers(CellState.EMPTY) == [4]
    save(["Old"], Old=[[3]], New=[[5]])
    assert load("map.xlsx").numbers(CellState.EMPTY) == [5]
    save(Monday=[[3]], Tuesday=[[4]])
    with pytest.raises(InputError, match=r"several sheets .* name the right one 'A'"):
        load("map.xlsx")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * MAX_UNPACKED_BYTES, "unpacked, it is larger than the limit"),
        (lambda xml: b'<!DOCTYPE w [<!ENTITY a "1">]>' + xml, "declares a document type"),
        (lambda xml: xml[:-30], "not a readable .xlsx"),
        (
            lambda xml: xml.replace(b"<v>4</v>", b"<f>2+2</f><v/>"),
            r"xlsx:2: a formula has no saved",
        ),
        (lambda xml: xml.replace(b"<v>4</v>", b"<v>99</v>"), r"xlsx:2: there is no cell 99"),
        (lambda xml: xml.replace(b'r="2"', b'r="999999999"'), "more than the limit of .* rows"),
    ],
)
def test_a_bad_workbook_is_refused_with_its_cause(change, cause, load, save):
    rewrite(save(Sheet1=[[3], [4]]), change)
    with pytest.raises(InputError, match=cause):
        load("map.xlsx")


def test_too_many_fields_and_other_files_are_refused(load, save):
    path = save(Sheet1=[{"A": 3, "XFD": 4}] * 20)
    with pytest.raises(InputError, match="limit of 200000 fields"):
        load("map.xlsx")
    for content, cause in ((b"3\n4\n", "not a readable"), (b"\xd0\xcf\x11\xe0", "has a password")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            load("map.xlsx")
