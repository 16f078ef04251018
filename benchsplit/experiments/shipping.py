"""Give a worker the main process's plug-ins and objects, whether or not they share a disk."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from benchsplit.core.errors import InputError, describe
from benchsplit.experiments import plugins
from benchsplit.experiments.keys import installation_key
from benchsplit.experiments.user_code import digest


@dataclass(frozen=True)
class Shipment:
    installation: str
    files: tuple[plugins.Plugin, ...] = ()
    installed: dict[plugins.Entry, str] = field(default_factory=dict)  # what the worker must have too
    objects: bytes = field(default=pickle.dumps({}), repr=False)  # made in a script or a notebook


def pack(needed: Iterable[plugins.Entry]) -> Shipment:
    import cloudpickle

    users = {entry: plugins.REGISTRIES[entry[0]].get(entry[1]) for entry in needed}
    loose = {entry: item for entry, item in users.items() if item and not plugins.is_loaded(entry)}
    try:
        objects = cloudpickle.dumps(loose)
    except Exception as error:
        raise InputError(
            f"{', '.join(name for _, name in loose)} cannot be sent to another process. Put the code in a "
            f"plug-in file, or run without jobs. {describe(error)}"
        ) from error
    installed = {entry: found for entry in users if (found := plugins.installation_of(entry))}
    return Shipment(installation_key(), plugins.active(), installed, objects)


@contextmanager
def unpacked(shipment: Shipment) -> Iterator[None]:
    """It raises InputError if this process would not compute what the main one would."""
    if shipment.installation != installation_key():
        raise InputError("The worker has another version of benchsplit. Install the same one.")
    wanted = [plugin.sources for plugin in shipment.files]
    if not wanted or wanted != [plugin.sources for plugin in plugins.active()]:
        plugins.load([_on_disk(plugin) for plugin in shipment.files])
    for ours, theirs in zip(plugins.active(), shipment.files, strict=True):
        if ours.sources != theirs.sources:
            raise InputError(
                f"A module that {theirs.path.name} imports differs on the worker. Copy it there."
            )
    for entry, version in shipment.installed.items():
        if (here := plugins.installation_of(entry)) != version:
            raise InputError(f"The worker needs the plug-in {version}, and has {here or 'none'}. Install it.")
    try:
        objects = pickle.loads(shipment.objects)
    except Exception as error:
        raise InputError(f"The worker could not load what the script defines. {describe(error)}") from error
    with plugins.lent(objects):
        yield


def _on_disk(plugin: plugins.Plugin) -> Path:
    originals = {plugin.path.parent / name: content for name, content in plugin.files.items()}
    if all(file.is_file() and file.read_bytes() == content for file, content in originals.items()):
        return plugin.path  # so that it still finds any data that lies beside it
    folder = Path(_scratch().name, digest([bytes(plugin.path.parent)]))
    for name, content in plugin.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / plugin.path.name


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="benchsplit-")
