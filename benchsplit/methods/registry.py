"""Methods by name."""

import re

from benchsplit.core.errors import InputError, nearest
from benchsplit.core.method import Method
from benchsplit.methods import anderson, bfrb, brfb, dys, dys_adaptive, frdr, wxc

ALIASES = {"new": "wxc", "tsm": "dys"}
METHODS = {module.METHOD.name: module.METHOD for module in (dys, bfrb, wxc, brfb, frdr, dys_adaptive)}


def register_method(method: Method) -> None:
    """Make a method available by name, to `solve` and to the command line."""
    if not isinstance(method, Method):
        raise InputError(f"register_method takes a benchsplit.Method, not {type(method).__name__}.")
    if not re.fullmatch(r"[^\W_][\w.-]*", method.name):
        raise InputError(f"The method name {method.name!r} may hold only letters, digits, '-', '_' and '.'.")
    if method.name in ALIASES or METHODS.setdefault(method.name, method) is not method:
        raise InputError(f"A method named '{method.name}' is already registered. Choose another name.")


def plain_name(name: str) -> str:
    """The registered name behind an alias or an accelerated form."""
    base = name.removesuffix(anderson.SUFFIX)
    base = ALIASES.get(base, base)
    if base not in METHODS:
        accelerated = [key + anderson.SUFFIX for key, method in METHODS.items() if method.fixed_step]
        choices = accelerated if "+" in name else list(METHODS)
        raise InputError(f"There is no method '{name}'. {nearest(name, choices)}")
    return base


def find_method(name: str) -> Method:
    method = METHODS[plain_name(name)]
    return anderson.accelerate(method) if name.endswith(anderson.SUFFIX) else method
