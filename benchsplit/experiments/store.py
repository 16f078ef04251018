"""Finished work, one atomically written file for each key."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from benchsplit.records.files import write_text
from benchsplit.records.folder import STORE

_Record = TypeVar("_Record")


class Store:
    def __init__(self, folder: Path | None, *, fresh: bool = False) -> None:
        """With `fresh`, only what this object has stored is found again. With no folder, nothing is saved."""
        self._folder = folder and folder / STORE
        self._fresh = fresh
        self._written: dict[str, str | None] = {}

    def get(self, key: str, kind: type[_Record]) -> _Record | None:
        if (self._fresh or self._folder is None) and key not in self._written:
            return None
        try:
            text = self._written.get(key) or Path(self._folder or "", f"{key}.json").read_bytes()
            record: _Record = _adapter(kind).validate_python(json.loads(text))  # type: ignore[arg-type]
        except (FileNotFoundError, ValueError):  # a damaged entry is simply computed again
            return None
        return record

    def put(self, key: str, record: Any) -> None:
        text = json.dumps(asdict(record), default=lambda number: number.item())
        if self._folder is not None:
            write_text(self._folder / f"{key}.json", text)
        self._written[key] = text if self._folder is None else None


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
