"""What a user's code depends on: the modules that it imports, and the values that it has captured.

A saved run is reused only if none of these has changed. So they all go into one hash, which `identity` makes.
A library's code is not read: its name and version stand for it.
"""

import ast
import hashlib
import os
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from importlib import metadata
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from benchsplit.core.references import MOST_OBJECTS, PLAIN_VALUES, Reference, Walk, references

_PYTHON_AND_BENCHSPLIT = (Path(sysconfig.get_path("stdlib")), Path(__file__).parent.parent)


def digest(parts: Iterable[bytes | str]) -> str:
    """A short hash of the parts, in their order."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes) else ascii(part).encode()).digest())
    return total.hexdigest()[:16]


def file_of(name: str) -> Path | None:
    """Where a module lies, found without importing it."""
    file = getattr(sys.modules[name], "__file__", None) if name in sys.modules else _file_not_imported(name)
    return Path(file) if isinstance(file, str) and Path(file).is_file() else None


def _file_not_imported(name: str) -> str | None:
    parent, _, last = name.rpartition(".")
    if not parent:
        try:
            return getattr(find_spec(name), "origin", None)
        except (ImportError, ValueError):
            return None
    # `find_spec` would import the parent package, and so run its code.
    package = file_of(parent)
    if package is None or package.name != "__init__.py":
        return None
    beside = package.with_name(f"{last}.py")
    return str(beside if beside.is_file() else package.parent / last / "__init__.py")


def is_users(file: Path) -> bool:
    """Whether a file belongs neither to Python, nor to benchsplit, nor to an installed library."""
    in_a_library = "site-packages" in file.parts or "dist-packages" in file.parts
    in_python_or_benchsplit = any(file.is_relative_to(folder) for folder in _PYTHON_AND_BENCHSPLIT)
    return not (in_a_library or in_python_or_benchsplit)


def dependencies(modules: Iterable[str]) -> tuple[dict[str, Path], list[str]]:
    """Follow the imports of these modules, through all of the user's own code.

    Returns:
        The file of each of the user's modules, by name, and each library with its version.
    """
    files: dict[str, Path] = {}
    libraries: set[str] = set()
    waiting = list(modules)
    seen = {"__main__"}  # the running script is left out, so that not every edit of it discards the runs
    while waiting:
        name = waiting.pop()
        file = None if name in seen else file_of(name)
        if file is None:
            continue
        seen.add(name)
        top = name.partition(".")[0]
        if is_users(file):
            files[name] = file
            waiting += _imports(name, file)
        elif top not in sys.stdlib_module_names and top != "benchsplit":
            libraries.add(top)
    return dict(sorted(files.items())), [f"{top} {_version(top)}" for top in sorted(libraries)]


@cache
def _version(top: str) -> str:
    """The version of a top-level package. It may be installed under another name, as sklearn is."""
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(top)
    return " ".join(sorted(map(metadata.version, metadata.packages_distributions().get(top, ()))))


def _imports(name: str, file: Path) -> Iterator[str]:
    """The names that a module imports. They are read from its source, so those in functions count too."""
    package = name if file.name == "__init__.py" else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                named = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                named = [f"{base}.{alias.name}" for alias in node.names]
            else:
                continue
            # Importing a.b.c also imports a and a.b.
            for dotted in named:
                parts = dotted.split(".")
                for length in range(1, len(parts) + 1):
                    yield ".".join(parts[:length])


def identity(root: object) -> str:
    """A hash of an object with all that it reaches: code, captured values, and the modules that it uses."""
    parts: list[bytes | str] = []
    modules: set[str] = set()
    visits = Walk(_parts_to_hash).visits([("", root)])
    for count, (_path, label, item, is_first) in enumerate(visits):
        if count > MOST_OBJECTS:
            return digest([os.urandom(16)])  # too much to look at, so nothing is reused
        parts.append(label)
        if isinstance(item, PLAIN_VALUES):
            parts.append(repr(item))
        elif is_first:
            parts += [type(item).__name__, _name_of(item)]
            if isinstance(item, ModuleType):
                modules.add(item.__name__)
            elif isinstance(item, FunctionType | type):
                modules.add(item.__module__ or "__main__")
    files, libraries = dependencies(modules)
    return digest([*parts, *(file.read_bytes() for file in files.values()), *libraries])


def _name_of(item: object) -> str:
    """A library's function or class is known by its name, since its code is not followed."""
    if not (isinstance(item, ModuleType) or callable(item)):
        return ""
    name = getattr(item, "__qualname__", None) or getattr(item, "__name__", "")
    return name if isinstance(name, str) else ""


def _parts_to_hash(item: object) -> Iterator[Reference]:
    """Each part of an object that its behaviour may depend on, with a label for that part."""
    if isinstance(item, os.PathLike):
        yield ".path", repr(item)
    elif isinstance(item, CodeType):
        yield from ((".bytes", item.co_code), (".names", item.co_names), (".constants", item.co_consts))
        # The code may read an environment variable, as in os.environ["SIZE"]. So each string in it is looked
        # up as such a variable, and the values are hashed too.
        words = [text for text in item.co_consts if isinstance(text, str) and text.isidentifier()]
        yield ".environment", [os.environ.get(word) for word in words]
    elif isinstance(item, type):
        # A class's private data, such as the cache of an abstract class, changes as the program runs.
        for label, part in references(item, _is_users_code):
            is_private_data = label.startswith("._") and not callable(part)
            if not is_private_data:
                yield label, part
    elif (pickled := _pickle_of_library_object(item)) is not None:
        yield ".pickled", digest([pickled])
    else:
        if isinstance(item, FunctionType) and _is_users_code(item):
            yield ".code", item.__code__
        yield from references(item, _is_users_code)


def _pickle_of_library_object(item: object) -> bytes | None:
    """The pickle of a library's object, such as a NumPy array, whose data is not in its attributes.

    None for any other object, since its parts can be visited one by one.
    """
    is_container = isinstance(item, Mapping | list | tuple | set | frozenset)
    is_wrapper = callable(item) and any(
        hasattr(item, name) for name in ("__self__", "__func__", "__wrapped__")
    )
    is_code = isinstance(item, FunctionType | partial | ModuleType)
    is_users_or_ours = _is_users_code(type(item)) or type(item).__module__.startswith("benchsplit")
    if is_container or is_wrapper or is_code or is_users_or_ours:
        return None
    try:
        return pickle.dumps(item)
    except Exception:  # its attributes are then hashed instead
        return None


def _is_users_code(item: FunctionType | type) -> bool:
    """Whether the user wrote this function or class. One that has no file, as in a notebook, counts."""
    name = item.__module__ or "__main__"
    if name.partition(".")[0] in sys.stdlib_module_names and name != "__main__":
        return False
    file = file_of(name)
    return file is None or name == "__main__" or is_users(file)
