"""The search for a solver's best case, with made-up solvers whose gaps are known in advance."""

import json
import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import benchsplit as bs
from benchsplit.core.errors import InputError
from benchsplit.core.listener import Listener
from benchsplit.problems.gap import GapMeter, meter_of
from benchsplit.solvers import registry
from benchsplit.solvers.best_case import best_case, time_again, warm_up, why_not

TARGET = 1e-3
NEAR, FAR = np.array([TARGET / 2]), np.array([1.0])


class Warnings(Listener):
    def __init__(self):
        self.heard = []

    def warn(self, text):
        self.heard.append(text)


@pytest.fixture(autouse=True)
def _no_solvers_are_left(monkeypatch):
    # These solvers use no pool, so other tests' threads need not cost each a new interpreter.
    monkeypatch.setattr("benchsplit.solvers.child._has_native_threads", lambda: False)
    yield
    registry.SOLVERS.users.clear()


@pytest.fixture
def _little_grace(monkeypatch):
    monkeypatch.setattr("benchsplit.solvers.child._GRACE_S", 0.02)


@pytest.fixture
def _never_killed(monkeypatch):
    """For solvers that stop themselves, whose late reply must arrive even on a busy machine."""
    monkeypatch.setattr("benchsplit.solvers.child._GRACE_S", 60)


def problem_of(**options):
    """The gap of a point is its distance from 0."""
    inclusion = bs.Inclusion(start=np.ones(1))
    return bs.Problem(inclusion, objective=lambda x: 1 + abs(x[0]), models={"toy": lambda: None}, **options)


def search(solve, limit=20, listener=None, carried=None, **options):
    registry.SOLVERS.users.clear()
    bs.register_solver("mine", solve, **{"model": "toy", **options})
    carried = json.loads(json.dumps(carried))
    return best_case("mine", meter_of(problem_of(), 1.0), TARGET, limit, listener or Listener(), carried)


def work_for(seconds):
    """A solver that slept would be taken for one that waits for lost threads."""
    end = time.perf_counter() + seconds
    while time.perf_counter() < end:
        pass


def iterate(k):
    """It dips at 8, 9 and 30 to 40, and stays from 57."""
    return NEAR * (1 + 1 / k) / 2 if k in (8, 9) or 30 <= k <= 40 or k >= 57 else FAR + 1 / k


def test_a_watched_solver_reaches_the_target_where_its_gap_stays():
    def solve(model, watch):
        for k in range(1, 10**9):
            watch(iterate(k))

    best = search(solve)
    assert (best.status, best.iterations, best.first_arrival) == ("converged", 57, 8)
    assert best.answer == iterate(57)


def test_a_capped_solver_is_not_credited_with_a_dip():
    best = search(lambda model, max_iter: iterate(max_iter))
    assert (best.status, best.iterations) == ("converged", 57)
    assert best.answer == iterate(57)


@pytest.mark.parametrize("needed", [1, 2, 3, 16, 17, 100])
def test_the_fewest_iterations_are_found(needed):
    assert search(lambda model, tol, max_iter: NEAR if max_iter >= needed else FAR).iterations == needed


@pytest.mark.parametrize("needed", [1000, 54321])
def test_many_iterations_are_found_to_one_part_in_64(needed):
    best = search(lambda model, max_iter: NEAR if max_iter >= needed else FAR + 1 / max_iter)
    assert needed <= best.iterations <= needed * 65 / 64


def test_an_iterate_that_stands_still_for_a_while_is_waited_for():
    assert search(lambda model, max_iter: NEAR if max_iter >= 1000 else FAR).status == "converged"


def falling(rate):
    return lambda model, max_iter, pace=1: np.array([10 ** (-rate * pace * max_iter)])


@pytest.mark.parametrize("guess", [None, 1, 20, 35, 36, 90, 5000])
def test_the_guess_does_not_change_the_fewest_iterations(guess):
    carried = search(falling(0.085)).carry | {"controls": {"max_iter": guess}}
    assert search(falling(0.085), carried=carried).iterations == math.ceil(3 / 0.085)


