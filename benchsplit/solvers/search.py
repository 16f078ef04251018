"""Find how early one variant of an outside solver can be stopped, having reached the target.

The kind of search depends on how the solver can be controlled:

- If it reports each iterate, one solve is watched.
- If it takes an iteration limit, it is solved again and again, to find the smallest limit that is enough.
- If it takes only a tolerance, the loosest tolerance that is enough is found.
- Otherwise it is run as it is.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

from benchsplit.core.trace import lasts_until
from benchsplit.solvers.binding import Setting
from benchsplit.solvers.trial import MOST_ITERATIONS, Trial, TrialEnd
from benchsplit.solvers.trial_runner import TrialRunner

_TOLERANCES = [float(f"1e-{power}") for power in range(13)]  # 1, 0.1, …, 1e-12
_TIGHTEST = _TOLERANCES[-1]

# The fewest iterations, k, are found to within k/64, which is finer than the noise in any timing. But each
# step of the bisection costs a solve. So if a solve takes longer than _COSTLY_S, k/10 is accepted.
_FINE = 64
_COARSE = 10
_COSTLY_S = 0.1

# An answer may stand still for a while and then move on, as one that is clipped to its bounds does. So a
# solver has stalled only if its answer after 16 or more iterations is the same after 64 times as many.
_STALL_FROM = 16
_STALL_FACTOR = 64


@dataclass(frozen=True)
class SearchTurn:
    """What one variant is given for one turn of its search."""

    time_limit: float  # the seconds of the solver's own work in one solve
    total_s: float  # the seconds for a whole watched solve, including the measuring of its gaps
    guess: Setting  # a setting near which to begin. It may be empty
    may_get_more_time: bool  # whether a variant that times out now can expect another, longer turn


class VariantSearch(ABC):
    """The search for one variant. A later turn with a longer time limit reuses the earlier trials."""

    def __init__(self, runner: TrialRunner, variant: Setting, full_time_limit: float) -> None:
        self.variant = variant
        self.time_given = 0.0  # the time limit of its latest turn
        self._runner = runner
        self._full_time_limit = full_time_limit
        self._trials: dict[float, Trial] = {}  # by their iteration limit or their tolerance

    def take_turn(self, turn: SearchTurn) -> Trial:
        """The cheapest trial that reaches the target and stays there, or else the one that came nearest."""
        self.time_given = turn.time_limit
        self._trials = {key: trial for key, trial in self._trials.items() if not trial.timed_out}
        return self._find(turn) or self._nearest_miss()

    @abstractmethod
    def _find(self, turn: SearchTurn) -> Trial | None:
        """The cheapest trial that reaches the target and stays there, or None."""

    def _nearest_miss(self) -> Trial:
        trials = list(self._trials.values())
        # The search has failed, so any trial within the target was only a dip in the gap. Do not report it.
        candidates = [trial for trial in trials if not trial.reached] or trials
        # Of several with the same gap, report the longest, which shows how much time did not help.
        nearest = min(candidates, key=lambda trial: (trial.gap, -trial.seconds))
        more_time_might_help = any(trial.timed_out for trial in trials)
        return replace(nearest, end=TrialEnd.TIMED_OUT if more_time_might_help else TrialEnd.MISSED)

    def _with_iteration_limit(self, max_iter: int) -> Setting:
        """The variant's setting, with a tolerance so tight that the iteration limit is what stops it."""
        tolerance = {"tol": _TIGHTEST} if "tol" in self._runner.solver.controls else {}
        return self.variant | tolerance | {"max_iter": max_iter}


def search_for(runner: TrialRunner, variant: Setting, full_time_limit: float) -> VariantSearch:
    """The kind of search that the solver's controls allow."""
    controls = runner.solver.controls
    if "watch" in controls:
        return _WatchedSolve(runner, variant, full_time_limit)
    if "max_iter" in controls:
        return _IterationSearch(runner, variant, full_time_limit)
    if "tol" in controls:
        return _ToleranceSearch(runner, variant, full_time_limit)
    return _SingleSolve(runner, variant, full_time_limit)


class _SingleSolve(VariantSearch):
    def _find(self, turn: SearchTurn) -> Trial | None:
        trial = self._trials[0] = self._runner.run(self.variant, turn.time_limit)
        return trial if trial.reached else None


