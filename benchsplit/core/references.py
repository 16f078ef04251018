"""Walk through everything that a Python object refers to, such as a function's globals and closure.

Two things are built on this walk: the hash that tells whether a user's code has changed, and the test that a
method's step remembers nothing outside its state.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

Reference: TypeAlias = tuple[str, Any]  # a label such as ".count" or "[0]", and the object that it leads to

MOST_OBJECTS = 200_000  # a walk through this many takes about a second
PLAIN_VALUES = (Number, str, bytes, type(None))  # which refer to nothing

# The attributes through which a bound method, a decorated function or a property leads to the real thing.
_WRAPPED = ("__self__", "__func__", "__wrapped__", "fget")


class Visit(NamedTuple):
    path: str  # all the labels on the way to the object
    label: str  # the last of them
    item: Any
    is_first: bool  # whether this is the first visit to an object with references, which are then followed


class Walk:
    """A breadth-first walk, which follows the references that `leads_to` gives for each object."""

    def __init__(self, leads_to: Callable[[Any], Iterable[Reference]]) -> None:
        self._leads_to = leads_to
        self.seen: dict[int, Any] = {}  # it keeps each object alive, so that no id is used twice

    def visits(self, roots: Iterable[Reference]) -> Iterator[Visit]:
        """It may be called again with more roots, and then skips what it has seen."""
        waiting = deque((label, label, item) for label, item in roots)
        while waiting:
            path, label, item = waiting.popleft()
            is_first = id(item) not in self.seen and not isinstance(item, PLAIN_VALUES)
            yield Visit(path, label, item, is_first)
            if is_first:
                self.seen[id(item)] = item
                waiting.extend((path + step, step, part) for step, part in self._leads_to(item))


def references(item: Any, looks_inside: Callable[[FunctionType | type], bool]) -> Iterator[Reference]:
    """What an object holds directly. A module holds nothing here, since most of one is never used.

    Args:
        item: Any object.
        looks_inside: Whether to follow the globals of this function, or the attributes of this class. That is
            of no use for a library's code.
    """
    if isinstance(item, ModuleType):
        return
    if isinstance(item, type):
        if looks_inside(item):
            yield from ((f".{name}", value) for name, value in vars(item).items())
            yield ".bases", item.__bases__
        return
    if isinstance(item, FunctionType):
        yield from _variables_of(item, with_globals=looks_inside(item))
    elif isinstance(item, partial):
        yield from ((".func", item.func), (".args", item.args), (".keywords", item.keywords))
    elif callable(item) or isinstance(item, property | classmethod):
        yield from _attributes(item, _WRAPPED)
    yield from _elements(item)
    yield from ((f".{name}", value) for name, value in getattr(item, "__dict__", {}).items())
    for kind in type(item).__mro__:
        slots = vars(kind).get("__slots__", ())
        yield from _attributes(item, [slots] if isinstance(slots, str) else slots)
    yield ".class", type(item)


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code names, with those of the functions defined inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _variables_of(function: FunctionType, with_globals: bool) -> Iterator[Reference]:
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            yield f".{name}", cell.cell_contents
    yield ".defaults", (function.__defaults__, function.__kwdefaults__)
    if with_globals:
        used = [name for name in dict.fromkeys(names_in(function.__code__)) if name in function.__globals__]
        yield from ((f".{name}", function.__globals__[name]) for name in used)


def _elements(item: Any) -> Iterator[Reference]:
    """The labels are the same in every process, so they hold no address and no order of a set."""
    if isinstance(item, Mapping):
        for n, (key, value) in enumerate(item.items()):
            if isinstance(key, PLAIN_VALUES):
                yield f"[{key!r}]", value
            else:
                yield from ((f".keys[{n}]", key), (f".values[{n}]", value))
    elif isinstance(item, list | tuple | deque | set | frozenset):
        ordered = sorted(item, key=repr) if isinstance(item, set | frozenset) else item
        yield from ((f"[{n}]", value) for n, value in enumerate(ordered))


def _attributes(item: Any, names: Iterable[str]) -> Iterator[Reference]:
    for name in names:
        with suppress(AttributeError):
            yield f".{name}", getattr(item, name)
