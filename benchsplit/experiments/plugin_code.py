"""Run the code of one plug-in, which is a file or an installed package, and see what it registers."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib import invalidate_caches, metadata
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from benchsplit.core.errors import InputError, describe, expanded
from benchsplit.core.registry import Registry
from benchsplit.experiments.user_code import dependencies, digest, file_of, is_users
from benchsplit.methods import METHODS
from benchsplit.problems.registry import PROBLEMS
from benchsplit.solvers.registry import SOLVERS

RegistryKey: TypeAlias = tuple[str, str]  # a registry and a name in it, such as ("method", "mine")
REGISTRIES: dict[str, Registry[Any]] = {registry.kind: registry for registry in (METHODS, PROBLEMS, SOLVERS)}

MODULE_PREFIX = "benchsplit_plugin_"  # begins the module name of every plug-in file
_PACKAGE_FILE = "__init__.py"


@dataclass(frozen=True)
class Plugin:
    """A plug-in file as it was when it was loaded.

    Attributes:
        path: The file.
        files: The content of that file and of the modules that it imports from its own folder, by their
            paths within the folder. A worker on another machine is sent these.
        code_hash: A hash of the file and of every module of the user's that it imports, from any folder.
    """

    path: Path
    files: dict[str, bytes] = field(repr=False)
    code_hash: str


@dataclass
class Additions:
    """What running a plug-in has added to this process, and what unloading it must remove."""

    registered: list[RegistryKey] = field(default_factory=list)
    modules: list[str] = field(default_factory=list)  # names in sys.modules


def main_file(given: Path | str) -> Path:
    """The file to run for a plug-in that was given as a file or as a package's folder."""
    path = expanded(given).resolve()
    if not path.is_dir():
        return path
    if not (path / _PACKAGE_FILE).is_file():
        raise InputError(f"The plug-in {path} is a folder with no {_PACKAGE_FILE}. Name a file in it.")
    return path / _PACKAGE_FILE


def run_file(path: Path, additions: Additions) -> None:
    """Run a plug-in file. `additions` is filled in even if the file fails, so that it can be undone."""
    if not path.is_file():
        raise InputError(f"There is no plug-in file {path}. Check the path.")
    module = _empty_module(path)
    modules_before = set(sys.modules)
    sys.modules[module.__name__] = module
    try:
        with _importing_from(path.parent), _noting_registrations(additions.registered):
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        where = _place_of_error(path, error)
        raise InputError(f"{where}: the plug-in could not be loaded. {describe(error)}") from error
    finally:
        imported = sys.modules.keys() - modules_before
        additions.modules += [module.__name__, *filter(is_users_source, imported)]
    if not additions.registered:
        raise InputError(
            f"{path} registers nothing. Call register_method, register_problem or register_solver in it."
        )


def describe_file(path: Path, modules: list[str], all_plugins: list[Path]) -> tuple[Plugin, list[str]]:
    """The record of a plug-in file that has just run, and the versions of the libraries that it uses.

    Args:
        path: The file.
        modules: The user's modules that running it has loaded.
        all_plugins: Every plug-in file of this command. Each has a record of its own.
    """
    files, libraries = dependencies(modules)
    contents = {file: file.read_bytes() for file in files.values()}
    to_send = {}
    for module, file in files.items():
        is_another_plugin = file != path and file in all_plugins
        if _is_found_beside(path, module, file) and not is_another_plugin:
            to_send[file.relative_to(path.parent).as_posix()] = contents[file]
    return Plugin(path, to_send, digest(sorted(contents.values()))), libraries


def run_entry_point(entry_point: metadata.EntryPoint) -> list[RegistryKey]:
    """Import an installed plug-in, and return what it registered. An entry point may also be a function."""
    registered: list[RegistryKey] = []
    with _noting_registrations(registered):
        target = entry_point.load()
        if callable(target):
            target()
    return registered


def describe_package(entry_point: metadata.EntryPoint) -> tuple[str, list[str]]:
    """An installed plug-in's name, version and hash, and the versions of the libraries that it uses."""
    package = entry_point.module.partition(".")[0]
    modules = sorted(name for name in sys.modules if name.partition(".")[0] == package)
    imported_files, libraries = dependencies(modules)
    own_files = filter(None, map(file_of, modules))
    files = dict.fromkeys([*own_files, *imported_files.values()])
    code_hash = digest(file.read_bytes() for file in files)[:8]

    distribution = entry_point.dist
    version = f"{distribution.name} {distribution.version}" if distribution else entry_point.name
    return f"{version} ({code_hash})", libraries


def _empty_module(path: Path) -> ModuleType:
    module = ModuleType(MODULE_PREFIX + digest([bytes(path)]))
    module.__file__ = str(path)
    if path.name == _PACKAGE_FILE:  # a package needs these two for its relative imports
        module.__path__ = [str(path.parent)]
        module.__package__ = module.__name__
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let `import` find the modules in this folder, and keep it from caching their bytecode.

    Python reuses cached bytecode if the source has the same size and was saved in the same second. After a
    quick edit, that would run the old code.
    """
    earlier_setting = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = earlier_setting
        sys.path.remove(str(folder))


@contextmanager
def _noting_registrations(registered: list[RegistryKey]) -> Iterator[None]:
    """Append to `registered` whatever is registered inside the block."""
    before = _users_registrations()
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results, and a plug-in may print
            yield
    finally:
        registered += [key for key in _users_registrations() if key not in before]


def _users_registrations() -> list[RegistryKey]:
    return [(kind, name) for kind, registry in REGISTRIES.items() for name in registry.users]


def _place_of_error(path: Path, error: BaseException) -> str:
    """The last line of the plug-in's own code that the error passed through."""
    own_code = path.parent if path.name == _PACKAGE_FILE else path
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if Path(frame.filename).is_relative_to(own_code):
            return f"{frame.filename}, line {frame.lineno}"
    return str(path)


def is_users_source(module: str) -> bool:
    """Whether the module is a Python file of the user's, and not part of an installed library."""
    file = file_of(module)
    return file is not None and file.suffix == ".py" and is_users(file)


def _is_found_beside(plugin: Path, module: str, file: Path) -> bool:
    """Whether `import` finds this module in the plug-in's own folder."""
    folder = plugin.parent
    if module.startswith(MODULE_PREFIX):
        return file.is_relative_to(folder)
    top_package = module.partition(".")[0]
    return file.parent == folder or file.is_relative_to(folder / top_package)
