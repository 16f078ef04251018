"""The `qp` problem: its optimum, its other verdicts, its violation and its step size."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog
from support import SAMPLES, read_csv, said, write

import benchsplit as bs
from benchsplit.datasets.io.source import Source
from benchsplit.problems import qp
from tests.problems.random_programs import KINDS, dataset, matlab, maximised, random_program

INF = np.inf

# Minimise x² + xy + 2y² + 1.5x − 100 with 10x − y ≥ 10, 5 ≤ x + 3y ≤ 7, 0 ≤ x ≤ 50 and y free.
SMALL = """NAME SMALL
ROWS
 N COST
 G R1
 E R2
COLUMNS
 X COST 1.5 R1 10
 X R2 1
 Y R1 -1 R2 3
RHS
 B COST 100
 B R1 10
 B R2 7
RANGES
 RNG R2 -2
BOUNDS
 UP BND X 50
 FR BND Y
QUADOBJ
 X X 2
 X Y 1
 Y Y 4
ENDATA
"""
X, Y = 35 / 31, 40 / 31  # both rows are at their lower bounds
OPTIMUM = X**2 + X * Y + 2 * Y**2 + 1.5 * X - 100


def from_file(path):
    return qp.qp(bs.Dataset(path.name, Source.of_file(path)))


def use_only(monkeypatch, replacement):
    """Send every solve to `replacement(solve, program, **options)`."""
    solve = bs.reference_solution
    monkeypatch.setattr(
        bs, "reference_solution", lambda program, _, **options: replacement(solve, program, **options)
    )


LINEAR = SMALL[: SMALL.index("QUADOBJ")] + "ENDATA\n"
SOLVED = {  # the file, and its optimum in closed form
    "ranges and a constant": (SMALL, OPTIMUM),
    "a maximum": (maximised(SMALL, "OBJSENSE\n    MAX"), -OPTIMUM),
    "a maximum on one line": (maximised(SMALL, "OBJSENSE MAXIMIZE"), -OPTIMUM),
    "a maximum from PuLP": ("*SENSE:Maximize\n" + maximised(SMALL, ""), -OPTIMUM),
    "P = 0": (LINEAR, 1.5 * X - 100),
    "1e10 for no bound": (matlab(q=[-1, -2], A=[[1, 1], [1, -1]], u=[3, 1e10], lb=[0, 0]), -6),
    "no rows": (matlab(P=np.diag([2.0, 4]), q=[-2, 4], lb=[0, 0]), -1),
    "no rows in QPS": ("ROWS\n N C\nCOLUMNS\n X C -2\nQUADOBJ\n X X 2\nENDATA", -1),
    "no rows and P = 0": (matlab(q=[-2, 4], lb=[0, 1], ub=[3, 3]), -2),
    "no constraints": (matlab(P=np.diag([2.0, 4]), q=[-2, 4]), -3),
    "an empty row": (matlab(P=np.eye(2), q=[-2, 4], A=np.zeros((1, 2)), l=-1, u=1), -10),
    "an optimum of 0": (matlab(P=2 * np.eye(2), q=[-2, -2], r=2, A=[[1, 1]], l=2, u=2), 0),
    "no objective": (matlab(q=[0, 0], A=[[1, 2]], l=3, u=3), 0),
    "tiny units": (matlab(P=np.eye(2), q=[0, 0], A=[[1, 1]], l=2e-6), 1e-12),
    "a row in tiny units": (matlab(P=np.eye(2), q=[0, 0], A=[[1e-7, 1e-7]], l=2e-7), 1),
}


@pytest.mark.parametrize("kind", SOLVED)
def test_both_forms_reach_the_optimum(kind):
    content, optimum = SOLVED[kind]
    problem = qp.qp(dataset(content))
    found = problem.optimum()
    assert found.value == pytest.approx(optimum, rel=1e-7, abs=0)
    assert "of a dual bound" in found.source
    assert found.bound == pytest.approx(optimum, rel=1e-7, abs=1e-9 * (optimum == 0))
    for form, method in zip(problem.forms, ["dys", "pd3o"], strict=False):
        result = bs.solve(form.inclusion, method, step=form.step or "auto", tol=1e-26, max_iter=3000)
        scores = problem.measure(form.read(result.x, result.y)[np.newaxis])
        assert form.inclusion.convex
        assert scores["objective"][0] == pytest.approx(optimum, rel=1e-6, abs=1e-9 * (optimum == 0))
        assert scores["violation"][0] < 1e-6


@pytest.mark.parametrize("kind", ["tiny units", "a row in tiny units"])
def test_small_units_hide_no_violation(kind):
    assert qp.qp(dataset(SOLVED[kind][0])).measure(np.zeros((1, 2)))["violation"][0] > 0.1


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("solver", ["piqp", "clarabel", "highs"])
def test_each_solver_agrees_with_the_simplex_method_on_a_badly_scaled_program(seed, solver, monkeypatch):
    rng = np.random.default_rng(seed)
    units = 10.0 ** rng.integers(-3, 4, 8)
    matrix, cost = rng.random((5, 8)) * 10.0 ** rng.integers(-3, 4, (5, 1)) * units, -rng.random(8) * units
    upper = matrix @ (1 / units)
    lower = np.r_[upper[0], upper[1] / 2, [-INF] * 3]
    twin = linprog(cost, np.r_[matrix[1:], -matrix[1:2]], np.r_[upper[1:], -lower[1]], matrix[:1], upper[:1])
    use_only(monkeypatch, lambda solve, program, **options: solve(program, solver, **options))
    found = qp.qp(dataset(matlab(q=cost, A=matrix, l=lower, u=upper, lb=np.zeros(8)), solver)).optimum()
    assert found.value == pytest.approx(twin.fun, rel=1e-7)
    assert found.bound <= twin.fun + 1e-12 * abs(twin.fun)


def test_a_solvers_wrong_answer_is_not_believed_and_nothing_is_estimated(monkeypatch, refusal):
    def feasible_but_not_best(_, program, **options):
        x = np.zeros(program.size)
        x[:2] = [3, 1] / getattr(program, "variable_units", np.ones(2))
        return x, np.zeros(program.matrix.shape[0])

    use_only(monkeypatch, feasible_but_not_best)
    with pytest.raises(TimeoutError, match="neither an accurate solution"):
        qp.qp(dataset(SMALL, "wrong")).optimum()
    assert "is unknown" in refusal("run", "qp", "--dataset", write("wrong.qps", SMALL), "--method", "dys")


@pytest.mark.parametrize("point", [(1e9 + 1, 1e9), (1e15, 1e15)])
def test_a_point_so_far_away_that_rounding_hides_the_objective_is_not_believed(point, monkeypatch):
    """½(x − y)² − (x − y) has the minimum −1/2 all along the line x − y = 1. At x = y it is 0."""

    def far_away(_, program, **options):
        return np.array(point) / getattr(program, "variable_units", 1), np.zeros(program.matrix.shape[0])

    content = matlab(P=[[1, -1], [-1, 1]], q=[-1, 1], A=[[1, 1]], l=0)
    use_only(monkeypatch, far_away)
    with pytest.raises(TimeoutError, match="neither an accurate solution"):
        qp.qp(dataset(content, f"far{point[0]}")).optimum()


def test_an_optimum_of_zero_is_found_where_the_bounds_keep_every_point_far_away():
    content = matlab(P=[[1, -1], [-1, 1]], q=[0, 0], A=[[1, 1]], l=0, lb=[1e6, 1e6], ub=[2e6, 2e6])
    assert qp.qp(dataset(content)).optimum().value == 0


def test_no_solver_starts_after_the_time_limit(monkeypatch):
    use_only(monkeypatch, lambda *_, **options: pytest.fail("a solver was started"))
    with pytest.raises(TimeoutError, match="time limit"):
        qp.qp(dataset(SMALL, "slow")).optimum(time_limit=0)


@pytest.mark.parametrize(("flags", "limit"), [(["--time-limit", 7], 7), ([], 180)])
def test_all_solvers_together_keep_to_the_users_time_limit(flags, limit, monkeypatch, refusal):
    spent = []

    def use_all_the_time(_, program, time_limit, **options):
        spent.append(time_limit)
        return np.full(program.size, np.nan), np.full(program.matrix.shape[0], np.nan)

    use_only(monkeypatch, use_all_the_time)
    monkeypatch.setattr(qp.optimum, "time", SimpleNamespace(monotonic=lambda: sum(spent)))
    message = refusal("run", "qp", "--dataset", write("slow.qps", SMALL), "--method", "dys", *flags)
    assert f"{limit} s" in message
    assert 0.9 * limit < sum(spent) <= limit


def test_an_unknown_optimum_is_skipped_in_a_folder_and_refused_alone(monkeypatch, cli, refusal, rows):
    def fail_unless_linear(solve, program, **options):
        x, multipliers = solve(program, "piqp", **options)
        return (np.nan * x if program.quadratic.count_nonzero() else x), multipliers

    use_only(monkeypatch, fail_unless_linear)
    write("set/hard.qps", SMALL)
    write("set/easy.mps", LINEAR)
    flags = "--method", "dys", "--step", "auto", "--repeats", 1
    assert "hard.qps is unknown" in refusal("run", "qp", "--dataset", "set/hard.qps", *flags)
    assert "hard.qps is unknown" in said(cli("run", "qp", "--dataset", "set", *flags, "--out", "out"))
    ran = [(row["instance"], row["status"]) for row in read_csv("out/summary.csv")]
    assert ran == [("easy.mps", "converged")]
    (row,) = rows("run", "qp", "--dataset", "set/hard.qps", *flags, "--protocol", "paper", "--out", "paper")
    assert (row["optimum"], row["objective"]) == (None, pytest.approx(OPTIMUM, rel=1e-4))


@pytest.mark.parametrize("kind", KINDS)
def test_random_badly_scaled_programs_get_the_verdict_that_they_were_built_for(kind, capfd):
    for seed in range(80, 92):
        arrays, expected = random_program(seed, kind)
        if kind == "solvable":
            found = qp.qp(dataset(matlab(**arrays))).optimum()
            assert found.value == pytest.approx(expected, rel=1e-6, abs=1e-9), seed
        else:
            with pytest.raises(bs.UnreachableSettingError, match=f"is {kind}"):
                qp.qp(dataset(matlab(**arrays))).optimum()
    assert capfd.readouterr() == ("", "")


NOT_CONVEX = {
    "indefinite": (SMALL.replace("X Y 1", "X Y 3"), "not convex: P is indefinite"),
    "in small units": (matlab(P=[[1e6, 0, 0], [0, 1e-9, 2e-9], [0, 2e-9, 1e-9]], q=[0, 0, 0]), "indefinite"),
    "a negative diagonal": (SMALL.replace("Y Y 4", "Y Y -4"), "indefinite.*'Y'"),
    "a convex maximum": (SMALL.replace("ROWS", "OBJSENSE\n MAX\nROWS"), "needs a negative semidefinite P"),
    "few digits": (matlab(P=[[1, 1], [1, 0.999]], q=[0, 0]), "rounding to 6 digits"),
    "beyond its digits": (matlab(P=[[1, 1], [1, 0.9999991234]], q=[0, 0]), "rounding to 10 digits"),
}


@pytest.mark.parametrize("fault", NOT_CONVEX)
def test_a_program_that_is_not_convex_is_refused(fault):
    content, message = NOT_CONVEX[fault]
    with pytest.raises(bs.InputError, match=message):
        qp.qp(dataset(content))


ROUNDINGS = {
    "%g": lambda entry: float(f"{entry:g}"),
    "%.9g": lambda entry: float(f"{entry:.9g}"),
    "single precision": lambda entry: float(np.float32(entry)),
}


@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_a_p_that_is_indefinite_by_rounding_is_accepted_with_a_warning(rounding):
    factor = np.random.default_rng(0).standard_normal((8, 2))
    rounded = np.vectorize(ROUNDINGS[rounding])(factor @ factor.T)
    assert np.linalg.eigvalsh(rounded)[0] < -1e-10
    bounded = qp.qp(dataset(matlab(P=rounded, q=np.ones(8), lb=-np.ones(8), ub=np.ones(8))))
    exact = qp.qp(dataset(matlab(P=factor @ factor.T, q=np.ones(8), lb=-np.ones(8), ub=np.ones(8))))
    assert "indefinite" in bounded.warnings[0]
    assert not exact.warnings
    assert bounded.optimum().value == pytest.approx(exact.optimum().value, rel=1e-4)
    # Without the bounds it is unbounded, though the rounded P has a stationary point.
    with pytest.raises((bs.UnreachableSettingError, TimeoutError)):
        qp.qp(dataset(matlab(P=rounded, q=np.ones(8)))).optimum()


INFEASIBLE = SMALL.replace("X 50", "X 1")
UNSOLVABLE = {
    "rows against bounds": (INFEASIBLE, "is infeasible"),
    "only just": (SMALL.replace("X 50", f"X {X - 1e-5}"), "is infeasible"),
    "crossed bounds": (
        SMALL.replace("X 50", "X 50\n LO BND X 60"),
        "infeasible: the bounds of 'X' are 60 and 50",
    ),
    "an empty row": (matlab(P=np.eye(2), q=[1, 1], A=np.zeros((1, 2)), l=1), "is infeasible"),
    "with a ray too": (matlab(q=[-1, 0], A=[[0, 1], [0, 2]], l=[1, -INF], u=[INF, 1]), "is infeasible"),
    "a linear ray": (matlab(q=[-1, 0], A=[[1, -1]], u=1), "is unbounded.*'x1'"),
    "a flat direction of P": (matlab(P=[[1, -1], [-1, 1]], q=[-1, 0]), "is unbounded"),
    "a gentle slope": (matlab(P=np.diag([1.0, 0]), q=[1, -1e-7], lb=[0, 0]), "is unbounded"),
}


@pytest.mark.parametrize("kind", UNSOLVABLE)
def test_a_program_with_no_solution_gets_that_answer(kind):
    content, message = UNSOLVABLE[kind]
    with pytest.raises(bs.UnreachableSettingError, match=message):
        qp.qp(dataset(content)).optimum()


def test_a_maximum_is_reported_in_the_files_own_sign_and_names(rows):
    file = write("MAX.QPS", maximised(SMALL, "OBJSENSE MAX"))
    flags = "--method", "dys", "--method", "pd3o", "--method", "piqp", "--gap", 1e-8, "--repeats", 1
    found = rows("run", "qp", "--dataset", file, *flags, "--out", "out")
    assert [row["status"] for row in found] == ["converged"] * 3
    for row in found:
        assert row["optimum"] == pytest.approx(-OPTIMUM, rel=1e-9)
        saved = read_csv(f"out/solutions/{row['run']}.csv")
        assert [entry["variable"] for entry in saved] == ["X", "Y"]
        assert_allclose([float(entry["value"]) for entry in saved], [X, Y], atol=1e-5)


def test_a_folder_is_ranked_without_its_infeasible_program(cli, refusal):
    files = {"a.QPS": SMALL, "b.mps": LINEAR, "c.qps": INFEASIBLE, "README.md": "Three programs."}
    for name, content in files.items():
        write(f"set/{name}", content)
    flags = "--method", "dys", "--method", "pd3o", "--repeats", 1, "--out", "out"
    assert "c.qps is infeasible" in refusal("run", "qp", "--dataset", "set/c.qps", *flags)
    assert "is infeasible" in refusal("run", "qp", "--dataset", "set/c.qps", *flags, "--protocol", "paper")
    assert "c.qps is infeasible" in said(cli("run", "qp", "--dataset", "set", *flags))
    assert {row["instance"] for row in read_csv("out/summary.csv")} == {"a.QPS", "b.mps"}


PUBLISHED = {  # by Maros and Mészáros
    "HS21.QPS": -99.96,
    "HS21.mat": -99.96,
    "HS118.QPS": 664.82045,
    "QAFIRO.QPS": -1.5907818,
    "QAFIRO.mat": -1.5907818,
    "DUAL1.QPS": 0.035012966,
    "CVXQP1_S.QPS": 11590.718,
    "PRIMAL1.QPS": -0.035012965,
    "GOULDQP3.QPS": 2.0627840,
    "MOSARQP2.QPS": -1597.4821,
    "CVXQP2_M.mat": 820155.43,
    "AUG3DCQP.QPS": 993.36215,
    "QSC205.QPS": -0.0058139518,
    "QPCBLEND.mat": -0.007842543,
    "QRECIPE.mat": -266.616,
    "QSHARE1B.mat": 720078.32,
    "VALUES.mat": -1.3966211,
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_optimum_is_the_published_one(name, real):
    found = from_file(real(name)).optimum()
    assert found.value == pytest.approx(PUBLISHED[name], rel=1e-6)
    assert found.bound == pytest.approx(found.value, rel=1e-9)


def test_the_gap_is_absolute_where_a_large_constant_cancels_the_objective():
    """Like HS268: ‖x − 100‖², whose value at the start is 20,000."""
    content = matlab(P=2 * np.eye(2), q=[-200, -200], r=20_000, A=[[1, 1]], l=0)
    problem = qp.qp(dataset(content))
    assert (problem.optimum().value, problem.optimum().scale) == (0, 1)
    study = bs.run(
        "qp", settings={"dataset": str(write("zero.mat", content))}, methods="dys", step="auto", repeats=1
    )
    row = study.summary.iloc[0]
    assert row.status == "converged"
    assert abs(row.objective) <= 1e-4


def test_hs268_has_an_absolute_gap(real):
    found = from_file(real("HS268.mat")).optimum()
    assert (found.value, found.scale) == (0, 1)


@pytest.mark.parametrize("large", [1.0, 1e5, 1e12])
@pytest.mark.parametrize("small", [1.0, 1e-7])
def test_a_rows_violation_does_not_depend_on_another_rows_size(large, small):
    """x₁ ≥ large, x₂ ≥ small and x₂ = x₃."""
    content = matlab(q=[0, 1, 0], A=[[1, 0, 0], [0, 1, 0], [0, 1, -1]], l=[large, small, 0], u=[INF, INF, 0])
    answers = np.array([[large, small, small], [large, small / 2, small / 2], [large, small, 0]])
    assert_allclose(qp.qp(dataset(content)).measure(answers)["violation"], [0, 0.5, 1], atol=1e-14)


SAMPLE_OPTIMA = {
    "large_row_converged.qps": -2,
    "large_row_unjudged.mps": 2,
    "noise_rhs.mps": -50,
    "wrong_estimate.mps": -419762381.55,
    "loose_bounds.qps": 75 / 13,
    "tiny_curvature.qps": -5,
    "rounded_p.qps": -1.100656129,
    "dollar_comment.mps": -14,
    "blank_names.mps": 5,
    "lazy_rows.mps": -11,
    "cplex_format.lp": 14,
    "qpsolvers_layout.npz": 2,
}
SAMPLE_REFUSALS = {
    "infeasible.mps": "is infeasible",
    "qsection_on_a_row.mps": "quadratic constraints",
    "bad_index.mat": "damaged",
}


@pytest.mark.parametrize("name", SAMPLE_OPTIMA)
def test_a_samples_optimum_comes_from_a_solver(name):
    problem = from_file(SAMPLES / "qp" / name)
    found = problem.optimum()
    assert [found.value, found.bound] == pytest.approx([SAMPLE_OPTIMA[name]] * 2, rel=1e-8)
    assert not found.estimate
    assert any("indefinite" in warning for warning in problem.warnings) == (name == "rounded_p.qps")


@pytest.mark.parametrize("name", SAMPLE_REFUSALS)
def test_a_sample_is_refused_with_its_cause(name, refusal):
    assert SAMPLE_REFUSALS[name] in refusal(
        "run", "qp", "--dataset", SAMPLES / "qp" / name, "--method", "dys"
    )


def run_dys(rows, file):
    (row,) = rows(
        "run", "qp", "--dataset", file, "--method", "dys", "--step", "auto", "--repeats", 1, "--out", "out"
    )
    return row


def test_a_large_row_does_not_let_a_run_converge_early(rows):
    row = run_dys(rows, SAMPLES / "qp" / "large_row_converged.qps")
    values = [float(entry["value"]) for entry in read_csv(f"out/solutions/{row['run']}.csv")]
    assert row["status"] == "converged"
    assert_allclose(values[2:], np.ones(30), atol=1e-2)


def test_a_large_row_does_not_let_an_infeasible_point_disprove_the_optimum(rows):
    row = run_dys(rows, SAMPLES / "qp" / "large_row_unjudged.mps")
    assert (row["status"], row["objective"]) == ("converged", pytest.approx(2, rel=1e-4))


def test_a_right_hand_side_of_rounding_noise_acts_as_0(rows):
    file = SAMPLES / "qp" / "noise_rhs.mps"
    noisy = run_dys(rows, file)
    clean = run_dys(rows, write("clean.mps", file.read_text().replace("1.1e-13", "0")))
    assert noisy["status"] == "converged"
    assert (noisy["step"], noisy["iterations"]) == (clean["step"], clean["iterations"])


def lifted_gap(problem, optimum, method, iterations):
    """The gap of the lifted formulation after this many iterations at its suggested step size."""
    form = problem.forms[0]
    result = bs.solve(form.inclusion, method, step=form.step, tol=1e-30, max_iter=iterations)
    scores = problem.measure(form.read(result.x, result.y)[np.newaxis])
    return max(abs(scores["objective"][0] / optimum - 1), scores["violation"][0])


def test_the_lifted_resolvent_is_the_projection_even_where_equalities_repeat():
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((4, 6))
    matrix[1] = 3 * matrix[0]
    values = matrix @ rng.random(6)
    content = matlab(P=np.eye(6), q=np.ones(6), A=matrix, l=values, u=values + np.array([0, 0, 0, 1]))
    lifting = qp.lifting.lift(qp.scale(dataset(content).program()))

    # The graph is {v: Gv = b}, with G = [K, −I].
    graph = np.c_[lifting.program.matrix.toarray(), -np.eye(4)]
    right_side = np.r_[lifting.program.low[6:9], 0]
    v = rng.standard_normal(10)
    assert_allclose(lifting.onto_graph(v), v - np.linalg.pinv(graph) @ (graph @ v - right_side), atol=1e-10)


def test_a_long_chain_of_equalities_is_solved_in_few_iterations():
    """Minimise ½‖x‖² with x₁ = 1 and xⱼ₊₁ = xⱼ."""
    chain = np.eye(50) - np.eye(50, k=-1)
    first = np.eye(50)[0]
    problem = qp.qp(dataset(matlab(P=np.eye(50), q=np.zeros(50), A=chain, l=first, u=first)))
    assert lifted_gap(problem, 25, "dys", 30) < 1e-6


def test_one_curved_variable_does_not_limit_the_step_size_of_the_others():
    """Minimise x²/2 − x − y with the rows x ≤ 5 and 2y ≤ 200,000. In the file's units, β is 1."""
    content = matlab(P=np.diag([1.0, 0]), q=[-1, -1], A=np.diag([1, 2]), u=[5, 200_000])
    assert lifted_gap(qp.qp(dataset(content)), -100_000.5, "dys", 300) < 1e-6


def test_many_tiny_bounds_do_not_make_the_others_outliers():
    bounds = np.array([1e-13, 1e-5, 1e-5, -1e-5, -1e3, 1e10])
    assert qp.program.without_outliers(bounds).tolist() == [0, 1e-5, 1e-5, -1e-5, -1e3, 0]


def test_a_solution_far_from_every_bound_is_reached():
    assert lifted_gap(from_file(SAMPLES / "qp" / "tiny_curvature.qps"), -5, "dys", 100) < 1e-6


def test_anderson_solves_qshare1b(real):
    assert lifted_gap(from_file(real("QSHARE1B.mat")), PUBLISHED["QSHARE1B.mat"], "dys+anderson", 6000) < 1e-4