@pytest.mark.parametrize("guess", [1.0, 3e-2, 3e-4, 1e-4, 1e-12])
def test_the_guess_does_not_change_the_loosest_tolerance(guess):
    def solve(model, tol):
        return np.array([2 * tol])

    carried = search(solve).carry | {"controls": {"tol": guess}}
    assert search(solve, carried=carried).setting["tol"] == 3e-4


@pytest.mark.parametrize(("rate", "fewest", "solves"), [(0.4, 8, 3), (0.35, 9, 4), (0.45, 7, 3)])
def test_a_costly_solver_is_solved_few_times_on_the_next_instance(rate, fewest, solves, monkeypatch):
    monkeypatch.setattr("benchsplit.solvers.search._COSTLY_S", 0)
    best = search(falling(rate), carried=search(falling(0.4)).carry)
    assert (best.iterations, best.trials) == (fewest, solves)


def test_a_costly_solver_is_stopped_within_a_tenth_of_its_fewest_iterations(monkeypatch):
    monkeypatch.setattr("benchsplit.solvers.search._COSTLY_S", 0)
    carried = search(falling(0.01)).carry
    for rate, most_solves in {0.002: 10, 0.008: 6, 0.011: 6, 0.03: 10}.items():  # a far guess costs more
        best = search(falling(rate), carried=carried)
        assert 3 / rate <= best.iterations <= 3 / rate / 0.9
        assert best.trials <= most_solves


@pytest.mark.parametrize(
    ("paces", "chosen", "solved"),
    [([0, 1, 2], 1, True), ([1, 0], 1, True), ([2, 0], 0, False), ([0, 0, 0, 2], 2, True)],
    ids=["it is there", "it has moved", "another is in its place", "there is no telling"],
)
def test_only_the_variant_that_won_is_run_on_the_next_instance(paces, chosen, solved):
    tuned = search(falling(1), variants=[{"pace": 0}, {"pace": 1}])
    best = search(falling(1), carried=tuned.carry, variants=[{"pace": pace} for pace in paces])
    assert (best.setting["pace"], best.status == "converged") == (chosen, solved)


def test_a_hopeless_solver_is_stopped_early_on_the_next_instance_and_a_near_miss_is_not():
    def stuck_at(point):
        return lambda model, tol: point if tol == 1 else work_for(600)

    assert not search(stuck_at(4 * NEAR), 0.05).carry["hopeless"]
    carried = search(stuck_at(FAR), 0.05).carry
    best = search(lambda model, tol: work_for(600), 0.05, carried=carried)
    assert (best.status, best.time_s) == ("time_limit", pytest.approx(0.01))
    assert "stopped early, after 0.01 s" in best.message
    easier = search(lambda model, tol: NEAR, carried=carried)
    assert (easier.status, easier.message) == ("converged", None)


@pytest.mark.usefixtures("_little_grace")
def test_a_carried_tolerance_that_is_too_slow_here_gives_way_to_a_looser_one():
    carried = search(lambda model, tol: np.array([2 * tol])).carry
    best = search(lambda model, tol: NEAR if tol > 0.01 else work_for(600), 0.3, carried=carried)
    assert (best.status, best.setting["tol"]) == ("converged", 1)


def test_a_tolerance_that_changes_nothing_is_not_tried_at_every_size():
    assert search(lambda model, tol: FAR).trials == 4  # 1, 1 again, 0.1 and the tightest


def test_a_solver_that_starts_from_its_last_point_gains_nothing_by_it():
    def solve(point, max_iter):
        point *= 0.9**max_iter
        return point

    listener, fewest = Warnings(), math.ceil(math.log(TARGET, 0.9))
    tuned = search(solve, listener=listener, prepare=lambda model: np.ones(1))
    assert tuned.iterations == fewest
    assert ["called again" in text for text in listener.heard] == [True]
    assert search(solve, carried=tuned.carry, prepare=lambda model: np.ones(1)).iterations == fewest


def test_a_watched_variant_does_not_start_where_another_ended():
    def solve(point, watch, way):
        while True:
            point *= 0.9
            watch(point)

    best = search(solve, prepare=lambda model: np.ones(1), variants=[{"way": way} for way in range(4)])
    assert best.iterations == math.ceil(math.log(TARGET, 0.9))


