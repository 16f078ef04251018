"""Refuse a step that keeps a memory outside its state, since a trace of one call would not speak for others.

A few calls cannot reveal a branch that is taken after a thousand, but they do reveal the counter. So all that
the step's code can reach is compared before and after each call.
"""

import gc
import io
import logging
import random
import sys
from collections.abc import Callable, Iterator
from itertools import pairwise
from operator import length_hint
from types import CodeType, FunctionType, GeneratorType, ModuleType
from typing import Any, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method, stepper
from benchsplit.core.references import MOST_OBJECTS, PLAIN_VALUES, Reference, Walk, names_in, references
from benchsplit.core.space import Array
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.tracing.stand_in import StandIn, Watch, idle_oracle, visible_attributes
from benchsplit.theory.tracing.symbols import explained

_CALLS = 3
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy"} - {"__main__"}  # whose own code is not followed
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
_RANDOM_MODULES = ("random.", "secrets.", "numpy.random.")
_SHARED_GENERATORS = {"random", "np.random"}  # their paths in a snapshot
_TRIES = 10  # a step that draws is caught in every try, so a larger number costs only time

Snapshot: TypeAlias = dict[str, Any]


def require_pure(method: Method, step: float, relax: float, assumptions: Assumptions) -> None:
    """Refuse a hidden memory, and a harmful change in place. The step is known to add and scale points."""
    with explained(f"Nothing can be proved or certified of {method.name}"):
        _require_no_memory(method, step, relax, assumptions)
        _require_start_saves_no_beta(method, assumptions)
        shared = _run(method, step, relax, assumptions, passed=np.asarray)  # which returns the same array
        copied = _run(method, step, relax, assumptions, passed=np.array)  # which returns a copy
        if not np.allclose(shared, copied):
            raise InputError(
                "its step changes a point in place while another name may refer to it, as when an operator "
                "is zero and its resolvent returns its argument. Write `z = z - x` in place of `z -= x`"
            )


def _run(
    method: Method, step: float, relax: float, assumptions: Assumptions, passed: Callable[[Any], Any]
) -> Array:
    """The state after a few iterations, in which `passed` shares or copies each point."""
    problem = StandIn(
        lambda operator, v, size: passed(v), beta=1.0, start=np.ones(2), assumptions=assumptions
    )
    problem.linear = problem.adjoint = passed
    state = tuple(np.random.default_rng(0).standard_normal((len(method.start(problem)), 2)))
    for _ in range(_CALLS):
        *_, state = stepper(method)(problem, tuple(map(passed, state)), step, relax)
    return np.array(state, float)


def _require_no_memory(method: Method, step: float, relax: float, assumptions: Assumptions) -> None:
    def oracle(operator: object, v: Array, size: object) -> Array:
        """Any operator would do whose outputs differ from call to call, so that a stored one shows."""
        return v / (1 + abs(v))

    rng = np.random.default_rng(0)
    problem = StandIn(oracle, beta=1.0, start=np.ones(2), assumptions=assumptions)
    state_length, advance = len(method.start(problem)), stepper(method)

    def snapshots_after_calls() -> list[Snapshot]:
        snapshots = []
        # The first snapshot is taken after the first call, since that call may harmlessly fill a cache.
        for _ in range(1 + _CALLS):
            advance(problem, tuple(rng.standard_normal((state_length, 2))), step, relax)
            snapshots.append(_snapshot(method.advance, problem))
        return snapshots

    changed = _first_change(snapshots_after_calls)
    if changed:
        raise InputError(
            f"its step changes as it runs: calling it alters `{changed}`, which is no part of its state. "
            "Keep in the state all that it remembers"
        )


def _require_start_saves_no_beta(method: Method, assumptions: Assumptions) -> None:
    """A step that gets β by way of its `start` seems not to read β, and would be proved for smaller steps."""

    def snapshots_after_starts() -> list[Snapshot]:
        snapshots = []
        for beta in (1.0, 2.0):
            watch = Watch()
            method.start(StandIn(idle_oracle, beta, np.ones(2), assumptions, watch=watch))
            if "beta" not in watch.read:
                return []
            snapshots.append(_snapshot(method.advance, None))
        return snapshots

    changed = _first_change(snapshots_after_starts)
    if changed:
        raise InputError(f"its start notes β in `{changed}`. Let the step read `problem.beta` itself")


