"""Strict JSON, CSV that is safe in a spreadsheet, and writes that are whole or absent."""

import csv
import errno
import json
import math
import os
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def to_json(value: object, *, escaped: bool = False) -> str:
    """JSON with null for NaN and infinity, which JSON lacks."""
    return json.dumps(_finite(value), ensure_ascii=escaped, allow_nan=False, indent=1) + "\n"


def write_text(path: Path, text: str) -> None:
    """A reader, a crash or a second writer meets the old file or the new one, and never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            file.write(text)
            file.flush()
            _sync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]], digits: int | None = None
) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([_cell(value, digits) for value in row] for row in (header, *rows))


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):  # some shared folders cannot
            raise


def _cell(value: Any, digits: int | None) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run text that begins like a formula.
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else value if digits is None else f"{value:.{digits}g}"
    if isinstance(value, dict | list):
        return json.dumps(_finite(value), ensure_ascii=False) if value else ""
    return value


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