def test_the_loosest_tolerance_is_found_and_a_lucky_one_is_passed_over():
    best = search(lambda model, tol: NEAR if tol == 0.1 else np.array([2 * tol]))
    assert (best.status, best.setting, best.iterations) == ("converged", {"model": "toy", "tol": 3e-4}, None)


def test_a_solver_that_ends_within_the_target_has_reached_it():
    best = search(lambda model, watch: [watch(point) for point in (FAR, FAR, NEAR, NEAR)])
    assert (best.status, best.iterations) == ("converged", 3)


@pytest.mark.parametrize(
    "solve",
    [
        lambda model: FAR,
        lambda model: FAR * math.nan,
        lambda model, tol: FAR,
        lambda model, max_iter: FAR,
        lambda model, max_iter: NEAR if max_iter == 4 else FAR,
        lambda model, watch: [watch(point) for point in (FAR, NEAR, FAR)],
        lambda model, watch: [watch(point) for point in (NEAR, FAR * math.inf, NEAR)],
    ],
)
def test_a_solver_that_ends_elsewhere_has_not(solve):
    best = search(solve)
    assert best.status == "max_iter"
    assert not abs(best.answer[0]) <= TARGET


def test_the_setting_reproduces_the_best_case():
    calls = []

    def solve(model, watch, needed):
        for k in range(1, 100):
            calls.append(k)
            watch(NEAR if k >= needed else FAR)

    best = search(solve, variants=[{"needed": 12}, {"needed": 10**8}])
    assert (best.status, best.setting["needed"]) == ("converged", 12)
    assert time_again("mine", problem_of(), json.loads(json.dumps(best.setting))) > 0
    assert calls[-12:] == list(range(1, 13))


def test_a_variant_that_is_slow_to_measure_leaves_the_others_their_turn(monkeypatch):
    def solve(model, watch, point):
        while True:
            watch([point])

    def objective(x):
        work_for(0.01 * (x[0] > TARGET))
        return 1 + abs(x[0])

    monkeypatch.setattr("benchsplit.solvers.contest._BUDGET_IN_LIMITS", 0)
    monkeypatch.setattr("benchsplit.solvers.contest._LEAST_BUDGET_S", 1)
    bs.register_solver("mine", solve, model="toy", variants=[{"point": 1}, {"point": 0}])
    best = best_case(
        "mine", GapMeter(replace(problem_of(), objective=objective), 1.0), TARGET, 20, Listener()
    )
    assert (best.status, best.setting["point"]) == ("converged", 0)


def test_a_variant_that_fails_or_hangs_leaves_the_others_their_turn():
    def solve(model, fate):
        work_for(600 * (fate == "hangs"))
        return NEAR if fate == "works" else {}[fate]

    listener = Warnings()
    best = search(solve, 0.6, listener, variants=[{"fate": fate} for fate in ("hangs", "fails", "works")])
    assert (best.status, best.setting["fate"]) == ("converged", "works")
    assert ["KeyError" in text for text in listener.heard] == [True]


@pytest.mark.parametrize(
    "solve",
    [
        lambda model: work_for(600),
        lambda model, tol: work_for(600),
        lambda model, max_iter: work_for(600),
        lambda model, watch: work_for(600),
    ],
)
@pytest.mark.usefixtures("_little_grace")
def test_the_time_limit_binds_and_leaves_no_process(solve, monkeypatch):
    monkeypatch.setattr("benchsplit.solvers.contest._LEAST_BUDGET_S", 0)
    before = set(psutil.Process().children())
    best = search(solve, 0.02)
    assert (best.status, best.answer, best.iterations, best.time_s) == ("time_limit", None, None, 0.02)
    assert set(psutil.Process().children()) <= before


@pytest.mark.usefixtures("_little_grace")
def test_a_solver_that_never_answers_is_charged_the_whole_limit_and_not_its_first_share():
    best = search(lambda model, way: work_for(600), 0.02, variants=[{"way": 1}, {"way": 2}])
    assert (best.status, best.time_s) == ("time_limit", 0.02)