class _WatchedSolve(VariantSearch):
    def _find(self, turn: SearchTurn) -> Trial | None:
        setting = self._with_iteration_limit(MOST_ITERATIONS)
        trial = self._trials[0] = self._runner.follow(setting, turn.time_limit, turn.total_s)
        if trial.timed_out:
            # Measuring may have used up the turn before the solver had its time. It is then owed another.
            self.time_given = min(self.time_given, trial.seconds)
        return trial if trial.reached else None


class _ToleranceSearch(VariantSearch):
    """Finds the loosest of 1, 0.3, 0.1, 0.03, … that reaches the target, and not just by luck."""

    def _find(self, turn: SearchTurn) -> Trial | None:
        is_first_turn = not self._trials  # a later turn starts at the loosest, and reuses the earlier trials
        guess = turn.guess.get("tol", 1.0) if is_first_turn else 1.0
        first = self._first_position(guess)
        previous = None
        for tol, tighter in pairwise(_TOLERANCES[first:]):
            trial = self._trial_at(tol)
            if trial.timed_out:
                return None
            # If a tolerance that is ten times tighter misses the target, this one reached it by luck.
            if trial.reached and not self._trial_at(tighter, self._full_time_limit).missed:
                return self._three_times_looser(trial)
            if previous is not None and self._ignores_tolerance(previous, trial):
                return None
            previous = trial
        return None

    def _first_position(self, guess: float) -> int:
        """Where in _TOLERANCES to start tightening: at the guess, or looser if that is already enough."""
        looser_than_guess = [tol for tol in _TOLERANCES if tol > guess]
        position = min(len(looser_than_guess), len(_TOLERANCES) - 2)  # leaves a tighter one to check it with
        if self._trial_at(_TOLERANCES[position]).timed_out:
            return 0
        while position > 0 and self._trial_at(_TOLERANCES[position]).reached:
            position -= 1
        return position

    def _three_times_looser(self, found: Trial) -> Trial:
        """The trial halfway to the next power of ten, on a log scale, if that also reaches the target."""
        tol = found.setting["tol"]
        if tol == _TOLERANCES[0]:
            return found
        three_times = float(f"{3 * tol:.0e}")  # rounded, since 3 * 0.1 is 0.30000000000000004
        looser = self._trial_at(three_times)
        return looser if looser.reached else found

    def _ignores_tolerance(self, previous: Trial, trial: Trial) -> bool:
        return previous.has_same_answer(trial) and trial.has_same_answer(self._trial_at(_TIGHTEST))

    def _trial_at(self, tol: float, time_limit: float | None = None) -> Trial:
        if tol not in self._trials:
            self._trials[tol] = self._runner.run(self.variant | {"tol": tol}, time_limit or self.time_given)
        return self._trials[tol]


class _Stage(Enum):
    """Where the search for the fewest iterations stands. It follows from the trials so far."""

    RAISING = auto()  # every limit so far is too low, so try a higher one
    LOWERING = auto()  # no limit has been too low yet, so try a lower one
    BISECTING = auto()  # the fewest iterations lie between two limits, so try the middle
    CONFIRMING = auto()  # a limit is enough, so check that the gap stays within the target at higher ones
    FOUND = auto()
    STALLED = auto()  # more iterations no longer change the answer
    OUT_OF_TIME = auto()  # the target is not reached within this turn's time limit


