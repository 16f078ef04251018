"""The splitting methods, one short file each, and how a name such as "wxc+anderson" finds one."""

from benchsplit.core.errors import InputError, nearest
from benchsplit.core.method import Method
from benchsplit.core.registry import Registry
from benchsplit.methods.wrappers import anderson, estimators, halpern

# No plug-in may take a name of the first release. It may take a later name, since the plug-in may have
# been written before that method was bundled.
_RESERVED = ("dys", "bfrb", "wxc", "brfb", "frdr", "dys-adaptive")
_LATER = (
    "dys-inertial", "dys-parameterised", "dys-momentum", "condat-vu", "pd3o", "pddy",
    "fista", "fista-restart", "fbhf", "malitsky-tam",
)  # fmt: skip

ALIASES = {"new": "wxc", "tsm": "dys"}
DEFAULT_METHODS = ("dys", "bfrb", "wxc")
METHODS: Registry[Method] = Registry(
    "method",
    {name: f"benchsplit.methods.{name.replace('-', '_')}" for name in (*_RESERVED, *_LATER)},
    reserved=(*_RESERVED, *ALIASES),
)
ACCELERATORS = {module.SUFFIX: module.accelerate for module in (anderson, halpern)}
ESTIMATORS = estimators.BY_SUFFIX
_WRAPPERS = {**ACCELERATORS, **ESTIMATORS}


def register_method(method: Method) -> None:
    """Make a method available by name, to `solve` and to the command line.

    Args:
        method: The method. Its name must not be taken.
    """
    if not isinstance(method, Method):
        raise InputError(f"register_method takes a benchsplit.Method, not {type(method).__name__}.")
    if str(method.name).startswith("_"):  # matplotlib leaves such a label out of a legend
        raise InputError(f"The method name {method.name!r} must start with a letter or digit.")
    METHODS.add(method.name, method, method.advance)


def plain_name(name: str) -> str:
    """The registered name behind an alias or a name with a suffix."""
    base, suffix = _split(name)
    _refuse_two_suffixes(name, suffix)
    is_known = base in METHODS and (not suffix or suffix in _WRAPPERS)
    if not is_known:
        similar_names = _names_with_a_suffix() if suffix else METHODS.names()
        raise InputError(f"There is no method '{name}'. {nearest(name, similar_names)}")
    return base


def find_method(name: str) -> Method:
    """The method of this name, under its suffix if it has one."""
    _, suffix = _split(name)
    return wrapped(METHODS.find(plain_name(name)), suffix)


def wrapped(method: Method, suffix: str) -> Method:
    """The method under an accelerator or an estimator, or as it is for an empty suffix."""
    _refuse_two_suffixes(method.name + suffix, suffix)
    if suffix and suffix not in _WRAPPERS:
        raise InputError(f"There is no suffix '{suffix}'. {nearest(suffix, _WRAPPERS)}")
    return _WRAPPERS[suffix](method) if suffix else method


def is_declared(name: str) -> bool:
    """Whether the plain method is a user's, whose bound is only a claim."""
    base, _ = _split(name)
    return base in METHODS.users


def _names_with_a_suffix() -> list[str]:
    bases = [name for name in METHODS.names() if METHODS.find(name).fixed_step]
    return [base + suffix for base in bases for suffix in _WRAPPERS]


def _split(name: str) -> tuple[str, str]:
    """("wxc", "+saga") for "new+saga", and an empty suffix for a name without one."""
    base, plus, rest = name.partition("+")
    return ALIASES.get(base, base), plus + rest


def _refuse_two_suffixes(name: str, suffix: str) -> None:
    suffixes = [f"+{word}" for word in suffix.split("+")[1:]]
    if len(suffixes) < 2 or not set(suffixes) <= _WRAPPERS.keys():
        return
    if set(suffixes) <= ESTIMATORS.keys():
        reason = "only one estimator can stand in for B"
    elif set(suffixes) <= ACCELERATORS.keys():
        reason = "an accelerator needs one fixed map, and the first accelerator changes the map as it goes"
    else:
        reason = "an accelerator needs one fixed map, and an estimator changes the map at random"
    raise InputError(f"{name} makes no sense: {reason}. Choose one of {' and '.join(suffixes)}.")