def test_reaching_the_target_after_the_limit_does_not_count():
    def solve(model, watch):
        watch(FAR)
        work_for(0.3)
        for _ in range(50):
            watch(NEAR)

    assert search(solve, 0.25).status == "time_limit"


@pytest.mark.parametrize(
    ("solve", "options", "error", "words"),
    [
        (lambda model: os._exit(3), {}, RuntimeError, "died .exit status 3"),
        (lambda model: sys.exit("no licence"), {}, RuntimeError, "no licence"),
        (lambda model: 1 / 0, {}, ZeroDivisionError, "division"),
        (lambda model: None, {}, InputError, "gave NoneType in place of an array"),
        (lambda model: np.ones(3), {}, InputError, r"shape \(3,\), and the problem needs \(1,\)"),
        (lambda model, watch: NEAR, {}, InputError, "never called it"),
        (lambda model, v: NEAR, {"variants": [{"v": object()}]}, InputError, "list of dicts"),
        (lambda model, tol: NEAR, {"variants": [{"tol": 1}]}, InputError, "other names"),
        (lambda model: NEAR, {"model": "conic"}, InputError, "needs the model 'conic'"),
        (lambda model: NEAR, {"package": "no_such_solver"}, InputError, "no_such_solver is not installed"),
        (lambda model: NEAR, {"model": None}, InputError, "name of a model"),
    ],
)
def test_faults_are_named(solve, options, error, words):
    with pytest.raises(error, match=words):
        search(solve, **options)


@pytest.mark.parametrize(
    ("threaded", "expected", "forked"), [(False, 1, True), (True, 2, True), (True, 2, False)]
)
def test_a_solver_has_the_methods_threads(threaded, expected, forked, monkeypatch):
    monkeypatch.setattr("benchsplit.solvers.child._has_native_threads", lambda: not forked)

    def solve(model, threads):
        pools = [pool for pool in threadpool_info() if pool.get("threading_layer") != "disabled"]
        return NEAR if {threads, *(pool["num_threads"] for pool in pools)} == {expected} else FAR

    bs.register_solver("mine", solve, model="toy")
    with threadpool_limits(2):
        best = best_case("mine", meter_of(problem_of(threaded=threaded), 1.0), TARGET, 20, Listener())
    assert best.status == "converged"


@pytest.mark.parametrize(("variable", "expected"), [("", 6), ("2", 2)])
@pytest.mark.parametrize("unlimited", ["no BLAS is seen", "Accelerate is beside one that is seen"])
def test_a_solver_has_all_the_threads_where_the_methods_cannot_be_limited(
    unlimited, variable, expected, monkeypatch
):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 6)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", variable)
    if unlimited == "no BLAS is seen":
        nothing = ThreadpoolController().select(user_api="none")
        monkeypatch.setattr("benchsplit.solvers.threads.ThreadpoolController", lambda: nothing)
    else:
        monkeypatch.setattr(
            np, "show_config", lambda mode: {"Build Dependencies": {"blas": {"name": "accelerate"}}}
        )
    assert search(lambda model, threads: NEAR if threads == expected else FAR).status == "converged"


def test_a_solver_is_told_its_time_limit_unless_it_has_one_of_its_own():
    def answer_if(is_right):
        return NEAR if is_right else FAR

    assert search(lambda model, time_limit: answer_if(time_limit == 20)).status == "converged"
    assert search(lambda model, time_limit=7: answer_if(time_limit == 7)).status == "converged"
    own = search(lambda model, time_limit: answer_if(time_limit == 3), variants=[{"time_limit": 3}])
    assert own.status == "converged"


@pytest.mark.parametrize(("late_point", "gap"), [(4 * NEAR, 2e-3), (NEAR, 1), (None, 1)])
@pytest.mark.usefixtures("_never_killed")
def test_a_point_that_comes_after_the_limit_is_shown_only_if_it_misses_the_target(late_point, gap):
    def solve(model, max_iter, time_limit):
        if max_iter == 1:
            return FAR
        work_for(time_limit + 0.001)
        return late_point

    best = search(solve, 0.1)
    assert (best.status, best.answer[0]) == ("time_limit", gap)