@dataclass(frozen=True)
class _Bracket:
    """The trials so far, split at the highest iteration limit that missed the target."""

    low: int  # that limit, or 0 if no trial has missed
    above: list[Trial]  # the trials with higher limits, in order. Each reached the target or timed out

    @property
    def high(self) -> int:
        return _limit_of(self.above[0])

    @property
    def is_narrow(self) -> bool:
        parts = _COARSE if self.above[0].seconds > _COSTLY_S else _FINE
        return self.high - self.low <= max(1, self.high // parts)

    @property
    def first_to_reach(self) -> Trial | None:
        return next((trial for trial in self.above if trial.reached), None)


class _IterationSearch(VariantSearch):
    """Finds the smallest iteration limit that reaches the target, by doubling and bisection.

    It moves away from its first limit in strides that double, until one limit misses the target and another
    reaches it. With no guess, it tries 1, 2, 4, 8, …. If its first limit is 100, it goes on upwards to 110,
    130, 170, …, or downwards to 90, 70, ….
    """

    _first_limit = 1

    def _find(self, turn: SearchTurn) -> Trial | None:
        if not self._trials:
            # Start just below the guess. If the guess is right, that limit has to be tried anyway.
            guess = turn.guess.get("max_iter") or 1
            self._first_limit = max(1, guess - max(1, guess // _COARSE))
            self._try(self._first_limit)
        while True:
            bracket = self._bracket()
            match self._stage(bracket, turn):
                case _Stage.RAISING:
                    self._try(min(bracket.low + self._stride_from(bracket.low), MOST_ITERATIONS))
                case _Stage.LOWERING:
                    self._try(max(bracket.high - self._stride_from(bracket.high), bracket.high // 2))
                case _Stage.BISECTING:
                    self._try(_middle(bracket))
                case _Stage.CONFIRMING:
                    self._try(self._unchecked_limits(bracket)[0], self._full_time_limit)
                case _Stage.FOUND:
                    return bracket.first_to_reach
                case _Stage.STALLED | _Stage.OUT_OF_TIME:
                    return None

    def _stage(self, bracket: _Bracket, turn: SearchTurn) -> _Stage:
        if not bracket.above:
            return _Stage.STALLED if self._has_stalled(bracket.low) else _Stage.RAISING

        next_trial = bracket.above[0]
        if next_trial.timed_out and bracket.first_to_reach is None:
            # Bisecting here is costly, since each solve takes nearly the whole time limit. It is pointless
            # if the solver was still outside the target when its time ran out.
            was_still_outside = next_trial.answer is not None
            can_wait_for_longer_turn = turn.may_get_more_time and bracket.low > 0
            if was_still_outside or can_wait_for_longer_turn or bracket.is_narrow:
                return _Stage.OUT_OF_TIME

        if not bracket.is_narrow:
            return _Stage.LOWERING if bracket.low == 0 and next_trial.reached else _Stage.BISECTING
        return _Stage.CONFIRMING if self._unchecked_limits(bracket) else _Stage.FOUND

    def _try(self, max_iter: int, time_limit: float | None = None) -> None:
        setting = self._with_iteration_limit(max_iter)
        self._trials[max_iter] = self._runner.run(setting, time_limit or self.time_given)

    def _bracket(self) -> _Bracket:
        trials = sorted(self._trials.values(), key=_limit_of)
        low = max((_limit_of(trial) for trial in trials if trial.missed), default=0)
        return _Bracket(low, [trial for trial in trials if _limit_of(trial) > low])

    def _stride_from(self, limit: int) -> int:
        """The distance covered so far plus the first stride, which makes each stride twice the last."""
        first_stride = max(1, self._first_limit // _COARSE)
        return abs(limit - self._first_limit) + first_stride

    def _has_stalled(self, highest: int) -> bool:
        if highest >= MOST_ITERATIONS:
            return True
        far_lower = [limit for limit in self._trials if _STALL_FROM <= limit <= highest / _STALL_FACTOR]
        return bool(far_lower) and self._trials[max(far_lower)].has_same_answer(self._trials[highest])

    def _unchecked_limits(self, bracket: _Bracket) -> list[int]:
        """The higher limits that have yet to show that the gap stays within the target."""
        found = bracket.first_to_reach
        assert found is not None
        k = _limit_of(found)
        if found.seconds > _COSTLY_S:
            # A slow solver is checked only once. To save a solve, any earlier trial up to 1.5k serves.
            # The 1 is for k = 1, where no whole number lies above k and within 1.5k.
            is_checked = any(k < _limit_of(trial) <= 1.5 * k + 1 for trial in bracket.above)
            return [] if is_checked else [next(_limits_to_check(k))]

        unchecked = []
        for limit in _limits_to_check(k):
            check = self._trials.get(limit)
            if check is None:
                unchecked.append(limit)
            elif check.timed_out or check.gap <= self._runner.target / 10:
                break  # more checks would also time out, or the gap is too small to be only a dip
        return unchecked


def _limit_of(trial: Trial) -> int:
    return int(trial.setting["max_iter"])


def _middle(bracket: _Bracket) -> int:
    middle = (bracket.low + bracket.high) // 2
    if bracket.above[0].timed_out:
        # The middle may time out too, which wastes a whole time limit. So come from below, by doubling.
        return min(middle, max(1, 2 * bracket.low))
    return middle


def _limits_to_check(k: int) -> Iterator[int]:
    """k + k/8, k + k/4, k + k/2, …, up to the iteration until which a method must stay within the target."""
    ahead = max(1, k // 8)
    while k + ahead < lasts_until(k):
        yield k + ahead
        ahead *= 2
    yield lasts_until(k)
