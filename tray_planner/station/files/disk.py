"""Reads and writes whole files."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tray_planner.station.errors import InputError
from tray_planner.station.limits import MAX_FILE_BYTES


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Raises InputError if the file is unreadable or over the limit."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_cause(error)}") from error
    if len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit} bytes")
    return content


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Before any work is done: each output has a folder, and replaces no input or other output."""
    taken = list(inputs)
    for output in filter(None, outputs):
        if any(same_file(output, path) for path in taken):
            raise InputError(f"{output}: this command already uses that file; choose another name")
        if not os.path.isdir(output.parent):
            raise InputError(f"{output}: cannot be written: there is no folder {output.parent}")
        taken.append(output)


def same_file(a: Path, b: Path) -> bool:
    """Through links too, and whether or not it exists yet."""
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """After a crash or a full disk, the file holds either the old content or the new."""
    try:
        data = content.encode() if isinstance(content, str) else content
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device, such as /dev/stdout, must not be replaced.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_cause(error)}") from error


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(path.stat().st_mode))
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
    # Makes the new name survive a power cut, where the file system can.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