@pytest.mark.usefixtures("_never_killed")
@pytest.mark.parametrize("winner", [1, 2, 4])
def test_every_variant_gets_the_whole_limit_however_far_off_it_was_at_first(winner, monkeypatch):
    def solve(model, time_limit, distance):
        if time_limit == 0.1 and distance == winner:
            return NEAR
        work_for(time_limit + 0.001)
        return distance * FAR

    monkeypatch.setattr("benchsplit.solvers.contest._BUDGET_IN_LIMITS", 0)
    monkeypatch.setattr("benchsplit.solvers.contest._LEAST_BUDGET_S", 0)
    best = search(solve, 0.1, variants=[{"distance": distance} for distance in (4, 3, 2, 1)])
    assert (best.status, best.setting["distance"]) == ("converged", winner)


@pytest.mark.usefixtures("_never_killed")
def test_a_warning_says_when_watched_variants_have_used_up_their_budget(monkeypatch):
    def solve(model, watch, distance):
        while True:
            work_for(0.005)
            watch(distance * FAR)

    monkeypatch.setattr("benchsplit.solvers.contest._BUDGET_IN_LIMITS", 3)
    monkeypatch.setattr("benchsplit.solvers.contest._LEAST_BUDGET_S", 0)
    warnings = Warnings()
    best = search(solve, 0.1, warnings, variants=[{"distance": distance} for distance in (4, 3, 2, 1)])
    assert best.status == "time_limit"
    assert "may be better than it appears" in warnings.heard[0]


@pytest.mark.usefixtures("_never_killed")
def test_a_limit_between_a_miss_and_a_time_out_is_found():
    def solve(model, max_iter, time_limit):
        work_for((time_limit + 0.001) * (max_iter > 11))
        return NEAR if max_iter >= 10 else FAR + 1 / max_iter

    best = search(solve, 0.1)
    assert (best.status, best.iterations) == ("converged", 10)


@pytest.mark.parametrize("seed", range(10))
def test_the_search_agrees_with_trying_every_limit(seed):
    rng = np.random.default_rng(seed)
    gaps = np.cumprod(rng.uniform(rng.uniform(0.3, 0.9), 1, 2000))
    carried = search(lambda model, max_iter: NEAR).carry | {
        "controls": {"max_iter": int(rng.integers(1, 300))}
    }
    best = search(lambda model, max_iter: gaps[[max_iter - 1]], carried=carried)
    fewest = 1 + np.argmax(gaps <= TARGET)
    assert fewest <= best.iterations <= fewest + (best.iterations // 64 if fewest >= 127 else 0)


def test_warming_up_takes_the_shortest_solve():
    calls = []
    bs.register_solver("capped", lambda model, tol, max_iter: calls.append(max_iter), model="toy")
    bs.register_solver("loose", lambda model, tol: calls.append(tol), model="toy")
    warm_up("capped", problem_of(), {"model": "toy", "tol": 1e-12, "max_iter": 500})
    warm_up("loose", problem_of(), {"model": "toy", "tol": 1e-6})
    assert calls == [1, 1]


def test_a_users_name_wins_over_a_bundled_one_and_is_taken_once():
    assert "'quadratic'" in why_not("piqp", problem_of())
    bs.register_solver("piqp", lambda model: NEAR, model="toy", package="numpy.linalg")
    assert why_not("piqp", problem_of()) is None
    assert registry.solver_version("piqp") == f"numpy {np.__version__}"
    assert registry.SOLVERS.names() == ["piqp", "clarabel", "sklearn", "copt", "osqp", "scs", "highs"]
    with pytest.raises(InputError, match="already registered"):
        bs.register_solver("piqp", lambda model: NEAR, model="toy")


def test_a_solver_may_decline_a_model_with_its_reason():
    def variants(model):
        raise NotImplementedError("it is too large")

    bs.register_solver("mine", lambda model: NEAR, model="toy", variants=variants)
    assert why_not("mine", problem_of()) == "it is too large"


def test_the_registry_is_light():
    code = "import sys, benchsplit.solvers.registry; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(bs.__file__).parent.parent)
