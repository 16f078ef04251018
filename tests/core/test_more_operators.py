"""A fourth operator D, and methods that take any number of resolvents."""

from dataclasses import replace
from itertools import islice

import clarabel
import numpy as np
import pytest
import random_programs
from numpy.testing import assert_allclose
from scipy import sparse

import benchsplit as bs
from benchsplit.core.applicability import parts_of, suited_form, unmet_need
from benchsplit.core.checks.oracles import examine
from benchsplit.core.checks.repeatability import repeatability_fault
from benchsplit.core.method import unit_bound
from benchsplit.core.steps import proven_step, step_ceiling, step_for
from benchsplit.methods import find_method
from benchsplit.operators import box, halfspace, l1_penalty

TURN = np.array([[0.0, 2.0], [-2.0, 0.0]])
TARGET = np.array([1.0, 3.0])
ZERO_OF_B_PLUS_D = np.linalg.solve(np.eye(2) + TURN, TARGET)


def turning(**changes):
    parts = {"forward": lambda v: v - TARGET, "beta": 1, "forward_d": TURN.dot, "lipschitz_d": 2}
    return bs.Inclusion(**{"resolvent_a": box(-9, 9), "start": np.zeros(2), **parts, **changes})


def three_sets(**changes):
    """Nearest to the target with v₂ ≤ 2, v₁ + v₂ ≤ 2.5 and v₁ ≥ 0.8. That is (0.8, 1.7)."""
    parts = {
        "resolvent_a": [box(upper=[9, 2]), halfspace(-np.ones(2), at_least=-2.5)],
        "resolvent_c": box(lower=[0.8, -9]),
        "forward": lambda v: v - TARGET,
        "beta": 1,
    }
    return bs.Inclusion(**parts | changes, start=np.zeros(2))


def ryu(problem, state, step, relax):
    (first, second, third), (z1, z2) = problem.resolvents, state
    a = first(z1, step)
    b = second(a + z2, step)
    c = third(a - z1 + b - z2, step)
    return a, c, (z1 + (c - a) / 2, z2 + (c - b) / 2)


RYU = bs.Method("ryu", lambda problem: (problem.start,) * 2, ryu, bound=lambda r: 1, many_resolvents=True)


def clarabel_solution(hessian, q, matrix, limits):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    arguments = sparse.csc_matrix(np.triu(hessian)), q, sparse.csc_matrix(matrix), limits
    solution = clarabel.DefaultSolver(*arguments, [clarabel.NonnegativeConeT(len(limits))], settings).solve()
    assert str(solution.status) == "Solved"
    return np.array(solution.x), np.array(solution.z)