def _first_change(take_snapshots: Callable[[], list[Snapshot]]) -> str | None:
    """The shortest path to something that differs between two of the snapshots.

    The whole process shares two random generators, and another thread may draw from them, as one in a Dask
    worker does. So if only they have changed, the method is blamed only if they change in every try.
    """
    for _ in range(_TRIES):
        changed = [
            path for a, b in pairwise(take_snapshots()) for path in a | b if a.get(path) != b.get(path)
        ]
        if not changed:
            return None
        own_changes = [path for path in changed if path not in _SHARED_GENERATORS]
        if own_changes:
            return _shown(min(own_changes, key=len))
    return changed[0]


def _shown(path: str) -> str:
    """A variable of the step itself is known to its author by its plain name."""
    return path.removeprefix("advance.")


def _snapshot(advance: Any, problem: StandIn | None) -> Snapshot:
    """A value to compare for each thing that the step can reach, by the path to it."""
    found: Snapshot = {"random": random.getstate(), "np.random": repr(np.random.get_state())}  # noqa: NPY002
    walk = Walk(_leads_to)
    module_paths: dict[ModuleType, str] = {}
    names: set[str] = set()  # all that the user's code mentions
    roots: list[Reference] = [("advance", advance), ("problem", problem)]
    while roots:
        for path, _, item, is_first in walk.visits(roots):
            if _is_random(item):
                raise InputError(
                    f"its step changes as it runs: it can draw random numbers from `{_shown(path)}`"
                )
            if len(walk.seen) > MOST_OBJECTS:
                raise InputError("its step can reach too many objects to see whether it changes any")
            found[path] = _own_content(item)
            if is_first and isinstance(item, FunctionType) and _is_users(item):
                names.update(_mentioned(item.__code__))
            elif is_first and isinstance(item, ModuleType):
                module_paths[item] = path
        # Of a module, only what some code mentions can matter. Following that may reach more code.
        attributes = [
            (f"{path}.{name}", vars(module)[name])
            for module, path in module_paths.items()
            for name in sorted(names & vars(module).keys())
        ]
        roots = [(path, value) for path, value in attributes if path not in found]
    return found


def _is_part_of_trace(item: Any) -> bool:
    """Whether it is a stand-in, an oracle or a symbol that the step has kept. These refuse inspection."""
    return type(item).__module__.startswith(f"{__package__}.")


def _is_random(item: Any) -> bool:
    if _is_part_of_trace(item):
        return False
    home = item.__name__ if isinstance(item, ModuleType) else str(getattr(item, "__module__", ""))
    return isinstance(item, _GENERATORS) or f"{home}.".startswith(_RANDOM_MODULES)


def _is_users(item: FunctionType | type) -> bool:
    return str(item.__module__).partition(".")[0] not in _LIBRARIES


def _mentioned(code: CodeType) -> Iterator[str]:
    """The code's names, and its strings, which may serve as names in getattr(module, "calls")."""
    yield from names_in(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _mentioned(constant)
        elif isinstance(constant, str):
            yield constant


def _own_content(item: Any) -> Any:
    """What an object holds by itself, and not through what it refers to."""
    if _is_part_of_trace(item):
        return type(item)
    if isinstance(item, (*PLAIN_VALUES, bytearray)):
        return repr(item)
    if isinstance(item, np.ndarray):
        return hash(item.tobytes())
    if isinstance(item, GeneratorType):
        return item.gi_frame and item.gi_frame.f_lasti  # the place at which it is paused
    if isinstance(item, Iterator) and not isinstance(item, io.IOBase):
        return repr(item)  # such as count(3)
    if isinstance(item, FunctionType):
        return item.__code__
    return type(item)


def _leads_to(item: Any) -> Iterator[Reference]:
    """The usual references, and the less usual places in which a count can be kept."""
    if isinstance(item, StandIn):
        yield from ((f".{name}", value) for name, value in visible_attributes(item).items())
    if _is_part_of_trace(item) or isinstance(item, logging.Logger | io.IOBase):  # a step may log and print
        return
    yield from references(item, _is_users)
    if isinstance(item, GeneratorType):
        yield ".locals", item.gi_frame and dict(item.gi_frame.f_locals)
    elif isinstance(item, Iterator):
        yield from ((".remaining", length_hint(item)), (".sources", gc.get_referents(item)))
    elif isinstance(item, FunctionType) and _is_users(item):
        for name in dict.fromkeys(_mentioned(item.__code__)):
            if name in item.__globals__:  # as in globals()["calls"]
                yield f".{name}", item.__globals__[name]
            elif name in sys.modules and name.partition(".")[0] not in _LIBRARIES:  # imported in the function
                yield f".{name}", sys.modules[name]
