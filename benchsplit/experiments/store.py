"""Keep finished work, so that a repeated or interrupted command does not do it again.

Each piece of work is one JSON file in the result folder's `.store`. The file is named by a key, which is a
hash of everything that the work depends on: the data, the settings and the code.
"""

import hashlib
import json
from collections.abc import Collection
from dataclasses import asdict, fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from benchsplit.experiments import plugins
from benchsplit.experiments.plan import PlannedInstance, PlannedRun
from benchsplit.records.files import write_text
from benchsplit.records.lock import STORE
from benchsplit.records.model import Reference
from benchsplit.solvers.registry import solver_version

_Record = TypeVar("_Record")
_PACKAGE = Path(__file__).parent.parent
_COMPLEX = "$complex"  # marks a complex number in JSON
_PRESENTATION_PACKAGES = ("cli", "paper", "report")  # a change to these cannot change a run's numbers


class Store:
    """Saves a dataclass under a key, and reads it back. Each is written whole or not at all.

    Args:
        folder: The result folder. With none, the records are kept in memory.
        fresh: Whether to ignore what earlier commands have stored.
    """

    def __init__(self, folder: Path | None, *, fresh: bool = False) -> None:
        self._folder = None if folder is None else folder / STORE
        self._fresh = fresh
        self._keys_written: set[str] = set()
        self._in_memory: dict[str, str] = {}

    def get(self, key: str, kind: type[_Record]) -> _Record | None:
        """The record of this key, or None if it is missing or damaged and so must be computed."""
        text = self._read(key)
        if text is None:
            return None
        try:
            saved = json.loads(text, object_hook=_decoded)
            record: _Record = _adapter(kind).validate_python(saved)  # type: ignore[arg-type]
        except ValueError:
            return None
        return record

    def put(self, key: str, record: Any) -> None:
        text = json.dumps(record, default=_encoded)
        if self._folder is None:
            self._in_memory[key] = text
        else:
            write_text(self._folder / f"{key}.json", text)
        self._keys_written.add(key)

    def _read(self, key: str) -> str | bytes | None:
        if self._folder is None:
            return self._in_memory.get(key)
        if self._fresh and key not in self._keys_written:
            return None
        try:
            return (self._folder / f"{key}.json").read_bytes()
        except FileNotFoundError:
            return None


def key_of(*parts: object) -> str:
    """A hash of plain data."""
    text = json.dumps(parts, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def instance_key(instance: PlannedInstance, ignoring: Collection[str] = ()) -> str:
    """A key that two instances share if they differ at most in the settings that are to be ignored."""
    contents_of_files = {name: source.sha256 for name, source in instance.sources.items()}
    settings = instance.settings | contents_of_files
    kept = {name: value for name, value in settings.items() if name not in ignoring}
    return key_of(instance.problem, key_of(kept), instance.code, instance.signature, installation_key())


def code_key(planned: PlannedRun) -> str:
    """A key that changes with the user's code behind the run, and with an outside solver's version."""
    version = solver_version(planned.method) if planned.solver else None
    return key_of(planned.entry, plugins.code_digest(*planned.entry), version)


def run_key(instance: PlannedInstance, planned: PlannedRun, reference: Reference) -> str:
    """A key that two runs share if they would give the same numbers."""
    # The optimum may come from a solver whose last few digits differ from call to call. Those are left out.
    optimum = None if reference.optimum is None else f"{reference.optimum:.11g}"
    return key_of(instance_key(instance), asdict(planned), code_key(planned), optimum)


@cache
def installation_key() -> str:
    """A hash of benchsplit's own source, except for the packages that only present results."""
    digest = hashlib.sha256()
    for file in sorted(_PACKAGE.glob("**/*.py"), key=Path.as_posix):
        package = file.relative_to(_PACKAGE).parts[0]
        if package not in _PRESENTATION_PACKAGES:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))  # Git on Windows changes line ends
    return digest.hexdigest()[:32]


def _encoded(value: Any) -> Any:
    """What JSON holds for a dataclass, a complex number or a NumPy scalar."""
    if is_dataclass(value):  # `asdict` would copy a trace number by number
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, complex):
        return {_COMPLEX: [value.real, value.imag]}
    return value.item()


def _decoded(saved: dict[str, Any]) -> Any:
    return complex(*saved[_COMPLEX]) if _COMPLEX in saved else saved


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
