"""Long runs of fast methods, from which a problem's optimum is bounded or estimated.

Their budget is counted in iterations and never in seconds, so that every machine finds the same optimum.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from benchsplit.core.checks import oracles
from benchsplit.core.counting import recorded
from benchsplit.core.inclusion import Inclusion, dual_space_of, has_linear, space_of, with_d_in_b
from benchsplit.core.listener import Listener
from benchsplit.core.loop import pairs
from benchsplit.core.method import Method
from benchsplit.core.space import Point
from benchsplit.core.steps import step_for, step_unit
from benchsplit.methods import METHODS, wrapped
from benchsplit.problems.problem import Form

_TOTAL_WORK = 1e9  # iterations × the entries of a point, for all runs together: about a minute
_SHORTEST_RUN = 5_000  # iterations, however large the problem
_LONGEST_RUN = 25_000  # and however small
_ROUNDING = 1e-14  # a residual this far below the size of its terms cannot fall further


@dataclass(frozen=True)
class Checkpoint:
    """One iteration's points x and y, with the values a ∈ Ay and c ∈ Cw.

    Here w is the latest output of C's resolvent. At a solution it equals Ky.
    """

    x: Point
    y: Point
    a: Point
    c: Point
    iteration: int
    squared_residual: float  # it does not depend on the method or the step size, so runs can be compared
    is_solved: bool  # whether the residual is only rounding


@dataclass(frozen=True)
class _Recipe:
    method: Method
    relax: float = 1.0
    step_factor: float = 1.0  # times the method's `auto` step size
    length: float = 1.0  # as a share of a full run


def long_runs(form: Form, listener: Listener) -> Iterator[Iterator[Checkpoint]]:
    """Runs to try in turn. Each ends at its iteration limit, at a solution, or when it overflows."""
    unsafe_oracles = oracles.examine(form.inclusion).need_copies  # those that overwrite arrays
    inclusion = oracles.on_copies(form.inclusion, unsafe_oracles)
    inclusion = with_d_in_b(inclusion)  # so from here on, B stands for B + D
    # The budget is enough for about four full runs. A run starts only if at least half of it fits.
    iterations_left = max(_TOTAL_WORK / space_of(inclusion).size, _SHORTEST_RUN)
    full_run = min(max(iterations_left / 4, _SHORTEST_RUN), _LONGEST_RUN)
    for recipe in _recipes(inclusion):
        iterations = recipe.length * full_run
        if iterations_left < iterations / 2:
            return
        step = recipe.step_factor * step_for("auto", recipe.method, recipe.relax, inclusion, form.step)
        yield _checkpoints(inclusion, recipe, step, int(iterations), listener)
        iterations_left -= iterations


def _recipes(inclusion: Inclusion) -> list[_Recipe]:
    """The runs to try. Each point is judged by its own residual, so a step size need not be a proven one."""
    if has_linear(inclusion):
        plain = METHODS.bundled("pd3o")
    else:
        plain = METHODS.bundled("dys" if inclusion.cocoercive else "frdr")
    anderson = wrapped(plain, "+anderson")
    halpern = wrapped(plain, "+halpern")
    halpern_relax = 1.0 if plain.relax is None else 1.9  # a λ near 2 is best, if the method has a λ
    has_no_b = math.isinf(inclusion.beta)
    return [
        # Anderson acceleration is the fastest on most problems.
        _Recipe(anderson),
        # Where B is flat near the solution, as a logistic loss is, a far larger step size is faster.
        _Recipe(anderson, step_factor=30.0, length=0.1),
        # A high accuracy often comes sooner at a smaller step size.
        _Recipe(anderson, step_factor=0.1),
        # Halpern's iteration with restarts suits problems that are nearly linear programs.
        _Recipe(halpern, relax=halpern_relax),
        # Last comes an extreme step size. Without B, no step size is too large.
        _Recipe(anderson, step_factor=1e3 if has_no_b else 0.003),
    ]


def _checkpoints(
    inclusion: Inclusion, recipe: _Recipe, step: float, max_iter: int, listener: Listener
) -> Iterator[Checkpoint]:
    """One run's checkpoints. They are 10 iterations apart, and later 2% of the iterations so far."""
    watched, calls_of_a, calls_of_c = recorded(inclusion)
    inner, dual_inner = inclusion.inner, dual_space_of(inclusion).inner
    unit = step_unit(inclusion)  # turns a value of an operator into a distance
    next_checkpoint = 1
    first_squared_residual = None
    for iteration, (x, _) in enumerate(pairs(watched, recipe.method, step, recipe.relax), 1):
        if iteration < next_checkpoint:
            continue
        next_checkpoint = min(iteration + max(10, iteration // 50), max_iter)

        # The latest calls of the resolvents show that a ∈ Ay and c ∈ Cw. So y is a solution exactly if
        # Ky = w and a + By + Kᵀc = 0. The residual measures both equations.
        y, a = calls_of_a.point, calls_of_a.value
        w, c = calls_of_c.point, calls_of_c.value
        adjoint_c = inclusion.adjoint(c)
        primal_error = inclusion.linear(y) - w
        dual_error = a + inclusion.forward(y) + adjoint_c
        squared_residual = dual_inner(primal_error, primal_error) / inclusion.linear_norm**2
        squared_residual += unit**2 * inner(dual_error, dual_error)
        if not math.isfinite(squared_residual):
            return

        # The residual's rounding error is in proportion to the vectors that it is computed from. They may
        # all vanish at a solution, so the first residual is added to their size.
        if first_squared_residual is None:
            first_squared_residual = squared_residual
        squared_terms = inner(y, y) + unit**2 * (inner(a, a) + inner(adjoint_c, adjoint_c))
        squared_size = first_squared_residual + squared_terms
        listener.iterated(iteration, squared_residual / (squared_size or 1.0))
        is_solved = squared_residual <= _ROUNDING**2 * squared_size
        yield Checkpoint(x, y, a, c, iteration, squared_residual, is_solved)
        if is_solved or iteration == max_iter:
            return
