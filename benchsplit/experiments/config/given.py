"""The values that a user gave in a config and in flags: how they combine, and where each came from."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from benchsplit.core.errors import InputError, excerpt, expanded, nearest
from benchsplit.datasets.catalogue import CATALOGUE
from benchsplit.experiments.config.file import ConfigFile
from benchsplit.experiments.config.options import FLAG_NAMES, MethodEntry, Options, flag_of
from benchsplit.problems.registry import ProblemKind
from benchsplit.problems.settings import Setting, as_list

_Checked = TypeVar("_Checked")
# These flags say where and how to run. They change no result, so a config has no key for them.
_FLAGS_WITHOUT_A_KEY = (
    "plugin", "set", "out", "add", "fresh", "jobs", "scheduler", "data-dir", "mirror", "json",
)  # fmt: skip
_SHORTEST_KEY_TO_CORRECT = 4  # a shorter flag, such as --n, resembles too many keys for a useful guess


class GivenValues:
    """A config's values and the flags that override them. Its errors name the line or the flag at fault.

    Args:
        kind: The problem.
        settings: The settings that the problem offers.
        file: The config.
        flags: Values for any keys of a config.
        set_flags: Values that were given with `--set`.
    """

    def __init__(
        self,
        kind: ProblemKind,
        settings: dict[str, Setting],
        file: ConfigFile,
        flags: dict[str, Any],
        set_flags: dict[str, Any],
    ) -> None:
        self.kind = kind
        self.settings = settings
        self.file = replace(file, values=self._in_plural(file.values), lines=self._in_plural(file.lines))
        self.flags = self._in_plural(flags)
        self.set_flags = set_flags

    def merged(self) -> dict[str, Any]:
        """The value of each key that was given. A flag overrides the config."""
        from_flags = self.flags | self.set_flags
        from_file = {key: value for key, value in self.file.values.items() if value is not None}
        for key, value in from_file.items():
            if self._names_a_file(key):
                from_file[key] = [relative_to_config(self.file.folder, item) for item in as_list(value)]

        # Two rival settings are two ways to say one thing, so a flag for one overrides the other too.
        for first, second in self.kind.rivals:
            if first in from_flags:
                from_file.pop(second, None)
            if second in from_flags:
                from_file.pop(first, None)

        merged = from_file | from_flags
        # --param overrides only the parameter that it names.
        if isinstance(from_file.get("parameters"), dict) and isinstance(from_flags.get("parameters"), dict):
            merged["parameters"] = from_file["parameters"] | from_flags["parameters"]
        return merged

    def chosen_keys(self) -> frozenset[str]:
        """The keys that the user gave. Those of a bundled config count as defaults."""
        from_file = () if self.file.is_bundled else self.file.values
        return frozenset([*self.flags, *self.set_flags, *from_file])

    def lines_in_force(self) -> dict[str, str]:
        """The file and line of each key that the user's own config gives, and that no flag overrides."""
        keys = self.chosen_keys() - self.flags.keys() - self.set_flags.keys()
        return {key: self.file.where(key) for key in keys if key in self.file.lines}

    def origin(self, key: str) -> str:
        """The flag or the line that gave this key, as a message begins with it."""
        if key in self.set_flags:
            return f"--set {key}"
        if key in self.flags:
            return f"--{flag_of(key)}"
        return f"{self.file.where(key)}: {key}"

    def refuse_unknown_keys(self) -> None:
        valid = {*self.settings, *Options.model_fields}
        for key in self.set_flags:
            if key not in self.settings:
                hint = nearest(key, self.settings) if self.settings else self._list_of_settings()
                raise InputError(f"The problem {self.kind.name} has no setting {excerpt(key)}. {hint}")
        for key in self.flags:
            if key not in valid:
                hint = self._hint_for_flag(key, valid)
                raise InputError(
                    f"{self.origin(key)} does not apply to the {self.kind.name} experiment. {hint}"
                )
            if key in self.set_flags:
                raise InputError(f"{key} is given both as a flag and with --set. Keep one of them.")
        for key in self.file.values:
            if key not in valid:
                hint = _hint_for_key(key, valid)
                raise InputError(f"{self.file.where(key)}: unknown key {excerpt(key)}. {hint}")

    def validated(
        self, validate: Callable[[Any], _Checked], value: object, key: str | None = None
    ) -> _Checked:
        """`validate(value)`, with pydantic's error reworded. Without a `key`, the value is a dict of keys."""
        try:
            return validate(value)
        except ValidationError as error:
            # A misspelt key also leaves the right key missing. The misspelling is the more useful error.
            fault = min(error.errors(), key=lambda found: found["type"] == "missing")

        # The path leads from the key to the faulty part of its value, as in ["methods", "0", "relax"].
        path = [key] if key else [str(part) for part in fault["loc"]]
        if fault["type"] == "extra_forbidden":
            hint = nearest(path[-1], MethodEntry.model_fields)
            where = self.file.where(path[0])
            raise InputError(f"{where}: unknown key {excerpt(path[-1])} in a method. {hint}")
        if fault["type"] == "missing":
            raise InputError(f"{self.origin(path[0])}: each entry needs a '{path[-1]}'.")

        inner_keys = "".join(f" ({part})" for part in path[1:] if not part.isdecimal())
        requirement = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        found = excerpt(str(fault["input"]))
        raise InputError(f"{self.origin(path[0])}{inner_keys} {requirement}, not {found}.")

    def _in_plural(self, values: dict[str, Any]) -> dict[str, Any]:
        """Accept `method` and `param`, as the flags are spelt, for the keys `methods` and `parameters`."""
        renamed = dict(values)
        for plural in ("methods", "parameters"):
            singular = FLAG_NAMES[plural]
            is_a_setting = singular in self.settings or plural in self.settings
            if singular in values and not is_a_setting:
                if plural in values:
                    raise InputError(f"Give {singular} or {plural}, not both. They mean the same.")
                renamed[plural] = renamed.pop(singular)
        return renamed

    def _names_a_file(self, key: str) -> bool:
        setting = self.settings.get(key)
        return setting is not None and (setting.data or setting.type is Path)

    def _list_of_settings(self) -> str:
        if not self.settings:
            return "It has no settings."
        return f"Its settings are {', '.join(self.settings)}."

    def _hint_for_flag(self, key: str, valid: set[str]) -> str:
        hint = nearest(key, valid)
        is_useful_guess = hint.startswith("Did you mean") and len(key) >= _SHORTEST_KEY_TO_CORRECT
        return hint if is_useful_guess else self._list_of_settings()


@contextmanager
def naming_line(lines: Mapping[str, str], key: str) -> Iterator[None]:
    """Begin the message of any `InputError` in the block with the key's file and line, if it has them."""
    try:
        yield
    except InputError as error:
        if key not in lines:
            raise
        raise InputError(f"{lines[key]}: {error}") from None


def _hint_for_key(key: str, valid: set[str]) -> str:
    if flag_of(key) in _FLAGS_WITHOUT_A_KEY:
        return f"A config cannot set it, so give it as the flag --{flag_of(key)}."
    return nearest(key, valid)


def relative_to_config(folder: Path | None, given: Any) -> Any:
    """The path of a file that lies in the config's folder. Any other value is returned as it is."""
    if folder is None or existing_file(folder, given) is None:
        return given
    return given if given.startswith("~") else str(folder / given)


def existing_file(folder: Path, given: object) -> Path | None:
    """The file that a value names, seen from this folder. The name of a known data set is no path."""
    if not isinstance(given, str) or not given or given in CATALOGUE:
        return None
    with suppress(OSError, ValueError):  # it does not exist, or is text that no path can have
        return (folder / expanded(given)).resolve(strict=True)
    return None
