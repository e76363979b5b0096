"""Reads numbers as people type them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from tray_planner.station import keys
from tray_planner.station.checks import IN_METRES, range_problem
from tray_planner.station.files.values import Value
from tray_planner.station.keys import Key
from tray_planner.station.spelling import plain, quoted

_NUMBER = re.compile(r"[+-]?([0-9]{1,30}([.,][0-9]{0,40})?|[.,][0-9]{1,40})([eE][+-]?[0-9]{1,3})?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
# What may stand between the numbers of `[31,25; 31,25]`, the least doubtful first.
_SEPARATORS = (";", r",\s", r"\s+", ",")
_ON_THE_BENCH = (keys.HOME, keys.WASTE_BIN, keys.ORIGIN, keys.MARKER_CENTRE)
# Millimetres. A position this near the origin, and not whole, was typed in metres.
SUSPECT_WITHIN = 2


def read_fields(entries: Mapping[str, Value], fields: Iterable[Key]) -> dict[str, Any]:
    """The model's values by field name, for the keys that are stated."""
    return {key.field: read_value(entries[key.name], key) for key in fields if key.name in entries}


def read_value(node: Value, key: Key) -> Any:
    """A key's number or numbers, in the model's unit. Raises InputError."""
    written = [_number(part, key) for part in (_parts(node, key) if key.axes else [node])]
    small = max(map(abs, written)) < SUSPECT_WITHIN and any(number % 1 for number in written)
    if small and key in _ON_THE_BENCH:
        raise node.error(f"[{', '.join(map(str, written))}] is all but zero; {IN_METRES}")
    values = tuple(int(number) if key.whole else key.unit.to_model(number) for number in written)
    return values if key.axes else values[0]


def _parts(node: Value, key: Key) -> list[Value]:
    count, wanted = len(key.axes), f"{len(key.axes)} numbers [{', '.join(key.axes)}]"
    if isinstance(node.value, list):
        if len(node.value) == count and ";" not in node.source:
            return node.items()
        typed = plain(node.source)
    elif isinstance(node.value, str):
        typed = plain(node.value)
        if key is keys.PITCH and _NUMBER.fullmatch(typed):
            if "," in typed:
                raise node.error(f"{quoted(typed)} may be one number or two; write [x, y]")
            return [node, node]
    else:
        raise node.expected(wanted)
    for separator in _SEPARATORS:
        parts = [part.strip() for part in re.split(separator, typed.strip("[]() "))]
        if len(parts) == count and all(map(_NUMBER.fullmatch, parts)):
            return [replace(node, value=part) for part in parts]
    if isinstance(node.value, str):
        raise node.expected(wanted)
    hint = "; write decimals with a point" if len(node.value) > count else ""
    raise node.error(f"expected {wanted}, found {len(node.value)}{hint}")


def _number(node: Value, key: Key) -> Decimal:
    if not isinstance(node.value, str):
        raise node.expected("a number")
    text = plain(node.value)
    if not _NUMBER.fullmatch(text):
        finite = "finite " if _NOT_FINITE.fullmatch(text) else ""
        raise node.error(f"{quoted(node.value)} is not a {finite}number")
    readings = [Decimal(text.replace(",", "."))]
    if _THOUSANDS.fullmatch(text):
        readings.append(Decimal(text.replace(",", "")))
    fitting = [number for number in readings if not range_problem(key, float(number))]
    if not fitting:
        raise node.error(range_problem(key, float(readings[0])))
    if len(fitting) > 1:
        raise node.error(f"{text} is ambiguous; write {fitting[0]} or {fitting[1]}")
    if key.whole and fitting[0] % 1:
        raise node.error(f"{text} is not a whole number")
    return fitting[0]
