"""Give a worker the user's plug-ins and objects, whether or not it shares a disk with the main process.

The main process calls `pack`, and sends the result with each job. The worker calls `serve`.
"""

import pickle
import sys
import tempfile
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from benchsplit.core.errors import InputError, describe
from benchsplit.core.listener import Listener
from benchsplit.core.pickling import pickled
from benchsplit.experiments import plugins
from benchsplit.experiments.plugin_code import RegistryKey, is_users_source
from benchsplit.experiments.store import installation_key
from benchsplit.experiments.user_code import digest
from benchsplit.experiments.worker import Job, ProblemCache, perform


class _UnfitWorkerError(Exception):
    """This process would not compute what the main one would. The text continues "The worker …"."""


@dataclass(frozen=True)
class _UsersCode:
    """The three ways in which a user can supply a method, a problem or a solver."""

    files: tuple[plugins.Plugin, ...]  # plug-in files, which are sent
    installed: dict[RegistryKey, str | None]  # installed plug-ins' versions, which the worker must match
    objects: bytes  # objects made in a script or a notebook, which are pickled


def pack(needed: Iterable[RegistryKey]) -> bytes:
    """The user's code behind these methods, problems and solvers, preceded by benchsplit's version."""
    objects, installed = {}, {}
    for entry in sorted(needed):
        kind, name = entry
        users_item = plugins.REGISTRIES[kind].users.get(name)
        was_made_in_a_script = users_item and not plugins.is_loaded(entry)
        if was_made_in_a_script:
            objects[entry] = users_item
        else:
            installed[entry] = plugins.installation_of(entry)
    code = _UsersCode(plugins.active(), installed, _pickled_objects(objects))
    return installation_key().encode() + pickle.dumps(code)


def _pickled_objects(objects: dict[RegistryKey, Any]) -> bytes:
    # A worker may lack the user's modules or have old copies, so their code is sent too where it can be.
    if objects:
        with suppress(Exception):
            return pickled(objects, with_code_of=_users_modules())
    try:
        return pickled(objects)
    except Exception as error:
        names = " and ".join(f"the {kind} '{name}'" for kind, name in objects)
        raise InputError(
            f"Something in {names} cannot be sent to another process. Give a function that builds the "
            f"problem, put the code in a plug-in file, or run in one process. {describe(error)}"
        ) from error


def _users_modules() -> list[ModuleType]:
    """The loaded modules that belong neither to Python, nor to benchsplit, nor to an installed library."""
    found = []
    for name, module in list(sys.modules.items()):
        if is_users_source(name) and module.__name__ == name:  # a module may also be listed under an alias
            found.append(module)
    return found


def serve(job: bytes, code: bytes, files: dict[str, bytes]) -> bytes | str:
    """On a worker: return the job's pickled outcome, or the reason why this worker must not do the job.

    Args:
        job: The pickled `Job`.
        code: What `pack` returned.
        files: The contents of the instance's data files, if the worker cannot read them from its own disk.
    """
    version = installation_key().encode()
    if not code.startswith(version):  # checked first, since another version might fail to unpickle the rest
        return "has another version of benchsplit. Install the same one there, and restart it."
    users_code = pickle.loads(code.removeprefix(version))
    try:
        return _THIS_WORKER.do(_with_file_contents(pickle.loads(job), files), users_code)
    except _UnfitWorkerError as error:
        return str(error)


def _with_file_contents(job: Job, files: dict[str, bytes]) -> Job:
    sources = dict(job.instance.sources)
    for name, content in files.items():
        sources[name] = replace(sources[name], content=content)
    return replace(job, instance=replace(job.instance, sources=sources))


class _WorkerState:
    """What a worker process keeps from one job to the next."""

    def __init__(self) -> None:
        self._one_job_at_a_time = threading.Lock()  # a worker's threads share its BLAS and its plug-ins
        self._problems = ProblemCache()
        self._pickled_objects = b""
        self._objects: dict[RegistryKey, Any] = {}

    def do(self, job: Job, code: _UsersCode) -> bytes:
        with self._one_job_at_a_time:
            self._load_plugin_files(code.files)
            _require_same_installed_plugins(code.installed)
            self._load_objects(code.objects)
            with plugins.temporarily_registered(self._objects):
                return pickle.dumps(perform(job, Listener(), self._problems))

    def _load_plugin_files(self, sent: tuple[plugins.Plugin, ...]) -> None:
        wanted = [(self._path_of(plugin), plugin.code_hash) for plugin in sent]
        loaded = [(plugin.path, plugin.code_hash) for plugin in plugins.active()]
        if not wanted or wanted != loaded:  # with no files, `load` is still needed for installed plug-ins
            try:
                plugins.load([path for path, _ in wanted])
            except InputError as error:
                raise _UnfitWorkerError(f"could not load a plug-in. {str(error).rstrip('.')}.") from error
        for here, original in zip(plugins.active(), sent, strict=True):
            if here.code_hash != original.code_hash:
                raise _UnfitWorkerError(
                    f"has another version of a module that {original.path.name} imports. Copy it there."
                )

    def _path_of(self, plugin: plugins.Plugin) -> Path:
        """Where this worker has the plug-in: at its own path if that holds the same files, or in a copy."""
        original_folder = plugin.path.parent
        with suppress(OSError):
            if all((original_folder / name).read_bytes() == text for name, text in plugin.files.items()):
                return plugin.path  # so that it still finds any data that lies beside it
        folder = Path(self._scratch.name, digest([bytes(original_folder)])).resolve()
        for name, text in plugin.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(text)
        return folder / plugin.path.name

    @cached_property
    def _scratch(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="benchsplit-")

    def _load_objects(self, pickled_objects: bytes) -> None:
        if pickled_objects == self._pickled_objects:
            return
        try:
            self._objects = pickle.loads(pickled_objects)
        except Exception as error:
            raise _UnfitWorkerError(f"could not load what the script defines. {describe(error)}.") from error
        self._pickled_objects = pickled_objects


# Dask and loky call `serve` anew for each job, and have no argument that lasts between the calls.
_THIS_WORKER = _WorkerState()


def _require_same_installed_plugins(installed: dict[RegistryKey, str | None]) -> None:
    for (kind, name), needed in installed.items():
        present = plugins.installation_of((kind, name))
        if present != needed:
            none = "no installed plug-in"
            raise _UnfitWorkerError(
                f"has {present or none} for the {kind} '{name}', and this machine has {needed or none}. "
                "Install the same on both, and restart the worker."
            )
