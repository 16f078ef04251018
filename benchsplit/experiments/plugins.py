"""Load users' methods and problems, from files and entry points, here or in a worker process."""

import hashlib
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib import invalidate_caches, metadata
from pathlib import Path
from types import ModuleType

from benchsplit.core.errors import InputError, describe
from benchsplit.methods.registry import METHODS
from benchsplit.problems.registry import PROBLEMS

ENTRY_POINT_GROUP = "benchsplit.plugins"


@dataclass(frozen=True)
class Plugin:
    """A file as it was loaded, with the modules that it imports from its own folder."""

    path: Path
    files: dict[str, bytes] = field(repr=False)  # by path within that folder


@dataclass
class _Loaded:
    plugins: tuple[Plugin, ...] = ()
    registered: list[tuple[str, str]] = field(default_factory=list)  # by those files, as (registry, name)
    modules: list[str] = field(default_factory=list)
    digests: dict[tuple[str, str], str] = field(default_factory=dict)
    entry_points: set[str] = field(default_factory=set)
    copies: tempfile.TemporaryDirectory[str] | None = None


_loaded = _Loaded()


def active() -> tuple[Plugin, ...]:
    return _loaded.plugins


def code_digest(registry: str, name: str) -> str | None:
    """A hash of the plug-in code behind a "method" or a "problem", or None if it is built in."""
    return _loaded.digests.get((registry, name))


def load(paths: Sequence[Path], warn: Callable[[str], None] = lambda text: None) -> None:
    """Load every entry point, and these files in place of any that were loaded before."""
    _unload()
    _load_entry_points(warn)
    unique = list(dict.fromkeys(path.expanduser().resolve() for path in paths))
    modules_before = set(sys.modules)
    try:
        loaded = [(path, *_run_file(path)) for path in unique]
    finally:
        added = {name: sys.modules[name] for name in sys.modules.keys() - modules_before}
        helpers = {path: _local_modules(added, path.parent) for path in unique}
        _loaded.modules = [name for modules in helpers.values() for name in modules]
    for path, content, names in loaded:
        files = {
            file.relative_to(path.parent).as_posix(): file.read_bytes()
            for file in helpers[path].values()
            if file not in unique
        }
        plugin = Plugin(path, {**files, path.name: content})
        _loaded.plugins += (plugin,)
        _loaded.digests |= dict.fromkeys(names, _digest([data for _, data in sorted(plugin.files.items())]))


def mirror(plugins: Sequence[Plugin]) -> None:
    """Make a worker's plug-ins those of the main process, whether or not they share a disk."""
    _load_entry_points(lambda text: None)
    if [plugin.files for plugin in plugins] == [plugin.files for plugin in _loaded.plugins]:
        return
    _loaded.copies = tempfile.TemporaryDirectory(prefix="benchsplit-")
    load([_on_disk(plugin, Path(_loaded.copies.name)) for plugin in plugins])


def _on_disk(plugin: Plugin, scratch: Path) -> Path:
    originals = {plugin.path.parent / name: content for name, content in plugin.files.items()}
    if all(file.is_file() and file.read_bytes() == content for file, content in originals.items()):
        return plugin.path  # so that it still finds any data that lies beside it
    folder = scratch / _digest([bytes(plugin.path.parent)])
    for name, content in plugin.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / plugin.path.name


def _unload() -> None:
    for registry, name in _loaded.registered:
        (METHODS if registry == "method" else PROBLEMS).pop(name, None)
        _loaded.digests.pop((registry, name), None)
    for name in _loaded.modules:
        sys.modules.pop(name, None)
    _loaded.plugins, _loaded.registered, _loaded.modules = (), [], []


def _run_file(path: Path) -> tuple[bytes, list[tuple[str, str]]]:
    if not path.is_file():
        raise InputError(f"There is no plug-in file {path}. Check the path.")
    content = path.read_bytes()
    module = ModuleType(f"benchsplit_plugin_{_digest([bytes(path)])}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    invalidate_caches()
    try:
        with _registrations() as names:
            exec(compile(content, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        where = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{where}: the plug-in could not be loaded. {describe(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
        _loaded.registered += names
    if not names:
        raise InputError(f"{path} registers nothing. Call register_method or register_problem in it.")
    return content, names


def _load_entry_points(warn: Callable[[str], None]) -> None:
    for entry in metadata.entry_points(group=ENTRY_POINT_GROUP):
        if entry.value in _loaded.entry_points:
            continue
        _loaded.entry_points.add(entry.value)
        try:
            with _registrations() as names:
                if callable(target := entry.load()):
                    target()
        except Exception as error:  # one broken package must not take the whole tool down
            warn(f"The installed plug-in '{entry.name}' could not be loaded. {describe(error)}")
            continue
        package = entry.module.partition(".")[0]
        modules = {name: module for name, module in sys.modules.items() if name.partition(".")[0] == package}
        _loaded.digests |= dict.fromkeys(
            names, _digest([file.read_bytes() for file in _files(modules).values()])
        )


@contextmanager
def _registrations() -> Iterator[list[tuple[str, str]]]:
    def current() -> set[tuple[str, str]]:
        return {("method", name) for name in METHODS} | {("problem", name) for name in PROBLEMS}

    before = current()
    added: list[tuple[str, str]] = []
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            yield added
    finally:
        added += current() - before


def _files(modules: dict[str, ModuleType]) -> dict[str, Path]:
    located = {name: getattr(module, "__file__", None) for name, module in sorted(modules.items())}
    return {
        name: Path(file) for name, file in located.items() if isinstance(file, str) and Path(file).is_file()
    }


def _local_modules(modules: dict[str, ModuleType], folder: Path) -> dict[str, Path]:
    """Modules that were found in the folder itself, and not in an environment that lies inside it."""
    return {
        name: file
        for name, file in _files(modules).items()
        if (top := name.partition(".")[0]) != "benchsplit"
        and (file.parent == folder or file.is_relative_to(folder / top))
    }


def _digest(contents: Sequence[bytes]) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:16]
