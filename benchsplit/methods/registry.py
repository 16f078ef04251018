"""Methods by name."""

import re

from benchsplit.core.errors import InputError, nearest
from benchsplit.core.method import Method
from benchsplit.methods import (
    anderson,
    bfrb,
    brfb,
    condat_vu,
    dys,
    dys_adaptive,
    dys_inertial,
    dys_parameterised,
    frdr,
    halpern,
    pd3o,
    pddy,
    wxc,
)

_RESERVED = (dys, bfrb, wxc, brfb, frdr, dys_adaptive)
# Plug-ins that use these names may be older than the bundled methods, so theirs win.
_YIELDING = (dys_inertial, dys_parameterised, condat_vu, pd3o, pddy)

ALIASES = {"new": "wxc", "tsm": "dys"}
BUNDLED: dict[str, Method] = {module.METHOD.name: module.METHOD for module in (*_RESERVED, *_YIELDING)}
METHODS: dict[str, Method] = {}  # users' own
ACCELERATORS = {module.SUFFIX: module.accelerate for module in (anderson, halpern)}
DEFAULT_METHODS = ("dys", "bfrb", "wxc")


def register_method(method: Method) -> None:
    """Make a method available by name, to `solve` and to the command line."""
    if not isinstance(method, Method):
        raise InputError(f"register_method takes a benchsplit.Method, not {type(method).__name__}.")
    if not re.fullmatch(r"[^\W_][\w.-]*", method.name):
        raise InputError(
            f"The method name {method.name!r} may hold only letters, digits, '-', '_' and '.', and must "
            "start with a letter or digit."
        )
    reserved = {*ALIASES, *(module.METHOD.name for module in _RESERVED)}
    if method.name in reserved or METHODS.setdefault(method.name, method) is not method:
        raise InputError(f"A method named '{method.name}' is already registered. Choose another name.")


def method_names() -> list[str]:
    """Every plain name: the bundled ones, then users' in the order of their registration."""
    return list(BUNDLED | METHODS)


def plain_name(name: str) -> str:
    """The registered name behind an alias or an accelerated form."""
    base, suffix = _split(name)
    known = BUNDLED | METHODS
    if base not in known or (suffix and suffix not in ACCELERATORS):
        faster = [key + end for key, method in known.items() if method.fixed_step for end in ACCELERATORS]
        raise InputError(f"There is no method '{name}'. {nearest(name, faster if suffix else known)}")
    return base


def find_method(name: str) -> Method:
    return accelerated((BUNDLED | METHODS)[plain_name(name)], _split(name)[1])


def accelerated(method: Method, suffix: str) -> Method:
    """The method under "+anderson" or "+halpern", or as it is for an empty suffix."""
    if suffix and suffix not in ACCELERATORS:
        raise InputError(f"There is no accelerator '{suffix}'. {nearest(suffix, ACCELERATORS)}")
    return ACCELERATORS[suffix](method) if suffix else method


def is_declared(name: str) -> bool:
    """Whether the plain method is a user's, whose bound is only a claim."""
    return _split(name)[0] in METHODS


def hides_bundled(name: str) -> bool:
    """Whether a user's method stands in front of a bundled one of the same name."""
    return is_declared(name) and _split(name)[0] in BUNDLED


def _split(name: str) -> tuple[str, str]:
    base, plus, accelerator = name.partition("+")
    return ALIASES.get(base, base), plus + accelerator
