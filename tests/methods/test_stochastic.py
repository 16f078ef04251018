"""Steps that name `iteration` or `rng`, estimates of B, and the check that a method repeats itself."""

import copy
from dataclasses import replace
from functools import partial
from itertools import count, islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import BUNDLED

import benchsplit as bs
from benchsplit.core.checks.oracles import examine
from benchsplit.core.checks.repeatability import repeatability_fault
from benchsplit.core.loop import Limits, benchmark_loop
from benchsplit.core.steps import proven_step, step_for
from benchsplit.core.trace import Meter, Trace
from benchsplit.methods import ESTIMATORS, find_method, wrapped
from benchsplit.methods.wrappers import estimators

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(0)
DESIGN, TARGET = RNG.standard_normal((120, 5)), RNG.standard_normal(120)


def regression(blocks=12, design=DESIGN, **changes):
    def gradient_of(rows, values):
        return lambda x: (rows @ x - values) @ rows / len(rows)

    parts = {
        "resolvent_a": bs.operators.l1_penalty(0.02),
        "resolvent_c": bs.operators.box(-0.1, 0.1),
        "forward": gradient_of(design, TARGET),
        "beta": 120 / np.linalg.norm(design, 2) ** 2,
        "terms": list(map(gradient_of, np.split(design, blocks), np.split(TARGET, blocks))),
        "term_beta": min(len(rows) / np.linalg.norm(rows, 2) ** 2 for rows in np.split(design, blocks)),
        "start": np.zeros(5),
        "convex": True,
    }
    return bs.Inclusion(**parts | changes)


PROBLEM = regression()
SOLUTION = bs.solve(PROBLEM, "dys", tol=1e-24).y


def ys(problem, method, *arguments, length=30, **options):
    return np.array([point.y for point in islice(bs.iterate(problem, method, *arguments, **options), length)])


def method_of(advance, start=lambda problem: (problem.start,), **options):
    return bs.Method("mine", start, advance, bound=lambda relax: 2, **options)


def scaled_step(problem, state, step, share):
    x = problem.resolvent_c(state[0], step)
    y = problem.resolvent_a(2 * x - state[0] - step * problem.forward(x), step)
    return x, y, (state[0] + share * (y - x),)


def test_a_step_that_names_iteration_gets_one_two_three_in_every_run():
    seen = []

    def advance(problem, state, step, relax, gain, iteration):
        seen.append(iteration)
        return scaled_step(problem, state, step, gain)

    method = method_of(advance, parameters={"gain": 1})
    for runner in (method, method, wrapped(method, "+saga")):
        points = bs.iterate(PROBLEM, runner)
        seen.clear()
        list(islice(points, 3))
        assert seen == [1, 2, 3]


def test_a_parameter_named_iteration_stays_a_parameter():
    method = method_of(
        lambda p, s, step, relax, iteration: scaled_step(p, s, step, iteration), parameters={"iteration": 1}
    )
    assert_allclose(ys(PROBLEM, method), ys(PROBLEM, "dys"))


def test_a_value_that_the_author_bound_to_either_name_is_kept():
    def advance(problem, state, step, relax, rng, iteration=5):
        assert (rng, iteration) == (own, 5)
        return scaled_step(problem, state, step, 1)

    own = np.random.RandomState(0)
    assert_allclose(ys(PROBLEM, method_of(partial(advance, rng=own))), ys(PROBLEM, "dys"))


RANDOM = method_of(
    lambda problem, state, step, relax, *, rng: scaled_step(problem, state, step, rng.random())
)


@pytest.mark.parametrize("method", [RANDOM, wrapped(RANDOM, "+svrg"), "wxc+saga"], ids=range(3))
def test_the_seed_alone_decides_the_random_numbers(method):
    first, again, other = (ys(PROBLEM, method, seed=seed) for seed in (4, 4, 5))
    assert first.tolist() == again.tolist() != other.tolist()
    assert bs.solve(PROBLEM, method, max_iter=30, tol=1e-300, seed=4).y.tolist() == first[-1].tolist()


def test_a_runs_numbers_are_not_those_of_a_problem_with_the_same_seed():
    drawn = []
    ys(
        PROBLEM,
        method_of(lambda p, s, step, relax, rng: drawn.append(rng.random()) or scaled_step(p, s, step, 1)),
    )
    assert np.random.default_rng(0).random() not in drawn


