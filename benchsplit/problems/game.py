"""The game min over p, max over q, of pᵀMq + ridge·(‖p‖² − ‖q‖²)/2, with no weight above cap/n.

A point stacks p on q. The payoff gives the operator (p, q) ↦ (Mq, −Mᵀp), which is monotone and Lipschitz, and
not cocoercive. Without a ridge, that operator is B. With one it is D, and B(p, q) = ridge·(p, q) is
cocoercive. There are two formulations:

- "split": A is the two simplices, and C the cap.
- "one resolvent": A holds the simplices and the cap.

The duality gap is what the two players would gain by changing to their best replies. The objective is that
gap over its value at the start, so the optimum is 0.
"""

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import sparse

import benchsplit as bs

Array = NDArray[np.float64]


def game(
    n: Annotated[int, Field(ge=2)] = 200,
    cap: float = 3.0,
    seed: Annotated[int, Field(ge=0)] = 0,
    ridge: Annotated[float, Field(ge=0)] = 0.0,
) -> bs.Problem:
    """Matrix game with capped strategies.

    Args:
        n: The number of strategies of each player.
        cap: The most weight that a strategy may get, as a multiple of the uniform weight.
        seed: For the payoffs.
        ridge: The weight of each player's cost ‖strategy‖²/2, which adds a cocoercive operator.
    """
    if not cap > 1:
        raise ValueError(
            f"cap must be above 1, not {cap:g}. At 1 only the uniform strategy is left, and below 1 none is."
        )
    payoff = np.random.default_rng(seed).standard_normal((n, n)) / np.sqrt(n)
    largest_weight = min(cap / n, 1.0)
    start = np.full((2, n), 1 / n)

    def scores(answers: Array) -> tuple[Array, Array]:
        """The duality gap and the game's value, for a batch of answers."""
        p, q = answers[:, 0], answers[:, 1]
        costs = q @ payoff.T  # of each strategy of the minimiser, against q
        gains = p @ payoff  # of each strategy of the maximiser, against p
        value = np.sum(p * costs + ridge * (p**2 - q**2) / 2, axis=1)
        if ridge:
            regret_of_p = _regrets(p, costs, ridge, largest_weight)
            regret_of_q = _regrets(q, -gains, ridge, largest_weight)
            return regret_of_p + regret_of_q, value
        # A best reply gives the largest weight to its best strategies in turn, until the total of 1 is spent.
        # The gap is the gain of the best reply to p, less the cost of the best reply to q.
        reply_weights = np.clip(1 - largest_weight * np.arange(n), 0, largest_weight)
        largest_gains_first = -np.sort(-gains)
        smallest_costs_first = np.sort(costs)
        duality_gap = (largest_gains_first - smallest_costs_first) @ reply_weights
        return duality_gap, value

    def measure(answers: Array) -> dict[str, Array]:
        duality_gap, value = scores(answers)
        outside_box = np.abs(answers - answers.clip(0, largest_weight)).max(axis=2) / largest_weight
        wrong_total = np.abs(answers.sum(axis=2) - 1)
        violation = (outside_box + wrong_total).max(axis=1)  # of the worse player
        return {"objective": duality_gap / first_gap, "violation": violation, "value": value}

    first_gap = scores(start[np.newaxis])[0][0]
    return bs.Problem(
        _formulations(payoff, largest_weight, ridge, start),
        measure=measure,
        optimum=0.0,
        picture=lambda answer: np.sort(answer)[:, ::-1].ravel(),  # p and then q, each from its largest down
        solution=lambda answer: {"p": answer[0].tolist(), "q": answer[1].tolist()},
        models={"quadratic": lambda: _program(payoff, largest_weight, ridge)},
    )


def _formulations(payoff: Array, largest_weight: float, ridge: float, start: Array) -> list[bs.Form]:
    def payoff_operator(v: Array) -> Array:
        return np.array((payoff @ v[1], -(v[0] @ payoff)))

    norm = bs.operators.spectral_norm(payoff)
    shared: dict[str, Any] = {"start": start}
    if ridge:
        shared.update(
            forward=lambda v: ridge * v, beta=1 / ridge, forward_d=payoff_operator, lipschitz_d=norm
        )
    else:
        shared.update(forward=payoff_operator, lipschitz=norm)
    cap = bs.operators.box(upper=largest_weight)
    split = bs.Inclusion(resolvent_a=bs.operators.simplices(), resolvent_c=cap, **shared)
    project = bs.operators.box_in_hyperplane(0, largest_weight, np.ones(len(payoff)), 1)
    whole = bs.Inclusion(resolvent_a=lambda v, step: np.array([project(row, step) for row in v]), **shared)
    return [bs.Form(split, name="split"), bs.Form(whole, name="one resolvent")]


