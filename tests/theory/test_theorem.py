"""The theorem as a reader meets it: its claim, its algebra, its LaTeX and its page."""

import json
import re
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import sympy
from support import ROOT, compiled, write
from theory.classics import CLASSICS
from theory.proved import LARGEST, Proved, proved, without_short_proofs
from theory.referee import SCALARS, Referee, read

import benchsplit as bs
from benchsplit.theory.exact.checker import ARGUMENT, HEADER, STATEMENT, Domain, parse
from benchsplit.theory.text.lemma import lemma_file
from benchsplit.theory.text.markup import as_latex, as_unicode
from benchsplit.theory.text.numbers import Notation
from benchsplit.theory.text.theorem import theorem

TWO_COLUMNS = r"""\documentclass[twocolumn]{article}%s
\setlength{\textwidth}{6.85in}\setlength{\columnsep}{0.25in}
\begin{document}%s\end{document}"""


def test_the_printed_iteration_is_the_papers_and_sympy_confirms_its_algebra():
    referee = Referee(proved("wxc", "4/3").row.theorem)
    assert [" = ".join(line) for line in referee.iteration] == [
        "b_{k} = γB(y_{k−1})",
        "x_{k} = J_{γC}(z_{k} − b_{k})",
        "y_{k} = J_{γA}(2x_{k} − z_{k})",
        "z_{k+1} = z_{k} + (4/3)(y_{k} − x_{k})",
    ]
    referee.follow(sympy.Rational("0.648"))


@pytest.mark.parametrize(
    ("question", "claims"),
    [
        (
            ("wxc", "4/3"),
            ["real Hilbert space", "weakly", "β-cocoercive", "0 < γ ≤ 0.648β", "λ = 4/3", "has a solution"],
        ),
        (("frdr", 1, "lipschitz"), ["L-Lipschitz", "Let γ = 0.358/L.", "tau = 1", "no other step"]),
        (("fb",), ["Let A be maximal monotone", "0 ∈ Ax + Bx has"]),
        (("dr", 1.9), ["0 ∈ Ax + Cx has", "Let γ > 0."]),
    ],
)
def test_the_theorem_claims_what_was_shown(question, claims):
    blocks = proved(*question).row.theorem
    stated = " ".join(text for _, text in blocks[: blocks.index(("heading", "Proof"))])
    assert [claim for claim in claims if claim not in stated] == []


@cache
def theorem_of(name, **question):
    """Proofs of the kinds that `proved` does not ask for."""
    with TemporaryDirectory() as out, without_short_proofs():
        row = bs.prove(CLASSICS.get(name, name), out=out, **question)
        return Proved(row, *(Path(out, file).read_text(encoding="utf-8") for file in (row.proof, row.latex)))


HEAVY_BALL = "heavy", {"step": 2, "assume": "convex"}
RATE = "wxc", {"step": "0.4", "mu": 0.1, "lipschitz_c": 1}
ANY_K = "cp", {}
PIECES = "fb", {"relax": "0.5..1.5"}
RATE_ON_INTERVAL = "fb", {"relax": "0.5..1", "step": 1, "mu": 0.5}


@pytest.mark.parametrize(
    ("question", "claims"),
    [
        (HEAVY_BALL, ["A = ∂g", "B = ∇h", "minimises g(x) + h(x)", "weakly to a solution", "o(1/N)"]),
        (RATE, ["γ = 0.4β", "B be (0.1/β)-strongly monotone", "C be (1/β)-Lipschitz", "O(ρ^{k})"]),
        (ANY_K, ["γσ‖K‖² ≤ 1 ", "K*C(Kx)", "(y_{k−1} − K*u_{k})", "K(2y_{k} − y_{k−1})", "C is Lipschitz"]),
        (RATE_ON_INTERVAL, ["0.5 ≤ λ ≤ 1 and γ = β", "B be (0.5/β)-strongly monotone"]),
        (PIECES, ["0.5 ≤ λ ≤ 1.5", "x_{k} + λ(y_{k} − x_{k})", "If A or B is strongly monotone, then"]),
    ],
)
def test_each_kind_of_theorem_states_its_own_assumptions(question, claims):
    blocks = theorem_of(question[0], **question[1]).row.theorem
    stated = " ".join(text for _, text in blocks[: blocks.index(("heading", "Proof"))])
    assert [claim for claim in claims if claim not in stated] == []


