"""Find a YAML config and read it as plain data. Nothing in it is ever run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from benchsplit.core.errors import InputError, expanded, nearest
from benchsplit.datasets.text import Text, decode
from benchsplit.problems.registry import problem_names

MAX_BYTES = 200_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # once aliases are expanded

_PACKAGE = Path(__file__).parent.parent
# The wheel carries the configs inside the package. A checkout has them beside it.
_BUNDLED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


@dataclass(frozen=True)
class ConfigFile:
    name: str
    values: dict[str, Any]
    path: Path | None = None
    lines: dict[str, int] = field(default_factory=dict)

    @property
    def is_bundled(self) -> bool:
        return self.path is not None and self.path.parent == _BUNDLED

    def where(self, key: str) -> str:
        return f"{self.path or self.name}" + (f", line {self.lines[key]}" if key in self.lines else "")


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.yaml"))}


def find_config(experiment: str) -> ConfigFile:
    """A bundled config, a registered problem with its defaults, or a file."""
    if experiment in bundled():
        return read_config(bundled()[experiment])
    if experiment in problem_names():
        return ConfigFile(experiment, {"problem": experiment})
    if (path := expanded(experiment)).is_file():
        return read_config(path)
    hint = "Check the path." if path.suffix else nearest(experiment, {*bundled(), *problem_names()})
    raise InputError(f"There is no experiment or YAML file '{experiment}'. {hint}")


def read_config(path: Path) -> ConfigFile:
    text = Text(str(path))
    if path.stat().st_size > MAX_BYTES:
        raise text.error(f"a config may have up to {MAX_BYTES:,} bytes. Data files go after --dataset.")
    source = decode(path.read_bytes(), text).removeprefix("\ufeff")
    try:
        _check_size(source, text)
        values = _yaml().load(source)
    except (YAMLError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None) or error
        raise text.error(
            f"this is not plain, valid YAML: {str(cause)[:200]}.", mark and mark.line + 1
        ) from error
    if not isinstance(values, dict):
        raise text.error("a config is a list of `key: value` lines, such as `problem: portfolio`.")
    lines = {str(key.value): key.start_mark.line + 1 for key, _ in _yaml().compose(source).value}
    return ConfigFile(path.stem, {str(key): value for key, value in values.items()}, path, lines)


def _yaml() -> YAML:
    return YAML(typ="safe", pure=True)  # YAML 1.2, in which 1e-6 is a number


def _check_size(source: str, text: Text) -> None:
    """Walk the parser's events, which builds nothing, so that a huge config is refused quickly."""
    count, opened, sizes = 0, [], dict[str, int]()
    for event in _yaml().parse(source):
        if isinstance(event, events.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, events.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, events.AliasEvent) else 1
        if len(opened) > MAX_DEPTH or count > MAX_VALUES:
            raise text.error(
                f"a config may nest {MAX_DEPTH} levels deep and expand to {MAX_VALUES:,} values. Simplify "
                "it.",
                event.start_mark.line + 1,
            )
