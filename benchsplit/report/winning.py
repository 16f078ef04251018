"""The one rule for who wins. Every finding, rank and bold cell comes from here.

The rule asks for a lead on every seed, and not only on most of them. Among methods that ran on the same
seeds, that makes "beats" transitive: if a beats b and b beats c, then a beats c. A ranking compares only
such methods, so they never beat each other in a circle, and it can give each of them a range of ranks.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

# A smaller difference says little about two methods. The closest step sizes that tuning tries are 9% apart,
# and the repeated timings of one run commonly differ by a few per cent.
MARGIN = 0.1

RULE = (
    "One method beats another if it is ahead on every seed. It is ahead if it solves more problems, or if "
    f"both solve the same number and the other's cost is over {MARGIN:.0%} higher."
)


class Score(NamedTuple):
    """How one method did on one seed.

    The cost is a range, because a run is timed several times and a random method is run several times.
    """

    solved: int  # how many of the seed's problems it solved
    least_cost: float
    most_cost: float


class Tally(NamedTuple):
    """How one method did against another, counted in seeds."""

    won: int
    lost: int
    seeds: int  # those on which both methods ran, and at least one of them solved something


def clearly_less(cost: float, other_cost: float) -> bool:
    """Whether the other cost exceeds this one by more than the margin."""
    return other_cost > (1 + MARGIN) * cost


def is_ahead(one: Score, other: Score) -> bool:
    """Whether one method is ahead of another on a seed. Its worst case is set against the other's best."""
    if one.solved != other.solved:
        return one.solved > other.solved
    return clearly_less(one.most_cost, other.least_cost)


@dataclass(frozen=True)
class Contest:
    """Several methods, compared by one kind of cost.

    Attributes:
        scores: Each method's score on each seed that it ran on, by the method's label and then by the seed.
    """

    scores: Mapping[str, Mapping[Hashable, Score]]

    def tally(self, one: str, other: str) -> Tally:
        pairs = self._pairs_of_scores(one, other)
        won = sum(is_ahead(mine, theirs) for mine, theirs in pairs)
        lost = sum(is_ahead(theirs, mine) for mine, theirs in pairs)
        return Tally(won, lost, len(pairs))

    def beats(self, one: str, other: str) -> bool:
        """The rule itself."""
        tally = self.tally(one, other)
        return tally.seeds > 0 and tally.won == tally.seeds

    def leaders(self) -> list[str]:
        """The methods that share first place: no rival beats them, and no rival solves more than they do."""
        return [label for label in self.scores if self._is_leader(label)]

    def _is_leader(self, label: str) -> bool:
        if not any(score.solved for score in self.scores[label].values()):
            return False
        return not any(self.beats(rival, label) or self._solves_more(rival, label) for rival in self.scores)

    def _solves_more(self, one: str, other: str) -> bool:
        pairs = self._pairs_of_scores(one, other)
        return sum(mine.solved for mine, _ in pairs) > sum(theirs.solved for _, theirs in pairs)

    def _pairs_of_scores(self, one: str, other: str) -> list[tuple[Score, Score]]:
        """The two methods' scores on each shared seed. A seed on which both solved nothing says nothing."""
        mine, theirs = self.scores[one], self.scores[other]
        pairs = [(mine[seed], theirs[seed]) for seed in mine if seed in theirs]
        return [pair for pair in pairs if any(score.solved for score in pair)]