class Scripted:
    """Stands for a generator, and picks these of twelve terms."""

    def __init__(self, *draws):
        self.draws = list(draws)

    def random(self):
        return (self.draws.pop(0) + 0.5) / 12


@pytest.mark.parametrize("kind", [estimators.Sgd, estimators.Svrg, estimators.Saga])
def test_an_estimate_is_unbiased_whatever_it_remembers(kind):
    estimator, rng = kind(), np.random.default_rng(1)
    for x in rng.standard_normal((6, 5)):
        every_draw = [
            copy.deepcopy(estimator)(PROBLEM.forward, PROBLEM.terms, Scripted(first, second), x)
            for first in range(12)
            for second in range(12)
        ]
        assert_allclose(np.mean(every_draw, axis=0), PROBLEM.forward(x), atol=1e-13)
        estimator(PROBLEM.forward, PROBLEM.terms, rng, x)
    assert np.ptp(every_draw, axis=0).min() > 0.1


@pytest.mark.parametrize("suffix", ESTIMATORS)
@pytest.mark.parametrize("name", [name for name, method in BUNDLED.items() if method.fixed_step])
def test_with_one_term_an_estimator_is_the_plain_method(name, suffix):
    problem = regression(1, resolvent_c=None) if "fista" in name or name == "fbhf" else regression(1)
    assert_allclose(ys(problem, name + suffix, 0.02), ys(problem, name, 0.02), atol=1e-13)


@pytest.mark.parametrize("suffix", ["+svrg", "+saga"])
@pytest.mark.parametrize("name", ["dys", "wxc", "bfrb", "pd3o"])
def test_reducing_the_variance_reaches_the_solution(name, suffix):
    result = bs.solve(PROBLEM, name + suffix, tol=1e-18)
    assert result.status == "converged"
    assert_allclose(result.y, SOLUTION, atol=1e-7)


def test_saga_is_not_spoilt_by_a_term_that_returns_its_input_to_a_step_that_works_in_place():
    def advance(problem, state, step, relax):
        (x,) = state
        before = x.copy()
        x -= step * problem.forward(x)
        return before, x.copy(), (x,)

    problem = bs.Inclusion(terms=[lambda v: v, lambda v: v - 2], term_beta=1, start=[5.0])
    assert_allclose(bs.solve(problem, wrapped(method_of(advance), "+saga"), tol=1e-20).y, 1)


@pytest.mark.parametrize("name", ["dys", "wxc"])
def test_sgd_ends_at_its_floor_of_noise_which_falls_with_the_step(name):
    errors = []
    for step in (0.1, 0.01):
        result = bs.solve(PROBLEM, f"{name}+sgd", step, max_iter=100_000)
        assert (result.status, "floor of noise" in result.message) == ("stalled", True)
        assert result.iterations < 20_000
        errors.append(np.linalg.norm(result.y - SOLUTION))
    assert 1e-3 < errors[1] < errors[0]


@pytest.mark.parametrize("method", ["dys+sgd", "dys+saga"])
def test_slow_progress_is_no_floor(method):
    slow = regression(design=DESIGN * [1, 1, 1, 0.02, 0.02], resolvent_a=None, resolvent_c=None)
    assert bs.solve(slow, method, max_iter=8200).status == "max_iter"


@pytest.mark.parametrize("suffix", ["", *ESTIMATORS])
def test_passes_count_each_term_as_a_share(suffix):
    calls = {"whole": 0, "terms": 0}

    def counting(kind, oracle):
        return lambda x: calls.update({kind: calls[kind] + 1}) or oracle(x)

    problem = regression(
        forward=counting("whole", PROBLEM.forward), terms=[counting("terms", term) for term in PROBLEM.terms]
    )
    calls.update(whole=0, terms=0)
    trace = bs.solve(problem, "bfrb" + suffix, max_iter=25).trace
    assert trace["passes"][-1] == pytest.approx(calls["whole"] + calls["terms"] / 12)
    assert trace["forward_calls"][-1] == calls["whole"]
    assert (calls["terms"] > 0) == bool(suffix)


