"""Load and unload users' methods, problems and solvers, and remember which code each came from.

A plug-in calls `register_method` as it is imported. That changes a registry and `sys.modules`, which both
belong to the whole process. So the record of what is loaded belongs to the process too.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from benchsplit.core.errors import describe
from benchsplit.core.listener import Listener
from benchsplit.experiments import plugin_code
from benchsplit.experiments.plugin_code import MODULE_PREFIX, REGISTRIES, Additions, Plugin, RegistryKey
from benchsplit.experiments.user_code import digest, identity
from benchsplit.methods import register_method

__all__ = ["REGISTRIES", "Plugin", "RegistryKey"]

ENTRY_POINT_GROUP = "benchsplit.plugins"


@dataclass
class _Loaded:
    # Plug-in files stay loaded for one command.
    files: list[Plugin] = field(default_factory=list)
    added_by_files: list[Additions] = field(default_factory=list)
    # Installed plug-ins are imported once, and stay.
    entry_points_tried: set[str] = field(default_factory=set)
    packages: dict[RegistryKey, str] = field(default_factory=dict)  # name, version and hash
    # For both kinds: a hash of the code as it was at loading, since the files may be edited afterwards.
    digests: dict[RegistryKey, str] = field(default_factory=dict)


_loaded = _Loaded()


def load(paths: Sequence[Path | str], listener: Listener | None = None) -> list[RegistryKey]:
    """Load the installed plug-ins, and these files in place of any earlier ones.

    Returns:
        What the files registered.
    """
    listener = listener or Listener()
    _unload_files()
    _load_entry_points(listener)

    files = list(dict.fromkeys(map(plugin_code.main_file, paths)))
    registered = []
    for file in files:
        registered += _load_file(file, files)

    for kind, registry in REGISTRIES.items():
        for name in filter(registry.hides_bundled, registry.users):
            listener.note(f"A plug-in defines the {kind} '{name}', so the bundled '{name}' is not used.")
    return registered


def active() -> tuple[Plugin, ...]:
    """The plug-in files that are loaded now."""
    return tuple(_loaded.files)


def is_loaded(key: RegistryKey) -> bool:
    """Whether this was registered by a plug-in, and not by the running script or notebook."""
    return key in _loaded.digests


def installation_of(key: RegistryKey) -> str | None:
    """The name, version and hash of the installed plug-in that registered this, if one did."""
    return _loaded.packages.get(key)


def code_digest(registry: str, name: str) -> str | None:
    """A hash of the user's code behind a method, a problem or a solver, or None if it is bundled."""
    users_items = REGISTRIES[registry].users
    if name not in users_items:
        return None
    return _loaded.digests.get((registry, name)) or identity(users_items[name])


@contextmanager
def temporarily_registered(objects: dict[RegistryKey, Any]) -> Iterator[None]:
    """Register these objects inside the block. They hide whatever had their names, which is then restored."""
    with ExitStack() as restorations:
        for (registry, name), item in objects.items():
            users_items = REGISTRIES[registry].users
            restorations.enter_context(_set_aside(users_items, name))
            restorations.enter_context(_set_aside(_loaded.digests, (registry, name)))
            if registry == "method":
                register_method(item)  # which checks the method
            users_items[name] = item
        yield


@contextmanager
def _set_aside(mapping: dict[Any, Any], key: object) -> Iterator[None]:
    """Remove the key from the mapping. After the block, put back the value that it had, if any."""
    earlier = mapping.pop(key, None)
    try:
        yield
    finally:
        mapping.pop(key, None)
        if earlier is not None:
            mapping[key] = earlier


def _load_file(path: Path, all_files: list[Path]) -> list[RegistryKey]:
    additions = Additions()
    _loaded.added_by_files.append(additions)
    plugin_code.run_file(path, additions)

    plugin, libraries = plugin_code.describe_file(path, additions.modules, all_files)
    _loaded.files.append(plugin)
    _note_digests(additions.registered, [plugin.code_hash, *libraries])
    return additions.registered


def _unload_files() -> None:
    for additions in _loaded.added_by_files:
        for registry, name in additions.registered:
            REGISTRIES[registry].users.pop(name, None)
            _loaded.digests.pop((registry, name), None)
        for module in additions.modules:
            sys.modules.pop(module, None)
    # A package may have imported more of its own modules after it was loaded, inside a function.
    for module in list(sys.modules):
        if module.startswith(MODULE_PREFIX):
            del sys.modules[module]
    _loaded.files.clear()
    _loaded.added_by_files.clear()


def _load_entry_points(listener: Listener) -> None:
    for entry_point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        if entry_point.value in _loaded.entry_points_tried:
            continue
        _loaded.entry_points_tried.add(entry_point.value)
        try:
            registered = plugin_code.run_entry_point(entry_point)
        except Exception as error:  # one broken package must not take the whole tool down
            name = entry_point.name
            listener.warn(f"The installed plug-in '{name}' could not be loaded. {describe(error)}")
            continue
        package, libraries = plugin_code.describe_package(entry_point)
        _loaded.packages |= dict.fromkeys(registered, package)
        _note_digests(registered, [package, *libraries])


def _note_digests(keys: list[RegistryKey], sources: list[str]) -> None:
    """Hash each registered item together with `sources`: its plug-in's hash and its libraries' versions."""
    for registry, name in keys:
        item = REGISTRIES[registry].users[name]
        _loaded.digests[registry, name] = digest([*sources, identity(item)])
