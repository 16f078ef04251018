"""A numerical check of the paper's ergodic rates.

With x̄ and ȳ the averages of the first K iterates, its Theorem 3.8 says that both ‖x̄ − ȳ‖ and the
objective's error f(x̄) + g(ȳ) + h(x̄) − F* are O(1/K).
"""

from itertools import islice
from typing import Any

import numpy as np

from benchsplit.paper.evidence import Evidence
from benchsplit.problems.portfolio import portfolio
from benchsplit.problems.problem import Optimum
from benchsplit.report.charts.styles import REFERENCE
from benchsplit.report.spec import Chart, Panel, Series, Style
from benchsplit.solving import iterate

_ASSETS = 200
_POINTS_KEPT = 80
_FLATTEST_SLOPE = -0.9  # on logarithmic axes, 1/K has slope −1. A fitted slope may miss that by 0.1


def measure_ergodic_errors(iterations: int) -> dict[str, Any]:
    """Both errors against K, for `wxc` on a portfolio whose return constraint binds."""
    problem = portfolio(n=_ASSETS, delta_r=1.5)
    inclusion = problem.forms[0].inclusion
    assert callable(problem.optimum)
    optimum = problem.optimum()
    assert isinstance(optimum, Optimum)

    kept = set(np.geomspace(1, iterations, _POINTS_KEPT).round().astype(int).tolist())
    counts, distances, objective_errors = [], [], []
    sums = np.zeros((2, _ASSETS))
    for count, point in enumerate(islice(iterate(inclusion, "wxc"), iterations), start=1):
        sums += point.x, point.y
        if count in kept:
            x, y = sums / count
            # f and g are indicators of convex sets, which the averages stay in. So only h = ½xᵀQx remains.
            objective = float(x @ inclusion.forward(x)) / 2
            counts.append(count)
            distances.append(float(np.linalg.norm(x - y)))
            objective_errors.append(abs(objective - optimum.value))
    return {
        "assets": _ASSETS,
        "iteration": counts,
        "distance": distances,
        "objective_error": objective_errors,
    }


def ergodic_evidence(measured: dict[str, Any]) -> Evidence:
    """Whether both errors fall like 1/K, given what `measure_ergodic_errors` returned."""
    counts = np.array(measured["iteration"])
    # The rate is asymptotic, so the first tenth of the iterations is left out of the fit.
    late = counts >= counts[-1] / 10

    def slope(name: str) -> float:
        return float(np.polyfit(np.log(counts[late]), np.log(measured[name])[late], 1)[0])

    of_distance, of_objective = slope("distance"), slope("objective_error")
    text = (
        f"We measured the rates on a portfolio of {measured['assets']} assets, up to K = "
        f"{counts[-1]:,}. On log–log axes, 1/K has slope -1. We find {of_distance:.2f} for the distance "
        f"between the averages, and {of_objective:.2f} for the objective's error."
    )
    return Evidence(text, [of_distance <= _FLATTEST_SLOPE, of_objective <= _FLATTEST_SLOPE])


def ergodic_chart(measured: dict[str, Any]) -> Chart:
    counts = measured["iteration"]
    orange, brown = Style("#d55e00", "dash", "square"), Style("#753400", "solid", "circle")
    series = [
        Series("distance between the averages", orange, counts, measured["distance"]),
        Series("error of the objective", brown, counts, measured["objective_error"]),
        Series("1/K", REFERENCE, [1, counts[-1]], [1.0, 1 / counts[-1]], "level"),
    ]
    panel = Panel(f"wxc, {measured['assets']} assets", "Iterations averaged, K", "Error", series, log_x=True)
    caption = "The errors of the running averages of x and y. A curve parallel to the dotted line is O(1/K)."
    return Chart("ergodic", "Ergodic rates", caption, [panel])