def test_the_gap_is_measured_once_a_pass_and_pausing_changes_nothing():
    def measured(budgets):
        sizes = []

        def measure(points):
            sizes.append(len(points))
            return {"gap": np.linalg.norm(points - SOLUTION, axis=1)}

        trace = Trace(Meter(lambda x, y: y, measure, target=1e-4))
        loop = benchmark_loop(PROBLEM, find_method("dys+saga"), 0.1, 1.0, Limits(10_000), trace, draw=3)
        assert [loop.run(budget) for budget in budgets][-1] == "converged"
        assert sum(sizes) <= loop.spent.cost + 1
        return trace.columns()["iteration"].tolist()

    iterations = measured([np.inf])
    assert iterations == measured([2.3, 7.5, np.inf]) == [1, *range(12, iterations[-1] + 1, 12)]


def test_the_default_step_is_a_third_of_term_beta_and_no_proof_is_claimed():
    for rule in ("auto", "max"):
        assert step_for(rule, find_method("wxc+saga"), 4 / 3, PROBLEM) == pytest.approx(PROBLEM.term_beta / 3)
    assert step_for("auto", find_method("brfb+saga"), 1, PROBLEM) == pytest.approx(0.999 * PROBLEM.beta / 22)
    assert proven_step(find_method("dys+saga"), 1, PROBLEM) == 0 < proven_step(find_method("dys"), 1, PROBLEM)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"terms": PROBLEM.terms[1:]}, "mean of `terms` is not B.*counts equally"),
        ({"terms": [lambda x, term=term: term(x) / 12 for term in PROBLEM.terms]}, "multiply each by 12"),
        ({"terms": [lambda x: x + PROBLEM.forward(x)]}, "mean of `terms` is not B"),
        ({"terms": [PROBLEM.forward, np.diff]}, r"`terms\[1\]` returned shape \(4,\)"),
        ({"terms": []}, "one or more functions"),
        ({"terms": PROBLEM.forward}, "one or more functions"),
        ({"terms": DESIGN}, "one or more functions"),
        ({"term_beta": None}, "need `term_beta`"),
        ({"term_beta": -1}, "term_beta must be a positive"),
        ({"terms": None}, "which are missing"),
        ({"convex": "yes"}, "True or False"),
    ],
)
def test_bad_terms_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        regression(**changes)


def test_a_term_beta_that_is_too_large_draws_a_warning():
    assert examine(PROBLEM).warnings == []
    (warning,) = examine(regression(term_beta=PROBLEM.beta)).warnings
    assert "allows `term_beta` ≤" in warning


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("dys+saga", "dys.saga needs B as a mean of terms, and the problem has no `terms`"),
        ("dys+saga+anderson", "changes the map at random. Choose one of .saga and .anderson"),
        ("dys+halpern+sgd", "changes the map at random"),
        ("dys+saga+svrg", "only one estimator"),
        ("dys+anderson+halpern", "the first accelerator changes the map"),
        ("dys-adaptive+saga", "needs a fixed-step method"),
        ("fista+anderson", "takes `iteration`"),
        ("fista-restart+halpern", "holds only points"),
        ("dys+sage", r"Did you mean 'dys\+saga'"),
    ],
)
def test_a_suffix_that_makes_no_sense_is_refused_before_any_run(method, cause):
    with pytest.raises(ValueError, match=cause):
        bs.iterate(regression(terms=None, term_beta=None), method)


@pytest.mark.parametrize("seed", [-1, 0.5, "1", True])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(ValueError, match="seed must be a whole number"):
        bs.solve(PROBLEM, "dys+saga", seed=seed)


@pytest.mark.parametrize(
    "name", [*BUNDLED, "wxc+anderson", "dys+halpern", "frdr+sgd", "pd3o+svrg", "wxc+saga"]
)
def test_the_bundled_methods_repeat_themselves(name):
    assert repeatability_fault(find_method(name), 1.0) is None


@pytest.mark.parametrize("suffix", ["", "+anderson"])
@pytest.mark.parametrize("habit", ["counts", "has counted for long", "counts from its start", "draws"])
def test_a_method_that_remembers_or_draws_by_itself_is_found_out(habit, suffix):
    counter, rng = [count(10**6 if "long" in habit else 1)], np.random.default_rng(0)

    def start(problem):
        if "start" in habit:
            counter[0] = count(1)
        return (problem.start,)

    def advance(problem, state, step, relax):
        k = next(counter[0])
        return scaled_step(problem, state, step, rng.random() if habit == "draws" else k / (k + 3))

    method = wrapped(method_of(advance, start), suffix)
    assert "named `iteration` or `rng`" in repeatability_fault(method, 1.0)
    assert repeatability_fault(replace(method, start=lambda problem: 1 / 0), 1.0) is None