def test_sympy_confirms_function_values_and_a_repeated_call():
    Referee(theorem_of(HEAVY_BALL[0], **HEAVY_BALL[1]).row.theorem).follow(2)
    Referee(proved("printed", 1, "lipschitz").row.theorem).follow(sympy.Rational("0.499"))


def test_a_rate_prints_its_function_and_sympy_confirms_it():
    row, step = theorem_of(RATE[0], **RATE[1]).row, sympy.Rational("0.4")
    constants = {"B": (step / 10, None), "C": (0, step)}
    Referee(row.theorem).follow(step, {"ρ": str(row.rate)}, constants)
    with pytest.raises(AssertionError):
        Referee(row.theorem).follow(step, {"ρ": str(row.rate - 0.01)}, constants)


def test_a_rate_names_its_long_sum_of_squares_and_leaves_out_the_residual():
    referee = Referee(theorem_of(RATE[0], **RATE[1]).row.theorem)
    descent = referee.identities[-1][1]
    assert descent.endswith(" + S_{k}")
    assert "‖" not in descent
    assert "R_{k}" not in referee.proof


def test_a_box_lists_its_long_coefficients_last_and_sympy_confirms_them():
    (path,) = (ROOT / "tests/format-4/box/proofs").glob("*.json")
    blocks = theorem(json.loads(path.read_text(encoding="utf-8")))
    assert "Overfull" not in compiled(
        TWO_COLUMNS % ("", rf"\input{{{write('t.tex', as_latex(blocks)).name}}}")
    )

    blocks = as_unicode(blocks)
    coefficients = dict(text.rstrip(",.").split(" = ") for _, text in blocks if text.startswith("ζ"))
    argument = blocks[: -len(coefficients)]
    assert not any("λ²θ²" in text for _, text in argument)

    def value(found):
        return f"({read(coefficients[found[0]]).subs({SCALARS['λ']: 1, SCALARS['θ']: sympy.Rational(3, 4)})})"

    with_values = [(kind, re.sub(r"ζ_\{\d+\}", value, text)) for kind, text in argument]
    Referee(with_values).follow(1, {"λ": 1, "θ": "3/4"})


@pytest.mark.parametrize(
    ("formula", "printed"), [("t**2 - 3*t - 1", "−(1 + 3λ − λ²)"), ("-t**2 + 3*t - 1", "−1 + 3λ − λ²")]
)
def test_a_polynomial_runs_upwards_unless_the_other_order_avoids_a_leading_minus(formula, printed):
    assert Notation(["λ"], Domain(Fraction(1), Fraction(2))).number(parse(formula)) == printed


def loris_verhoeven(problem, state, step, relax):
    x, u = state
    sigma = 1 / (step * problem.linear_norm**2)
    w = x - step * problem.forward(x)
    _, u = problem.dual_step(u, w - step * problem.adjoint(u), sigma)
    y = w - step * problem.adjoint(u)
    return x, y, (y, u)


def test_a_theorem_with_k_keeps_the_authors_points_and_sympy_confirms_it():
    method = replace(CLASSICS["cp"], name="lv", advance=loris_verhoeven, parameters={}, bound=lambda _: 2)
    referee = Referee(bs.prove(method, step=1).theorem)
    lines = dict(referee.iteration)
    assert (lines["w_{k}"], lines["x_{k+1}"]) == ("x_{k} − b_{k}", "w_{k} − K*u_{k+1}")
    referee.follow(1)


def test_a_statement_numbers_its_conclusions_and_uses_nothing_from_the_proof():
    for found in (proved("wxc", "4/3"), theorem_of(RATE[0], **RATE[1]), theorem_of(ANY_K[0], **ANY_K[1])):
        referee = Referee(found.row.theorem)
        assert "(i) " in referee.statement
        assert "(ii) " in referee.statement
        assert not re.search("[VΔERWP]_|\u0303", referee.statement)
        # In the proof, every vector inside a norm is a difference from the fixed point.
        assert not re.search(r"(?<!\u0303)(?<!\u0303′)(?<!Y)_\{k", referee.definitions["V_{k}"])


@pytest.mark.parametrize(("old", "new"), [("− (125/81)‖", "− 2‖"), ("= Δ_{k} + ", "= Δ_{k} + P_{1} + ")])
def test_sympy_notices_a_misprint(old, new):
    blocks = proved("wxc", "4/3").row.theorem
    with pytest.raises(AssertionError):
        Referee([(kind, text.replace(old, new)) for kind, text in blocks]).follow(sympy.Rational("0.648"))


