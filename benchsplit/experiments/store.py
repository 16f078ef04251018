"""Finished work, one atomically written file for each key."""

import json
from pathlib import Path
from typing import Any

from benchsplit.records.files import write_text
from benchsplit.records.folder import STORE


class Store:
    def __init__(self, folder: Path, *, fresh: bool = False) -> None:
        """With `fresh`, only what this object has stored is found again."""
        self._folder = folder / STORE
        self._fresh, self._written = fresh, set[str]()

    def get(self, key: str) -> Any:
        if self._fresh and key not in self._written:
            return None
        try:
            return json.loads((self._folder / f"{key}.json").read_bytes())
        except (FileNotFoundError, ValueError):  # a damaged entry is simply computed again
            return None

    def put(self, key: str, value: object) -> None:
        write_text(self._folder / f"{key}.json", json.dumps(value))
        self._written.add(key)
