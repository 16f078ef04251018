"""The Python interface."""

import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
from support import ROOT, SMALL, each, numbers_of, write

import benchsplit as bs

KEYS = {"n": 60, "delta_r": 1.5, "methods": ["dys", "wxc"]}
_rng = np.random.default_rng(0)
MATRIX, TARGET = _rng.standard_normal((12, 6)), _rng.standard_normal(12)


def least_squares(weight: float = 1.0):
    inclusion = bs.Inclusion(
        resolvent_a=bs.operators.box(lower=0),
        forward=lambda v: weight * (MATRIX @ v - TARGET) @ MATRIX,
        beta=1 / (weight * np.linalg.norm(MATRIX, 2) ** 2),
        start=np.ones(6),
    )
    return bs.Problem(
        inclusion,
        objective=lambda v: weight * ((MATRIX @ v - TARGET) ** 2).sum(),
        metrics={"zeros": lambda v: (v == 0).sum()},
    )


def test_a_name_a_dict_and_a_path_give_the_command_lines_rows_and_print_nothing(rows, capsys):
    expected = pd.DataFrame(numbers_of(rows(*SMALL, *each("--method", ["dys", "wxc"]))))
    config = write("portfolio.yaml", "problem: portfolio\nn: 60\ndelta_r: 1.5\nmethods: [dys, wxc]")
    before = sorted(Path().rglob("*"))
    for study in (bs.run("portfolio", **KEYS), bs.run({"problem": "portfolio", **KEYS}), bs.run(config)):
        pd.testing.assert_frame_equal(study.summary[expected.columns], expected)
    assert tuple(capsys.readouterr()) == ("", "")
    assert sorted(Path().rglob("*")) == before


def test_progress_goes_to_standard_error(capsys):
    bs.run("portfolio", **KEYS, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, "wxc" in printed.err) == ("", True)


def test_a_saved_study_opens_as_it_was_and_matplotlib_is_left_alone():
    settings = dict(matplotlib.rcParams.copy())
    study = bs.run("portfolio", **KEYS, out="mine")
    again = bs.load("mine")
    pd.testing.assert_frame_equal(again.summary, study.summary)
    pd.testing.assert_frame_equal(again.traces, study.traces, rtol=1e-6)
    pd.testing.assert_frame_equal(*(one.solution("portfolio-01-dys") for one in (again, study)))
    assert list(study.traces.groupby("method").iteration.max()) == list(study.summary.iterations)
    axes = again.figure(x="time_s", y="gap").axes[0]
    gaps = again.traces.gap[again.traces.method == "wxc"]
    assert any(np.array_equal(line.get_ydata(), gaps) for line in axes.lines)
    assert "<table" in again._repr_html_()
    assert dict(matplotlib.rcParams.copy()) == settings


def test_a_problem_with_no_optimum_is_compared_against_an_estimate():
    study = bs.run(least_squares(), methods=["dys", "wxc"], protocol="fair")
    best, misfit = nnls(MATRIX, TARGET)
    assert list(study.summary.optimum) == pytest.approx([misfit**2] * 2, rel=1e-8)
    assert study.summary.optimum_estimated.all()
    assert list(study.summary.zeros) == [(best == 0).sum()] * 2
    assert "estimate" in study.finding
    assert "Table 1" not in repr(study)


def test_a_functions_parameters_are_its_settings_and_a_method_object_needs_no_registering():
    def advance(problem, state, step, relax, share):
        y = problem.resolvent_a(state[0] - step * problem.forward(state[0]), step)
        return state[0], y, (state[0] + share * (y - state[0]),)

    method = bs.Method(
        "mine", lambda p: (p.start,), advance, bound=lambda relax, share: 2.0, parameters={"share": 1}
    )
    keys = {"protocol": "fair", "step": "1beta", "weight": [1, 2], "parameters": {"share": [1, 0.5]}}
    summary = bs.run(least_squares, methods=[method, "dys"], **keys).summary
    assert list(summary.weight) == [1, 1, 1, 2, 2, 2]
    whole, half, davis_yin = summary.iterations[:3]
    assert whole == davis_yin < half
    with pytest.raises(ValueError, match="There is no method 'mine'"):
        bs.run("portfolio", n=20, methods="mine")


def test_errors_are_the_command_lines(refusal):
    with pytest.raises(ValueError, match="Did you mean") as caught:
        bs.run("portfolio", n=60, methods="dsy")
    assert str(caught.value) in refusal(*SMALL, "--method", "dsy")
    for call, expected in (
        (lambda: bs.run(np.zeros(3)), "not ndarray"),
        (lambda: bs.run(least_squares().inclusion), "Wrap an Inclusion"),
        (lambda: bs.run("portfolio", add=True), "needs `out`"),
        (lambda: bs.load("nowhere"), "not a result folder"),
        (lambda: bs.run("portfolio", **KEYS).figure(y="gapp"), "no column 'gapp'"),
    ):
        with pytest.raises(ValueError, match=expected):
            call()


def test_a_folder_in_format_1_loads_with_its_first_crossings_marked():
    shutil.copytree(ROOT / "tests" / "format-1" / "portfolio", "old")
    study, saved = bs.load("old"), pd.read_csv("old/summary.csv")
    assert list(study.summary.first_arrival) == list(saved.iterations)
    assert list(study.traces.groupby("run").size()) == list(saved.iterations)
    assert "first crossing" in study.finding


def test_the_theory_is_open_to_python():
    assert bs.step_range("dys", relax=1.0).certified == pytest.approx(2, abs=2e-3)
    assert [bs.prove("wxc", relax="4/3", step=step).proved for step in ("0.64", "0.66")] == [True, False]


def test_a_solution_is_found_by_its_row_or_by_its_name():
    study = bs.run("portfolio", n=20, delta_r=1, methods=["dys", "wxc"])
    for number, name in enumerate(study.summary["run"]):
        assert study.solution(number).equals(study.solution(name))
    assert not study.solution(0).equals(study.solution(1))
    for wrong in (2, None, 0.5):
        with pytest.raises(bs.InputError, match=r"0 to 1.*portfolio-01-dys"):
            study.solution(wrong)


def test_each_row_names_the_formulation_that_it_solved():
    study = bs.run("fused-lasso", n=30, methods=["dys", "pd3o", "fista", "piqp"], step="auto", gap=1e-2)
    assert list(study.summary["form"].fillna("")) == ["split", "with K", "one resolvent", ""]