def test_a_dual_step_that_differs_between_pieces_is_stated_for_each():
    whole = theorem_of(ANY_K[0], **ANY_K[1]).document | {"relax": "t"}
    parts = []
    for ends, size in ((["1", "2"], "1"), (["2", "3"], "4")):
        part = deepcopy({key: whole[key] for key in STATEMENT | ARGUMENT})
        part["iteration"]["calls"][-1]["size"] = size
        parts.append(part | {"interval": {"of": "relax", "ends": ends, "open": [False, False]}})
    header = {key: whole[key] for key in HEADER} | {"interval": parts[0]["interval"] | {"ends": ["1", "3"]}}
    stated = as_unicode(theorem(header | {"pieces": parts}))[1][1]
    assert "For 1 ≤ λ ≤ 2 alone, it reads as follows" in stated
    assert "γσ = ξ(λ), where ξ(λ) is 1 for 1 ≤ λ ≤ 2 and 1/4 for 2 ≤ λ ≤ 3" in stated


def test_the_printed_function_bounds_the_moves_on_a_rotation():
    """For Douglas–Rachford on two lines at an angle, z shrinks by its cosine and moves by its sine."""
    referee = Referee(bs.prove(CLASSICS["dr"]).theorem)
    assert referee.definitions["V_{k}"] == "(1/2)‖z\u0303_{k+1}‖²"
    weight = float(sympy.Rational(re.fullmatch(r"\((.*)\)‖[^‖]*‖²", referee.definitions["Δ_{k}"])[1]))
    angles = np.linspace(0.01, 1.56, 200)
    for count in (1, 10, 100):  # the least of that many decreases is at most V_0 over their number
        least_move = (np.sin(angles) * np.cos(angles) ** count) ** 2
        assert 0.3 < (weight * least_move * count / (np.cos(angles) ** 2 / 2)).max() <= 1


def test_the_letters_are_the_methods_own_where_they_are_free():
    def advance(problem, state, step, relax):
        (q,) = state
        u = problem.resolvent_c(q, step)
        c = problem.resolvent_a(2 * u - q, step)
        return u, c, (q + c - u,)

    row = bs.prove(replace(CLASSICS["dr"], advance=advance))
    assert Referee(row.theorem).iteration == [
        ["u_{k}", "J_{γC}(q_{k})"],
        ["y_{k}", "J_{γA}(2u_{k} − q_{k})"],
        ["q_{k+1}", "q_{k} + y_{k} − u_{k}"],
    ]


def test_every_theorem_fits_a_column_of_3_3_inches():
    many_digits = "dys-inertial", 0.1 + 0.2, "cocoercive", 0.12345678901234567
    theorems = [proved(*question).latex for question in [*LARGEST, ("dr", 1.9), ("two_step",), many_digits]]
    theorems += [theorem_of(name, **question).latex for name, question in (HEAVY_BALL, RATE, ANY_K, PIECES)]
    theorems.append(lemma_file())
    inputs = "\n".join(rf"\input{{{write(f't{n}.tex', text).name}}}" for n, text in enumerate(theorems))
    own = r"\usepackage{amsmath,amsthm}\newtheorem{theorem}{Theorem}[section]"
    assert "Overfull" not in compiled(TWO_COLUMNS % (own, inputs))


def test_a_theorem_compiles_alone_and_its_names_stay_text():
    name = r"a_b $&#%^~{ \typeout{LEAKED} «é» " + "x" * 80
    latex = as_latex(theorem(proved("dys").document | {"method": name, "parameters": {"α_1": "-1/3"}}))
    for log in (compiled(latex), compiled(TWO_COLUMNS % ("", rf"\input{{{write('t.tex', latex).name}}}"))):
        assert "LEAKED" not in log.split()
        assert "Overfull" not in log


def test_the_page_shows_the_theorem_and_shows_it_again_from_the_folder(cli):
    cli("prove", "dys", "--step", 1, "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "x<sub>k</sub> = J<sub>γC</sub>(z<sub>k</sub>)" in page
    Path("out/report.html").unlink()
    cli("report", "out")
    assert Path("out/report.html").read_text(encoding="utf-8") == page


def test_python_writes_files_only_when_given_a_folder():
    assert bs.prove(CLASSICS["gradient"], step=1).proved
    assert not list(Path().iterdir())
