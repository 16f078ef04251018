"""Things by name: the methods, the problems and the outside solvers each have one of these registries."""

import re
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Generic, TypeVar

from benchsplit.core.errors import InputError, nearest

Item = TypeVar("Item")


class Registry(Generic[Item]):
    """Items by name. A bundled item's module is imported when it is first needed, and registers the item.

    Args:
        kind: What the items are called in messages, such as "method".
        modules: The module that registers each bundled item, by the item's name.
        reserved: Names that no user's item may have. A user's item may take any other bundled name, and then
            hides the bundled item. So bundling a new item never breaks an older plug-in.
    """

    def __init__(self, kind: str, modules: Mapping[str, str], reserved: Collection[str] = ()) -> None:
        self.kind = kind
        self.users: dict[str, Item] = {}
        self._modules, self._reserved = modules, reserved
        self._bundled: dict[str, Item] = {}

    def check_name(self, name: object) -> None:
        """Names end up in file names and in flags."""
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
            raise InputError(
                f"The {self.kind} name {name!r} may hold only letters, digits, '-', '_' and '.', and must "
                "start with a letter or digit."
            )

    def add(self, name: str, item: Item, function: object) -> None:
        """Register the item. It is the bundled one if its `function` was written in the bundled module."""
        self.check_name(name)
        is_bundled = name in self._modules and getattr(function, "__module__", None) == self._modules[name]
        if is_bundled and name not in self._bundled:
            self._bundled[name] = item
            return
        is_taken = name in self.users and self.users[name] is not item
        if is_taken or name in self._reserved:
            raise InputError(f"A {self.kind} named '{name}' is already registered. Choose another name.")
        self.users[name] = item

    def __contains__(self, name: object) -> bool:
        return name in self.users or name in self._modules

    def names(self) -> list[str]:
        """The bundled names, and then users' in the order of their registration."""
        return list({**self._modules, **self.users})

    def bundled_names(self) -> list[str]:
        """The names that come with the package."""
        return list(self._modules)

    def find(self, name: str) -> Item:
        """The item of this name. A refusal suggests the nearest name."""
        if name not in self:
            raise InputError(f"There is no {self.kind} '{name}'. {nearest(name, self.names())}")
        return self.users[name] if name in self.users else self.bundled(name)

    def bundled(self, name: str) -> Item:
        """The bundled item, even if a user's has taken its name."""
        import_module(self._modules[name])
        return self._bundled[name]

    def hides_bundled(self, name: str) -> bool:
        """Whether a user's item has taken this name from a bundled one."""
        return name in self.users and name in self._modules
