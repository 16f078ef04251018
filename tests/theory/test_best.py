"""Choosing values by their guarantee, against optima that are known in closed form."""

import math
import re
import shlex
from dataclasses import replace

import pytest
from support import BUNDLED, said, write
from theory.classics import CLASSICS

import benchsplit as bs
from benchsplit.theory import questions
from benchsplit.theory.assumptions import GENERAL
from benchsplit.theory.choosing import Family
from benchsplit.theory.search.best import ROUNDING_LOSS, BestSearch, Guarantee, SearchRange
from benchsplit.theory.search.edge import LARGEST_STEP, bisect
from benchsplit.theory.search.program import LyapunovProgram

pytestmark = pytest.mark.usefixtures("no_short_proofs")

UNIT = SearchRange(0, 1, default=0.1)


@pytest.fixture
def one_start(monkeypatch):
    """For a question with one peak. The first tests below cover the climbs from several starts."""
    monkeypatch.setattr("benchsplit.theory.search.best._STARTS", 1)
    monkeypatch.setattr("benchsplit.theory.search.best._MOST_RESTARTS", 1)


def maximised(score, **ranges):
    guarantee = Guarantee(lambda values, level: level <= score(**values), 1e-3, 64)
    return BestSearch(guarantee, ranges, lambda stage, so_far: None).run()


def test_the_search_leaves_the_lower_peak_on_which_the_default_lies():
    found = maximised(lambda a: max(1 - 9 * abs(a - 0.1), 2 - 9 * abs(a - 0.8)), a=UNIT)
    assert found.values == {"a": 0.8}
    assert found.score == pytest.approx(2, rel=1e-3)


def test_the_search_follows_a_sharp_ridge_and_gives_the_same_answer_every_time():
    def ridge(a, b):
        return 2 * math.exp(-((a - 0.3) ** 2) - 2 * abs(math.log(a * b / 3)))

    ranges = {"a": SearchRange(0.01, 1, 0.9, logarithmic=True), "b": SearchRange(1, 100, 1, logarithmic=True)}
    found = maximised(ridge, **ranges)
    assert ridge(**found.values) >= 2 * (1 - 2 * ROUNDING_LOSS)
    assert found == maximised(ridge, **ranges)


def test_values_stay_in_their_ranges_and_are_no_longer_than_they_need_be():
    def score(rises, count, flat, sharp):
        assert 0.25 <= rises <= 0.75
        assert count in range(1, 10)
        return 9 + 9 * rises - abs(count - 6) - 0.01 * (flat - 0.437) ** 2 - 90 * abs(sharp - 0.437)

    ranges = {"rises": SearchRange(0.25, 0.75, 0.9), "count": SearchRange(1, 9, 1, whole=True)}
    found = maximised(score, **ranges, flat=UNIT, sharp=UNIT)
    assert found.values == {"rises": 0.75, "count": 6, "flat": 0, "sharp": 0.437}


def test_a_search_that_finds_nothing_says_so():
    assert maximised(lambda a: 0, a=UNIT) is None


@pytest.mark.parametrize("limit", [45, 1000])
def test_the_search_for_a_step_reaches_its_stated_end(limit):
    passed, _ = bisect(lambda step: step <= limit)
    assert passed == pytest.approx(min(limit, LARGEST_STEP), abs=1e-3)


# Gradient descent with the step scale·γ. At γ = β the best scale is 2/(1 + μ), for the rate (1 − μ)/(1 + μ).
SCALED = """
import benchsplit as bs

def advance(problem, state, step, relax, scale):
    if 0.8 < scale < 1.2:
        raise ZeroDivisionError("a hole in the range")
    (x,) = state
    y = problem.resolvent_a(x - scale * step * problem.forward(x), scale * step)
    return x, y, (y,)

def bound(relax, scale):
    if scale > 2.5:
        raise bs.InputError("scale must be at most 2.5.")
    return 2 / scale

bs.register_method(bs.Method(
    "scaled", lambda problem: (problem.start,), advance, bound=bound, assume="convex",
    parameters={"scale": 0.5}, ranges={"scale": (0.2, 3)},
))
"""


