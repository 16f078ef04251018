"""Find the fastest of an outside solver's variants, without spending long on the slow ones.

1. Each variant is searched with an equal share of the time limit. Once some variant has reached the target,
   it is the leader, and the others get only as much time as they would need to beat it.
2. The variants that timed out are searched again, the nearest to the target first. Until there is a leader,
   each gets the whole time limit.
3. The variants near the lead are timed several times, in turns.
"""

from dataclasses import dataclass
from statistics import median
from time import perf_counter

from benchsplit.core.errors import describe
from benchsplit.core.listener import Listener
from benchsplit.solvers.binding import Setting
from benchsplit.solvers.search import SearchTurn, search_for
from benchsplit.solvers.trial import Trial
from benchsplit.solvers.trial_runner import TrialRunner

# A solver that reports its iterates also needs time for measuring their gaps. Its variants share a budget for
# solving and measuring, which is 5 time limits, and at least 3 s.
_BUDGET_IN_LIMITS = 5
_LEAST_BUDGET_S = 3.0

# Timings vary. So a variant may still be the fastest if it took up to a quarter, plus 20 ms, longer than
# the leader.
_NOISE_FACTOR = 1.25
_NOISE_S = 0.02

# The variants near the lead are timed in up to 5 rounds. The rounds end early once each variant has been
# timed for 0.15 s in total, which gives a steady median.
_ROUNDS = 5
_ENOUGH_S = 0.15
# Telling several variants apart takes more timings. So with several, the first 3 rounds are skipped only
# once each variant has been timed for 1 s.
_ROUNDS_TO_CHOOSE = 3
_ENOUGH_TO_CHOOSE_S = 1.0


@dataclass(frozen=True)
class BestVariant:
    """The fastest variant, or the one that came nearest if none reached the target."""

    variant: Setting
    trial: Trial
    seconds: float
    any_timed_out: bool  # whether more time might have helped some variant


