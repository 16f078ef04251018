"""How numbers, quantities and runs are named, the same in every table, figure and sentence."""

import math
import re
from collections.abc import Iterable, Sequence

from benchsplit.records.model import Experiment
from benchsplit.records.row import Row

ABSENT = "–"
QUANTITIES = {
    "residual": "Relative residual",
    "gap": "Gap to the optimum",
}


def number(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def setting(value: float | None) -> str:
    """A number that was chosen rather than measured, so without trailing zeros."""
    if value is None:
        return ABSENT
    return (
        re.sub(r"\.?0*e", "e", number(value, 4))
        if 0 < abs(value) < 1e-3
        else f"{value:.4g}".replace("e+0", "e")
    )


def count(value: float | None) -> str:
    return ABSENT if value is None else f"{value:,.0f}"


def metric(name: str, value: float | None) -> str:
    return f"{value:.2%}" if name == "accuracy" and value is not None else number(value)


def span(texts: Iterable[str]) -> str:
    """The ends of some formatted values, given in ascending order."""
    first, *rest = texts
    return first if not rest or rest[-1] == first else f"{first} to {rest[-1]}"


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def calls(row: Row) -> int:
    return row.calls or 0


def run_labels(experiment: Experiment) -> dict[str, str]:
    """By run: the method, with its λ and step wherever the experiment has several."""
    rows = [run.row for run in experiment.runs]
    choices: dict[tuple[str, str], set[object]] = {}
    for row in rows:
        for key in ("relax", "step_rule"):
            choices.setdefault((row.method, key), set()).add(getattr(row, key))

    def label(row: Row) -> str:
        parts = {
            "relax": f"λ={setting(row.relax)}",
            "step_rule": f"γ={row.step_rule.replace('beta', 'β')}",
        }
        varied = [text for key, text in parts.items() if len(choices[row.method, key]) > 1]
        return str(row.method) + (f" ({', '.join(varied)})" if varied else "")

    return {row.run: label(row) for row in rows}