def _regrets(strategies: Array, costs: Array, ridge: float, largest_weight: float) -> Array:
    """For each of a batch of strategies s, how far ⟨cost, s⟩ + ridge·‖s‖²/2 lies above its least value.

    The best reply, which has that least value, is the projection of −cost/ridge onto the allowed strategies.
    """
    n = strategies.shape[1]
    # For a small ridge, −cost/ridge is huge, and projecting it would lose digits. Adding a constant to all
    # entries does not change the projection. A reply needs at least k = ⌈1/largest_weight⌉ strategies, so
    # shift the k-th lowest cost to 0. An entry beyond ±largest_weight then gets the weight largest_weight or
    # 0, however far beyond it is, and can be clipped.
    last_needed = min(math.ceil(1 / largest_weight), n) - 1
    costs = costs - np.partition(costs, last_needed)[:, [last_needed]]
    targets = (-costs).clip(-ridge * largest_weight, ridge * largest_weight) / ridge
    project = bs.operators.box_in_hyperplane(0, largest_weight, np.ones(n), 1)
    replies = np.array([project(target, 1.0) for target in targets])

    # ‖s‖² − ‖r‖² = ⟨s − r, s + r⟩. Both add up to 1, so subtracting 2/n changes nothing but the rounding,
    # which a large ridge would magnify.
    mean_gradients = costs + ridge * (strategies + replies - 2 / n) / 2
    return np.asarray(np.sum((strategies - replies) * mean_gradients, axis=1))


def _program(payoff: Array, largest_weight: float, ridge: float) -> bs.models.QuadraticProgram:
    """For outside solvers: both players' programs, side by side.

    The best reply to p maximises ⟨Mᵀp, q⟩ − ridge·‖q‖²/2. Give Σq = 1 the multiplier ν, and the cap the
    multipliers w ≥ 0. By duality, that maximum is the least ν + largest_weight·Σw + ridge·‖u‖²/2 subject to
    w + ν + ridge·u ≥ Mᵀp. The first player minimises this plus ridge·‖p‖²/2, over (p, w, ν, u). The second
    does the same with −M in place of Mᵀ. Without a ridge there is no u, and the programs are linear.
    """
    n = len(payoff)
    u_size = n if ridge else 0

    def for_both_players(*, strategy: float, w: float, nu: float, u: float) -> Array:
        return np.tile(np.repeat([strategy, w, nu, u], [n, n, 1, u_size]), 2)

    replies = [
        sparse.coo_array(np.c_[-losses, np.eye(n), np.ones(n), ridge * np.eye(n, u_size)])
        for losses in (payoff.T, -payoff)
    ]
    # The equations Σp = 1 and Σq = 1 take one row for each player, with a 1 at each of that player's weights.
    row_of_each_player = for_both_players(strategy=1, w=0, nu=0, u=0).reshape(2, 1, -1)
    totals = sparse.block_diag(row_of_each_player).toarray()

    def strategies(variable: Array) -> Array:
        """A solver's strategies add up to 1 only roughly, so they are projected as a method's are."""
        return np.asarray(bs.operators.simplices()(variable.reshape(2, -1)[:, :n], 1.0))

    return bs.models.QuadraticProgram(
        quadratic=sparse.diags_array(for_both_players(strategy=ridge, w=0, nu=0, u=ridge)).tocoo(),
        linear=for_both_players(strategy=0, w=largest_weight, nu=1, u=0),
        equal=(totals, np.ones(2)),
        at_least=(sparse.block_diag(replies), np.zeros(2 * n)),
        lower=for_both_players(strategy=0, w=0, nu=-np.inf, u=-np.inf),
        upper=for_both_players(strategy=largest_weight, w=np.inf, nu=np.inf, u=np.inf),
        answer=strategies,
    )


bs.register_problem("game", game, protocol="fair", gap=1e-4, self_contained=True)