def test_the_best_parameter_is_proved_beside_davis_yin_despite_values_that_fail(cli, one_start):
    question = "scaled", "--plugin", write("scaled.py", SCALED), "--mu", 0.25, "--lipschitz-a", 0
    text = said(cli("prove", *question, "--step", 1, "--param", "scale=best"))
    proved = float(re.search(r"at the linear rate (0\.\d+)", text)[1])
    assert 0.6 <= proved <= 0.601  # the true rate, and the 0.001 that a proof may add
    assert "scale = 1.6," in text
    assert "optimum is local" in text
    assert "certified rate of 0.600" in text  # dys is gradient descent too, at γ = 1.6β
    assert "γ = 1.6β and λ = 1." in text

    command = shlex.split(text[text.index("benchsplit run") : text.index("Report:")])
    assert "scale=1.6" in command
    ran = said(cli(*command[1:], "--n", 20))
    assert ran.count("converged") >= 2


@pytest.mark.parametrize(
    "ask",
    [
        lambda: bs.certify("wxc", relax="best"),
        lambda: bs.certify("wxc", step="best", mu=0.1),
        lambda: questions.is_certified(BUNDLED["wxc"], 0.5, 1.0),
    ],
)
def test_a_fault_of_ours_is_not_mistaken_for_a_missing_certificate(monkeypatch, ask):
    def faulty(program):
        raise IndexError("a fault of ours")

    monkeypatch.setattr(LyapunovProgram, "solve", faulty)
    with pytest.raises(IndexError, match="a fault of ours"):
        ask()


def test_values_at_which_a_plug_in_fails_or_overflows_have_no_certificate():
    def advance(problem, state, step, relax, power):
        return BUNDLED["dys"].advance(problem, state, step, relax * 10.0**power)

    def bound(relax, power):
        return {}["a fault of theirs"] if 1 < power < 2 else 2.0

    method = replace(BUNDLED["dys"], advance=advance, bound=bound, parameters={"power": 0.0}, ranges={})
    family = Family(method, 1.0, GENERAL, {"power": SearchRange(0, 400, default=0)})
    holds = family._step_guarantee().holds
    assert [holds({"power": power}, 1.0) for power in (0.0, 1.5, 200.0, 400.0)] == [True, False, False, False]


def test_the_best_relaxation_of_wxc_has_the_largest_step_of_the_sweep(one_start):
    row = bs.prove("wxc", relax="best", step="best")
    assert (row.relax, row.step, row.chosen, row.chosen_at_end) == (1.1, 0.673, ["relax"], [])
    # The step 2(2 − λ) of Davis–Yin is largest at the lowest λ that is searched.
    assert (row.baseline_relax, row.baseline_step) == (0.1, pytest.approx(3.8, rel=2e-3))


def test_an_optimum_at_the_end_of_a_range_is_pointed_out(cli, one_start):
    text = said(cli("certify", "dys-inertial", "--param", "inertia=best"))
    assert "inertia = 0," in text
    assert "inertia lies at an end of the range" in text


def test_a_search_without_any_certificate_shows_the_defaults_and_does_not_recommend_itself(cli):
    text = said(cli("certify", "dys", "--forward", "lipschitz", "--relax", "best"))
    assert "found no values with a guarantee" in text
    assert "At λ = 1, dys has no certificate" in text
    assert "benchsplit run" not in text


@pytest.mark.parametrize(
    ("method", "arguments", "cause"),
    [
        (BUNDLED["frdr"], {"relax": "best"}, "has no relaxation"),
        (BUNDLED["dys"], {"parameters": {"step": "best"}}, "has no range"),
        (replace(BUNDLED["dys-inertial"], ranges={}), {"parameters": {"inertia": "best"}}, "has no range"),
        (BUNDLED["dys-inertial"], {"relax": "0.5..1", "parameters": {"inertia": "best"}}, "over an interval"),
        (BUNDLED["dys-inertial"], {"relax": "best", "parameters": {"inertia": "x"}}, "inertia"),
        (CLASSICS["dr"], {"relax": "best"}, "no largest step"),
        (BUNDLED["fista"], {"step": "best", "mu": 0.1}, "change with the iteration"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(method, arguments, cause):
    with pytest.raises(bs.InputError, match=cause):
        bs.prove(method, **arguments)
