"""Reads the rows of an .xlsx workbook, within the limits of any other sheet."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tray_planner.station.errors import InputError
from tray_planner.station.files.cells.tables import Row, table_rows
from tray_planner.station.files.disk import read_bytes
from tray_planner.station.files.values import Value
from tray_planner.station.limits import MAX_CELLS, MAX_UNPACKED_BYTES
from tray_planner.station.spelling import folded, quoted

_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"


def workbook_rows(path: Path, tray: str) -> list[Row]:
    """The rows that are not blank: of the sheet named as the tray, or of the only one in use."""
    content, file = read_bytes(path), Value(None, path)
    if content.startswith(_OLD_OR_LOCKED):
        raise file.error("the workbook has a password, or is an old .xls; save it as plain .xlsx")
    try:
        _check_archive(content, file)
        with warnings.catch_warnings():
            # They are about styles and other parts that a map does not need.
            warnings.simplefilter("ignore")
            sheets = _sheets(content, tray, file)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise file.error(f"not a readable .xlsx workbook: {str(error)[:100]}") from error
    if len(sheets) > 1:
        names = ", ".join(map(quoted, list(sheets)[:5]))
        hint = f"name the right one {quoted(tray)}" if tray else "keep only one"
        raise file.error(f"several sheets are in use ({names}); {hint}")
    return next(iter(sheets.values()), [])


def _check_archive(content: bytes, file: Value) -> None:
    """Before anything is parsed. No member unpacks to more than the size that it states."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise file.error(f"unpacked, it is larger than the limit of {MAX_UNPACKED_BYTES} bytes")
        for member in archive.infolist():
            with archive.open(member) as part:
                text = part.read(member.file_size).replace(b"\0", b"")
            # Entities could expand a small part without bound, and no spreadsheet writes them.
            if b"<!DOCTYPE" in text:
                raise file.error("not a readable .xlsx workbook: it declares a document type")


def _sheets(content: bytes, tray: str, file: Value) -> dict[str, list[Row]]:
    """The first two that are in use, by title."""
    from openpyxl import load_workbook  # It is slow to import, and few stations need it.

    values, formulas = (
        load_workbook(io.BytesIO(content), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in visible if folded(sheet.title) == folded(tray)]
    found = {}
    for sheet in named or visible:
        if rows := table_rows(_lines(sheet, formulas[sheet.title], file), file):
            found[sheet.title] = rows
        if len(found) > 1:
            break
    return found


def _lines(sheet: Any, formulas: Any, file: Value) -> Iterator[tuple[int, list[str]]]:
    for each in (sheet, formulas):
        each.reset_dimensions()  # Some programs state them wrongly.
    pairs = zip(
        sheet.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True
    )
    for line, (values, typed) in enumerate(pairs, 1):
        place = Value(None, file.file, line)
        if line > 10 * MAX_CELLS:
            raise place.error(f"more than the limit of {10 * MAX_CELLS} rows")
        if any(
            value is None and text is not None for value, text in zip(values, typed, strict=True)
        ):
            raise place.error("a formula has no saved result; open the workbook and save it again")
        yield line, ["" if value is None else str(value) for value in values]
