"""The colour, marker and dash of each method, which are the same in every figure.

Colour alone never tells two curves apart: their markers differ too, so that a figure can be printed in grey.
"""

import math
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from benchsplit.records.model import Experiment, Results
from benchsplit.report.labels import run_labels
from benchsplit.report.spec import Style

REFERENCE = Style("#666666", "dot")  # for a line that is no run, such as a target or an optimum

_COLOURS = (
    "#0072b2", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#444444", "#7b3294",
    "#8c6d31", "#56b4e9", "#b2182b", "#6b8e23", "#1a237e", "#000000", "#00838f",
    "#5d4037", "#e7298a", "#8e24ff", "#ff6e40", "#a6a600", "#607d8b", "#004d40", "#880e4f", "#00bfa5",
    "#3f51b5", "#a1887f", "#2e7d32", "#c51162", "#bf360c", "#6a5acd",
)  # fmt: skip
_MARKERS = (
    "circle", "triangle-up", "square", "triangle-down", "diamond", "cross", "star",
    "x", "triangle-left", "hourglass", "triangle-right", "diamond-tall", "hexagon", "pentagon",
    "star-square", "bowtie", "star-diamond", "diamond-wide", "triangle-ne", "hexagram", "triangle-sw",
    "triangle-se", "triangle-nw", "arrow-down", "hexagon2", "octagon", "star-triangle-up",
    "star-triangle-down", "arrow-up",
)  # fmt: skip
_DASHES = ("solid", "dashdot", "dash", "dot", "longdash", "longdashdot")

# A slot is a number that picks a colour, a marker and a dash: it is the index into each list, modulo the
# list's length. The lengths 29 and 6 have no common factor, so no two slots share both a marker and a dash.
_SLOTS = len(_MARKERS) * len(_DASHES)


class Looks:
    """The styles of all the methods in a result folder.

    A method with a suffix, "name+suffix", is called a wrapper of its base method, "name". It looks
    like its base method, but darker and with a hollow marker.

    Args:
        results: The folder's records.
        listed: The names that always get the same style, whatever else is in the folder.
    """

    def __init__(self, results: Results, listed: Sequence[str]) -> None:
        names = sorted({run.row.method for run in results.runs})
        slots = _assign_slots(sorted({_base(name) for name in names}), listed)
        shades = _assign_shades(sorted({_suffix(name) for name in names} - {""}))

        self._styles: dict[str, Style] = {}
        for name in names:
            slot, suffix = slots[_base(name)], _suffix(name)
            self._styles[name] = _wrapped_style(slot, shades[suffix]) if suffix else _style(slot)
        self._separate_wrappers(slots)

    def of(self, experiment: Experiment) -> dict[str, Style]:
        """The style of each label in the experiment.

        A method may have several labels, as when it runs with three values of λ. The last has the method's
        own style. Their curves often lie close together, so the others get contrasting styles.
        """
        labels = run_labels(experiment)
        method_of = {labels[run.row.run]: run.row.method for run in experiment.runs}
        last_label_of = {method: label for label, method in method_of.items()}

        styles = {label: self._styles[method] for method, label in last_label_of.items()}
        for label in method_of:
            if label not in styles:
                styles[label] = _contrasting(list(styles.values()))
        return {label: styles[label] for label in method_of}

    def _separate_wrappers(self, slots: dict[str, int]) -> None:
        """Give new styles to any wrappers of one method that would look alike in grey.

        A wrapper has its method's marker, either hollow or half filled. If two wrappers have the same fill,
        each wrapper of that method gets a colour and a marker that no method has.
        """
        taken = {slot % len(_MARKERS) for slot in slots.values()}
        free = [slot for slot in range(len(_MARKERS)) if slot not in taken]
        for base in slots:
            wrapped = [name for name in self._styles if _base(name) == base and _suffix(name)]
            fills = {self._styles[name].halved for name in wrapped}
            look_alike = len(fills) < len(wrapped)
            if look_alike and len(wrapped) <= len(free):
                for name in wrapped:
                    self._styles[name] = replace(_style(free.pop(0)), hollow=True)


def _base(name: str) -> str:
    return name.partition("+")[0]


def _suffix(name: str) -> str:
    return name.partition("+")[2]


def _assign_slots(names: list[str], listed: Sequence[str]) -> dict[str, int]:
    """A listed method's slot is its place in the list. Any other's comes from its name."""
    slots = {name: listed.index(name) for name in names if name in listed}
    for name in names:
        if name not in slots:
            slots[name] = _free_slot(name, list(slots.values()), len(listed))
    return slots


def _free_slot(name: str, taken: list[int], listed_count: int) -> int:
    """The slot whose marker is the least used, from among those that are not taken."""
    # It is worst to share a marker with a method in this folder, so each such use counts 2. A listed method
    # that is absent here may be in the reader's next figure, so every listed method's marker counts 1.
    uses = Counter(slot % len(_MARKERS) for slot in range(listed_count))
    for slot in taken:
        uses[slot % len(_MARKERS)] += 2
    candidates = [slot for slot in _numbers_from(name, _SLOTS) if _style(slot).dash != REFERENCE.dash]
    return min(candidates, key=lambda slot: (slot in taken, uses[slot % len(_MARKERS)]))


def _assign_shades(suffixes: list[str]) -> dict[str, int]:
    """A small number for each suffix, which comes from its name and is shared as little as possible."""
    shades: dict[str, int] = {}
    for suffix in suffixes:
        uses = Counter(shades.values())
        shades[suffix] = min(_numbers_from(suffix, len(_DASHES)), key=lambda shade: uses[shade])
    return shades


def _numbers_from(name: str, size: int) -> list[int]:
    """Every number below `size`, beginning at one that depends only on the name."""
    first = zlib.crc32(name.encode(errors="replace"))
    return [(first + offset) % size for offset in range(size)]


def _style(slot: int) -> Style:
    return Style(_COLOURS[slot % len(_COLOURS)], _DASHES[slot % len(_DASHES)], _MARKERS[slot % len(_MARKERS)])


def _wrapped_style(slot: int, shade: int) -> Style:
    base = _style(slot)
    brightness = 0.8 - 0.08 * shade  # the six shades have from 80% to 40% of the base colour's brightness
    darker = "#" + bytes(round(brightness * channel) for channel in _channels(base.colour)).hex()
    dash = _DASHES[(slot + shade) % len(_DASHES)]
    return Style(darker, dash, base.marker, hollow=True, halved=shade % 2 == 1)


def _contrasting(others: list[Style]) -> Style:
    """The colour that is farthest from all of theirs, with the dash and the marker that they use least."""

    def distance_to_nearest(colour: str) -> float:
        return min(math.dist(_channels(colour), _channels(other.colour)) for other in others)

    dashes = [other.dash for other in (*others, REFERENCE)]
    markers = [other.marker for other in others]
    return Style(
        colour=max(_COLOURS, key=distance_to_nearest),
        dash=min(_DASHES, key=dashes.count),
        marker=min(_MARKERS, key=markers.count),
    )


def _channels(colour: str) -> bytes:
    """The red, green and blue of "#rrggbb"."""
    return bytes.fromhex(colour.removeprefix("#"))