@pytest.mark.parametrize("suffix", ["", "+anderson", "+halpern"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_both_bundled_methods_match_clarabel_in_the_point_and_the_multipliers(seed, suffix):
    rng = np.random.default_rng(seed)
    size, count = 5, 3 + seed
    factor, q = rng.standard_normal((3 * size, size)) / 3, 3 * rng.standard_normal(size)
    hessian, matrix, limits = factor.T @ factor, rng.standard_normal((count, size)), rng.random(count)
    x, multipliers = clarabel_solution(hessian, q, matrix, limits)
    assert multipliers.max() > 0.1
    beta = 1 / np.linalg.norm(hessian, 2)

    *sets, last = (halfspace(-row, at_least=-limit) for row, limit in zip(matrix, limits, strict=True))
    as_sum = bs.Inclusion(
        resolvent_a=sets, resolvent_c=last, forward=lambda v: hessian @ v + q, beta=beta, start=0 * q
    )
    result = bs.solve(as_sum, "malitsky-tam" + suffix, tol=1e-14)
    assert result.status == "converged"
    assert_allclose([result.x, result.y, result.dual], [x, x, multipliers[-1] * matrix[-1]], atol=1e-4)

    saddle = bs.Inclusion(
        resolvent_a=box(lower=[-np.inf] * size + [0] * count),
        forward=lambda v: np.concatenate([hessian @ v[:size] + q, limits]),
        beta=beta,
        forward_d=lambda v: np.concatenate([v[size:] @ matrix, -matrix @ v[:size]]),
        lipschitz_d=np.linalg.norm(matrix, 2),
        start=np.zeros(size + count),
    )
    result = bs.solve(saddle, "fbhf" + suffix, tol=1e-14)
    assert result.status == "converged"
    assert_allclose(result.y, np.concatenate([x, multipliers]), atol=1e-4)


@pytest.mark.parametrize("way", ["saddle", "sum"])
def test_the_verdicts_agree_with_clarabel(way):
    results = [random_programs.compare(seed, max_iter=600, way=way) for seed in range(500004, 500010)]
    assert [details for _, outcome, details in results if outcome == "wrong"] == []
    decided = {truth for truth, outcome, _ in results if outcome == "right"}
    assert decided > {"solvable"}


def test_a_drift_that_d_will_stop_is_not_accused():
    problem = bs.Inclusion(forward_d=lambda v: np.clip(v - 1e15, -1, 1), lipschitz_d=1, start=[0.0])
    assert bs.solve(problem, "fbhf", max_iter=300).status == "max_iter"


def test_a_drift_beside_a_rotation_is_found_to_have_no_solution():
    problem = bs.Inclusion(
        forward=lambda v: np.array([v[0], 0, -1]),
        beta=1,
        forward_d=lambda v: np.append(TURN @ v[:2], 0),
        lipschitz_d=2,
        start=np.ones(3),
    )
    with pytest.warns(RuntimeWarning, match="no solution. It looks unbounded"):
        assert bs.solve(problem, "fbhf").status == "diverged"


@pytest.mark.parametrize(("method", "calls_of_d"), [("fbhf", 2), ("frdr", 1), ("brfb", 1)])
def test_each_evaluation_of_b_and_of_d_is_counted(method, calls_of_d):
    result = bs.solve(turning(), method, tol=1e-16)
    assert_allclose(result.y, ZERO_OF_B_PLUS_D, atol=1e-6)
    assert np.diff(result.trace["forward_calls"][:9]).tolist() == [1] * 8
    assert np.diff(result.trace["forward_d_calls"][:9]).tolist() == [calls_of_d] * 8


@pytest.mark.parametrize("method", ["fbhf", "frdr"])
def test_a_b_that_is_zero_costs_nothing(method):
    result = bs.solve(turning(forward=None, beta=None, start=np.ones(2)), method)
    assert result.status == "converged"
    assert result.trace["forward_calls"][-1] == 0 < result.trace["forward_d_calls"][-1]


def test_a_repeated_call_of_d_is_counted_once():
    def advance(problem, state, step, relax):
        last, before = state
        pull = problem.forward(last) + 2 * problem.forward_d(last) - problem.forward_d(before)
        y = problem.resolvent_a(last - step * pull, step)
        return last, y, (y, last)

    method = bs.Method("mine", lambda p: (p.start,) * 2, advance, bound=lambda r, ratio: 2 / (1 + 4 * ratio))
    result = bs.solve(turning(), method)
    assert (result.status, result.trace["forward_d_calls"][-1]) == ("converged", result.iterations)


def test_the_bounds_follow_from_the_constants_that_each_method_sees():
    def bound(name, problem):
        return proven_step(find_method(name), 0.5 if "tam" in name else 1, problem)

    assert bound("fbhf", turning()) == bound("fbhf+anderson", turning()) == 4 / (1 + np.sqrt(65))
    assert bound("bfrb", turning()) == pytest.approx(1 / 24)  # B + D is 3-Lipschitz
    assert bound("dys", turning()) == 0
    only_lipschitz = bs.Inclusion(forward=TURN.dot, lipschitz=2, start=np.ones(2))
    for problem in (only_lipschitz, turning(forward=None, beta=None)):
        assert 0.49999 < bound("fbhf", problem) < 0.5  # Tseng's 1/L
        assert step_for("0.5beta", find_method("fbhf"), 1, problem) == 0.25
    assert (bound("malitsky-tam", three_sets()), bound("dys", three_sets())) == (1, 6)


def test_a_parameter_named_ratio_keeps_its_value():
    def advance(problem, state, step, relax, ratio):
        return find_method("dys").advance(problem, state, step, relax)

    method = replace(
        find_method("dys"), advance=advance, bound=lambda r, ratio: ratio, parameters={"ratio": 0.7}
    )
    for each in (method, bs.methods.wrapped(method, "+anderson")):
        assert proven_step(each, 1, three_sets()) == pytest.approx(2.1)


def test_a_ratio_with_a_default_of_zero_is_filled_in_and_another_default_is_kept():
    filled = replace(find_method("fbhf"), bound=lambda relax, ratio=0.0: 2 / (1 + 4 * ratio))
    kept = replace(filled, bound=lambda relax, ratio=1: ratio)
    assert proven_step(filled, 1, turning()) == 2 / 9
    assert unit_bound(kept, 1, ratio=2) == 1


@pytest.mark.parametrize("suffix", ["", "+anderson"])
@pytest.mark.parametrize("bound", [lambda relax: 0.9, lambda relax, ratio: 0.9])
@pytest.mark.parametrize(
    ("problem", "lipschitz_of_b_plus_d"),
    [
        (turning(forward=None, beta=None, start=np.ones(2)), 2),
        (turning(forward=lambda v: v / 100, beta=100, start=np.ones(2)), 2.01),
        (bs.Inclusion(forward=TURN.dot, lipschitz=2, start=np.ones(2)), 2),  # its B is handed over as D
    ],
)
def test_a_bound_that_ignores_d_is_scaled_by_b_plus_d_and_proves_nothing(
    problem, lipschitz_of_b_plus_d, bound, suffix
):
    method = bs.methods.wrapped(replace(find_method("fbhf"), name="mine", bound=bound), suffix)
    limit = 0.9 / lipschitz_of_b_plus_d
    assert step_for("auto", method, 1, problem) == pytest.approx(0.9 * limit)
    assert step_for("max", method, 1, problem) == pytest.approx(0.999 * limit)
    assert step_ceiling(method, 1, problem) == pytest.approx(0.999 * limit)
    assert proven_step(method, 1, problem) == 0
    with pytest.warns(RuntimeWarning, match="`bound` that depends on the argument `ratio`"):
        result = bs.solve(problem, method)
    assert result.status == "converged"
    assert_allclose(result.y, 0, atol=1e-4)


def test_a_bound_that_ignores_d_still_holds_without_a_d():
    method = replace(find_method("fbhf"), bound=lambda relax: 2)
    assert proven_step(method, 1, turning(forward_d=None, lipschitz_d=None)) == 2


def test_a_line_search_with_a_d_starts_at_the_scale_of_d():
    method = replace(find_method("fbhf"), bound=lambda relax: np.inf, fixed_step=False)
    problem = turning(forward=None, beta=None)
    assert (step_for("auto", method, 1, problem), proven_step(method, 1, problem)) == (10 / 2, np.inf)


def test_no_step_is_certified_with_a_d_and_a_constant_b():
    problem = bs.Problem(turning(forward=lambda v: 0 * v + 1, beta=np.inf), objective=np.sum, optimum=0)
    with pytest.warns(RuntimeWarning, match="β is infinite here"):
        study = bs.run(problem, methods=["fbhf"], protocol="fair", step="certified", repeats=1)
    assert study.summary["status"][0] == "failed"


def test_d_and_a_sum_go_together():
    problem = turning(resolvent_a=[box(-9, 9), box(-8, 8)], resolvent_c=box(-7, 7))
    assert_allclose(bs.solve(problem, "frdr", tol=1e-16).y, ZERO_OF_B_PLUS_D, atol=1e-6)
    with pytest.warns(RuntimeWarning, match=r"B \+ D, which is only Lipschitz"):
        result = bs.solve(problem, "malitsky-tam", step=0.05, tol=1e-16)
    assert_allclose(result.y, ZERO_OF_B_PLUS_D, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "method", "words"),
    [
        ({"linear": np.eye(2)}, "pd3o", "`forward_d` cannot be combined with `linear`"),
        ({"lipschitz_d": None}, "fbhf", "needs `lipschitz_d`"),
        ({"lipschitz_d": -1}, "fbhf", "positive"),
        ({"forward_d": None}, "fbhf", "which is missing"),
        ({"forward_d": TURN}, "fbhf", "must be a function"),
        ({"forward_d": lambda v: 0.0}, "frdr", "`forward_d` returned shape"),
        ({"smooth_value": lambda v: 0.0}, "dys-adaptive", "would leave out D"),
        ({"terms": [lambda v: v - TARGET], "term_beta": 1}, "frdr+saga", "would leave out D"),
    ],
)
def test_what_cannot_work_is_refused(changes, method, words):
    with pytest.raises(bs.InputError, match=words):
        bs.solve(turning(**changes), method)


def test_the_checks_of_oracles_cover_d():
    def warnings_of(**changes):
        return " ".join(examine(turning(**changes)).warnings)

    assert warnings_of() == ""
    assert "D (`forward_d`) is not 1-Lipschitz: its slope reaches 2" in warnings_of(lipschitz_d=1)
    assert "D (`forward_d`) is not monotone" in warnings_of(forward_d=lambda v: -v)
    assert "`forward_d` changes its input" in warnings_of(forward_d=lambda v: np.multiply(v, 2, out=v))
    assert examine(turning()).signature != examine(turning(forward_d=TURN.T.dot)).signature
    with pytest.warns(RuntimeWarning, match="D .* is not 0.01-Lipschitz"):
        assert bs.solve(turning(lipschitz_d=0.01, resolvent_a=None), "fbhf").status == "diverged"


def test_the_step_gets_the_summands_on_the_users_space():
    problem = three_sets()
    first = next(bs.iterate(problem, "malitsky-tam", step=0.5))
    assert_allclose([first.x, first.y], [[0, 0], [0.8, 1.5]])
    result = bs.solve(problem, "malitsky-tam", tol=1e-16)
    assert_allclose([result.y, result.dual], [[0.8, 1.7], [-1.1, 0]], atol=1e-6)
    assert result.trace["resolvent_calls"][-1] == 3 * result.iterations


def test_the_residual_covers_a_resolvent_in_the_middle():
    problem = bs.Inclusion(resolvent_a=[box(0, 0), box(5, 5), box(0, 0)], start=[0.0])
    with pytest.warns(RuntimeWarning, match="infeasible"):
        result = bs.solve(problem, "malitsky-tam")
    first = next(bs.iterate(problem, "malitsky-tam"))
    assert first.x == first.y
    assert result.trace["residual"].min() > 1


def test_with_two_resolvents_the_answer_is_still_the_output_of_a():
    problem = bs.Problem(three_sets(resolvent_a=box(upper=0.5), resolvent_c=l1_penalty(0.1)))
    result = bs.solve(problem, "malitsky-tam", max_iter=3)
    *_, third = islice(bs.iterate(problem, "malitsky-tam"), 3)
    assert_allclose([result.answer, result.y], [third.x] * 2)
    assert not np.allclose(third.x, third.y)


def test_the_point_that_is_reported_is_the_one_that_was_checked():
    _, outcome, details = random_programs.compare(500141, way="sum")  # the last output is still 5% off
    assert outcome == "right", details


def test_a_method_for_three_resolvents_is_refused_four():
    without_b = {"forward": None, "beta": None}
    assert bs.solve(three_sets(**without_b), RYU).status == "converged"
    with pytest.raises(bs.InputError, match="works with 3 resolvents, and the problem has 4"):
        bs.solve(three_sets(resolvent_a=[box(0, 1)] * 3, **without_b), RYU)
    assert "never evaluates B" in unmet_need(RYU, parts_of(three_sets()))
    with pytest.raises(bs.InputError, match="cannot be combined with `linear`"):
        replace(RYU, linear=True)


def test_a_summand_that_overwrites_its_argument_does_no_harm():
    def in_place(v, step):
        return np.minimum(v, [9, 2], out=v)

    problem = three_sets(resolvent_a=[in_place, halfspace(-np.ones(2), at_least=-2.5)])
    ours, safe = (
        [p.y for p in islice(bs.iterate(each, "malitsky-tam"), 30)] for each in (problem, three_sets())
    )
    assert_allclose(ours, safe)


def test_a_method_with_many_resolvents_prefers_a_sum():
    forms = [bs.Form(three_sets(resolvent_a=box(0, 1))), bs.Form(three_sets())]
    assert [forms.index(suited_form(find_method(name), forms)) for name in ("dys", "malitsky-tam")] == [0, 1]


def nearest_in_three_sets():
    return bs.Problem(three_sets(), objective=lambda v: np.sum((v - TARGET) ** 2) / 2, optimum=0.865)


def test_a_benchmark_finds_out_a_fixed_point_that_is_no_solution():
    def too_weak(problem, state, step, relax):
        weakened = bs.core.inclusion.altered(problem, forward=lambda v: problem.forward(v) + 2)
        return find_method("malitsky-tam").advance(weakened, state, step, relax)

    wrong = replace(find_method("malitsky-tam"), name="wrong", advance=too_weak, proven=False)
    with pytest.warns(RuntimeWarning, match="point that is no solution"):
        study = bs.run(
            nearest_in_three_sets(),
            methods=["malitsky-tam", wrong],
            protocol="paper",
            repeats=1,
            max_iter=2000,
        )
    assert study.summary["status"].tolist() == ["converged", "stalled"]


def test_tuning_stays_inside_what_is_known_for_this_d_and_these_resolvents():
    problem = bs.Problem(turning(), objective=lambda v: np.sum((v - ZERO_OF_B_PLUS_D) ** 2), optimum=0)
    options = {"protocol": "fair", "repeats": 1}
    with pytest.warns(RuntimeWarning, match="dys needs a cocoercive B"):
        rows = bs.run(problem, methods=["fbhf", "frdr", "dys"], max_iter=500, **options).summary.set_index(
            "method"
        )
    assert rows["status"][["fbhf", "frdr"]].tolist() == ["converged"] * 2
    assert rows["step"]["fbhf"] < 4 / (1 + np.sqrt(65))
    assert rows["forward_d_calls"]["fbhf"] == 2 * rows["forward_calls"]["fbhf"]

    with pytest.warns(RuntimeWarning, match="has a numerical certificate"):
        study = bs.run(nearest_in_three_sets(), methods=["malitsky-tam"], step="certified", **options)
    (row,) = study.summary.itertuples()
    assert (row.status, row.certified) == ("converged", True)
    assert row.step == pytest.approx(1.66, abs=0.02)


def test_a_start_that_costs_more_than_a_budget_does_not_hang():
    def start(problem):
        return (problem.start + sum(0 * problem.forward(problem.start + k) for k in range(300)),)

    method = replace(find_method("dys"), name="costly", start=start, proven=False)
    study = bs.run(nearest_in_three_sets(), methods=[method], protocol="fair", step="1beta", repeats=1)
    assert study.summary["forward_calls"][0] > 300


def test_a_method_that_keeps_values_of_b_between_runs_does_not_repeat_itself():
    kept = {}

    def advance(problem, state, step, relax):
        (z,) = state
        if z.tobytes() not in kept:
            kept[z.tobytes()] = problem.forward(z)
        y = problem.resolvent_a(problem.resolvent_c(z - step * kept[z.tobytes()], step), step)
        return z, y, (y,)

    assert "counts" in repeatability_fault(replace(find_method("dys"), advance=advance), 1)
