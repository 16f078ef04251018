"""One look for each method, in every figure. Dashes and markers tell them apart in grey."""

from dataclasses import replace

from benchsplit.records.model import Experiment
from benchsplit.report.spec import Style
from benchsplit.report.wording import run_labels

REFERENCE = Style("#666666", "dot")

_BUILT_IN = {
    "dys": Style("#0072b2", "solid", "circle"),
    "wxc": Style("#d55e00", "dash", "square"),
    "bfrb": Style("#009e73", "dashdot", "triangle-up"),
    "brfb": Style("#cc79a7", "dot", "triangle-down"),
    "frdr": Style("#e69f00", "longdash", "diamond"),
    "dys-adaptive": Style("#444444", "longdashdot", "cross"),
}
_OTHERS = (
    Style("#7b3294", "longdash", "star"),
    Style("#8c6d31", "dot", "x"),
    Style("#56b4e9", "dashdot", "pentagon"),
    Style("#b2182b", "longdashdot", "hexagon"),
)
_MARKERS = [style.marker for style in (*_BUILT_IN.values(), *_OTHERS)]


def run_styles(experiment: Experiment) -> dict[str, Style]:
    """By run. An accelerated form is darker, with hollow markers. Further λ and steps are paler."""
    labels = run_labels(experiment)
    methods = {run.row["run"]: run.row["method"] for run in experiment.runs}
    others = sorted({method.partition("+")[0] for method in methods.values()} - _BUILT_IN.keys())
    variants = {
        method: list(dict.fromkeys(labels[run] for run in methods if methods[run] == method))
        for method in set(methods.values())
    }
    styles = {}
    for run, method in methods.items():
        plain, accelerated, _ = method.partition("+")
        style = _BUILT_IN.get(plain) or _OTHERS[others.index(plain) % len(_OTHERS)]
        if accelerated:
            style = replace(style, colour=_mix(style.colour, 0, 0.45), hollow=True)
        if rank := variants[method][::-1].index(labels[run]):
            marker = _MARKERS[(_MARKERS.index(style.marker) + 3 * rank) % len(_MARKERS)]
            style = replace(
                style, colour=_mix(style.colour, 255, 0.7 * rank / len(variants[method])), marker=marker
            )
        styles[run] = style
    return styles


def _mix(colour: str, grey: int, share: float) -> str:
    return "#" + bytes(round(part + share * (grey - part)) for part in bytes.fromhex(colour[1:])).hex()