class VariantContest:
    """One comparison of a solver's variants. A variant is known by its position in the list."""

    def __init__(
        self, runner: TrialRunner, variants: list[Setting], time_limit: float, listener: Listener
    ) -> None:
        self._runner, self._time_limit, self._listener = runner, time_limit, listener
        self._name = runner.solver.name
        self._searches = [search_for(runner, variant, time_limit) for variant in variants]
        self._best: dict[int, Trial] = {}  # each variant's best trial so far
        self._failures: dict[int, Exception] = {}
        self._budget_s = max(_BUDGET_IN_LIMITS * time_limit, _LEAST_BUDGET_S)
        self._began = perf_counter()

    def run(self, guess: Setting) -> BestVariant:
        """Hold the contest. `guess` is a setting near which the first search begins, and may be empty."""
        equal_share = self._time_limit / len(self._searches)
        for position in range(len(self._searches)):
            self._give_turn(position, equal_share, guess)

        timed_out = [position for position in self._nearest_first() if self._best[position].timed_out]
        # No variant is passed over, since the gap after a short turn says little about the gap after a long
        # one. An adaptive solver may stay far from the target for a while, and then reach it quickly.
        for position in timed_out:
            self._give_turn(position, self._time_limit, guess)

        self._report_failures()
        position, seconds = self._nearest_miss() if self._leader() is None else self._fastest()
        any_timed_out = any(trial.timed_out for trial in self._best.values())
        return BestVariant(self._searches[position].variant, self._best[position], seconds, any_timed_out)

    def _elapsed_s(self) -> float:
        """Starting processes is left out, so that a solver gets no less time where that is slow."""
        return perf_counter() - self._began - self._runner.child.start_up_s

    def _leader(self) -> Trial | None:
        reached = [trial for trial in self._best.values() if trial.reached]
        return min(reached, key=lambda trial: trial.seconds, default=None)

    def _nearest_first(self) -> list[int]:
        return sorted(self._best, key=lambda position: self._best[position].gap)

    def _give_turn(self, position: int, time_limit: float, guess: Setting) -> None:
        search, leader = self._searches[position], self._leader()
        # Once there is a leader, allow just enough time to beat it. That may exceed the equal share.
        if leader is not None:
            time_limit = min(self._time_limit, _slowest_contender_s(leader))
        has_had_this_long_already = time_limit <= search.time_given
        if has_had_this_long_already:
            return

        self._listener.doing(f"{self._name}: variant {position + 1} of {len(self._searches)}")
        turn = SearchTurn(
            time_limit,
            total_s=self._share_of_budget_s(position),
            guess=self._best_setting() or guess,  # the variants of one solver tend to need similar settings
            may_get_more_time=leader is None and time_limit < self._time_limit,
        )
        try:
            trial = search.take_turn(turn)
        except Exception as error:  # another variant may work
            self._failures[position] = error
            self._best.pop(position, None)
            return

        earlier = self._best.get(position)
        is_worse_than_earlier = earlier is not None and trial.timed_out and trial.gap > earlier.gap
        if not is_worse_than_earlier:
            self._best[position] = trial

    def _share_of_budget_s(self, position: int) -> float:
        """What is left of the budget, divided between this variant and those that have had no turn."""
        have_had_a_turn = {position, *self._best, *self._failures}
        still_waiting = len(self._searches) - len(have_had_a_turn)
        return max(self._budget_s - self._elapsed_s(), 0.0) / (1 + still_waiting)

    def _best_setting(self) -> Setting | None:
        """The setting of the leader, or else of the answer nearest to the target."""
        with_answers = [trial for trial in self._best.values() if trial.answer is not None]
        best = self._leader() or min(with_answers, key=lambda trial: trial.gap, default=None)
        return None if best is None else best.setting

    def _report_failures(self) -> None:
        """Warn of each variant that failed. If they all did, raise the first one's error."""
        for position, failure in self._failures.items():
            if not self._best:
                raise failure
            variant = self._searches[position].variant
            self._listener.warn(f"{self._name} failed at {variant}: {describe(failure)}")

    def _nearest_miss(self) -> tuple[int, float]:
        """The position and the seconds of the variant that came nearest to the target."""
        position = self._nearest_first()[0]
        trial = self._best[position]
        seconds = self._time_limit if trial.answer is None else trial.seconds
        reports_iterates = "watch" in self._runner.solver.controls
        was_cut_short = trial.timed_out and seconds < self._time_limit
        others_may_have_been_cut_short = len(self._searches) > 1 and self._elapsed_s() >= self._budget_s
        if reports_iterates and (was_cut_short or others_may_have_been_cut_short):
            self._listener.warn(
                f"The search for the best case of {self._name} ran out of time before the solver had used "
                "its time limit, so the solver may be better than it appears. Raise --time-limit."
            )
        return position, seconds

    def _fastest(self) -> tuple[int, float]:
        """The position and the median seconds of the fastest variant."""
        leader = self._leader()
        assert leader is not None
        timings = {
            position: [trial.seconds] if trial.is_clean_timing else []
            for position, trial in self._best.items()
            if trial.reached and trial.seconds <= _slowest_contender_s(leader)
        }
        for round_number in range(_ROUNDS):
            is_still_choosing = len(timings) > 1 and round_number < _ROUNDS_TO_CHOOSE
            enough_s = _ENOUGH_TO_CHOOSE_S if is_still_choosing else _ENOUGH_S
            if all(sum(seconds) >= enough_s for seconds in timings.values()):
                break
            for position, seconds in timings.items():  # in turns, so that a busy moment slows them all
                trial = self._best[position]
                # Twice the limit leaves room for noise. If even that runs out, reuse the search's timing.
                again_s = self._runner.time(trial.setting, 2 * self._time_limit)
                seconds.append(again_s or trial.seconds)
        # Noise only ever adds time, so the shortest timing picks the winner. The winner's median time is
        # reported, as it is for a splitting method.
        winner = min(timings, key=lambda position: min(timings[position]))
        return winner, median(timings[winner])


def _slowest_contender_s(leader: Trial) -> float:
    """How long a variant may take, and still perhaps be faster than the leader."""
    return _NOISE_FACTOR * leader.seconds + _NOISE_S
