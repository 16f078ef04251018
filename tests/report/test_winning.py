"""There is one rule for who wins, and every table and sentence follows it."""

from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
from support import ROOT

from benchsplit.report.comparison import comparisons_of
from benchsplit.report.measures import CALLS, ITERATIONS, TIME, is_cheaper
from benchsplit.report.ranking import entries_of, groups_of
from benchsplit.report.standings import by_calls, by_time
from benchsplit.report.view import Annotation, View
from benchsplit.report.winning import RULE
from tests.report.invented import bold, cells, experiment, over_seeds, report, run, table

METHODS = "abcd"


def random_costs(rng):
    """For each method and seed: its calls and three timings, or None if it did not converge."""
    seeds, noise = rng.choice([1, 2, 3, 5, 8]), rng.choice([0.02, 0.1, 0.4])
    costs = {}
    for method in METHODS:
        typical, chance_of_miss = rng.lognormal(5, 0.3), rng.choice([0, 0, 0.3])
        costs[method] = []
        for _ in range(seeds):
            calls = round(typical * rng.lognormal(0, noise))
            times = sorted((calls * rng.lognormal(0, 0.04, 3)).tolist())
            costs[method].append(None if rng.random() < chance_of_miss else {CALLS: [calls], TIME: times})
    return costs


def as_experiment(costs):
    def as_run(method, cost):
        if cost is None:
            return run(method, 5000, [5000.0] * 3, status="max_iter")
        return run(method, cost[CALLS][0], cost[TIME])

    seeds = zip(*costs.values(), strict=True)
    return experiment(*([as_run(*pair) for pair in zip(METHODS, seed, strict=True)] for seed in seeds))


def beats(mine, theirs, measure):
    """The rule's sentence, written out again in exact arithmetic."""
    contested = [(one, other) for one, other in zip(mine, theirs, strict=True) if one or other]
    for one, other in contested:
        if one is None:
            return False
        if other and not Fraction(min(other[measure])) > Fraction(11, 10) * Fraction(max(one[measure])):
            return False
    return bool(contested)


def winners(costs, measure):
    solved = {method: sum(map(bool, seeds)) for method, seeds in costs.items()}
    best = [method for method in costs if solved[method] == max(solved.values()) > 0]
    return {one for one in best if not any(beats(costs[rival], costs[one], measure) for rival in costs)}


def test_the_comparison_and_the_ranking_agree_with_the_rule_on_random_costs():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        costs = random_costs(rng)
        toy = as_experiment(costs)
        (comparison,) = comparisons_of(toy, "")
        (group,) = groups_of(entries_of([View(toy, "", None, Annotation())]))
        for measure, standings in ((CALLS, by_calls(group)), (TIME, by_time(group))):
            assert set(comparison.leaders(measure)) == winners(costs, measure)
            assert {label for label in standings if standings[label].leads} == winners(costs, measure)
            for one, other in permutations(standings, 2):
                expected = beats(costs[one], costs[other], measure)
                assert comparison.beats(one, other, measure) == expected
                assert (other in standings[one].beats) == expected
                verdicts.append(expected)
                if expected:
                    assert standings[other].beats < standings[one].beats  # so there are no circles
    assert 0.15 < np.mean(verdicts) < 0.4  # there were many wins, and many pairs too close to call


def test_every_table_and_sentence_names_the_same_winners_on_random_costs():
    rng, numbers_of_winners = np.random.default_rng(1), set()
    for _ in range(25):
        costs = random_costs(rng)
        expected = winners(costs, CALLS)
        if not all(all(costs[method]) for method in expected) or not expected:
            continue  # a winner that missed some seeds may have no median to set in bold
        toy = as_experiment(costs)
        alone, ranked = report(toy), report(toy, ranked=True)
        assert bold(table(alone, "toy-seeds" if len(costs["a"]) > 1 else "toy"), "Calls") == expected
        assert {one for one in METHODS if "Calls" in bold(table(alone, "toy-wide"), one)} == expected
        assert bold(table(ranked, "ranking"), "Calls rank") == expected
        assert bold(table(ranked, "ranking-calls"), "toy") == expected
        for lead in (alone.lead, ranked.lead):
            verdict = lead.partition(". ")[0]
            assert ("too close to call" in verdict) == (len(expected) > 1)
            assert set(verdict.partition(" though ")[0].replace(",", "").split()) & set(METHODS) == expected
        numbers_of_winners.add(len(expected))
    assert numbers_of_winners >= {1, 2}


@pytest.mark.parametrize(("other", "won"), [(105, 0), (110, 0), (111, 5)])
def test_a_small_lead_on_every_seed_gets_one_verdict(other, won):
    contents = report(over_seeds(a=[100] * 5, b=[other] * 5), ranked=True)
    for finding in (contents.lead, contents.sections[-1].finding):
        assert ("a and b are too close to call" in finding) == (won == 0)
    assert ("ahead of b on 5 of 5 seeds" in contents.sections[-1].finding) == (won == 5)
    assert cells(table(contents, "toy-seeds"), "Won–lost")["b"] == f"0–{won}"
    assert cells(table(contents, "ranking"), "Calls rank")["a"] == ("1" if won else "1 (1–2)")


def test_a_method_that_ran_on_one_seed_does_not_lead_for_having_missed_none():
    toy = over_seeds(a=[100] * 3, added=[101] * 3)
    toy.runs[2].row.status = "max_iter"
    toy.runs = [one for one in toy.runs if one.row.method == "a" or one.row.seed == 0]
    assert comparisons_of(toy, "")[0].leaders(CALLS) == ["a", "added"]


def test_methods_that_beat_each_other_in_a_circle_on_different_seeds_have_no_winner():
    pairs = ["ab", "bc", "ca"]
    contents = report(experiment(*([run(quick, 10), run(slow, 20)] for quick, slow in pairs)))
    assert contents.lead.startswith("No method beats all the others.")
    assert not bold(table(contents, "toy-seeds"), "Calls")


def test_runs_that_ended_at_their_limit_compare_by_the_same_margin():
    rows = [run(name, cost, status="max_iter").row for name, cost in (("a", 100), ("b", 110), ("c", 111))]
    for measure in (ITERATIONS, CALLS):
        assert [is_cheaper(rows[0], other, measure, rows) for other in rows] == [False, False, True]


def test_the_tables_and_the_manual_state_the_rule():
    contents = report(over_seeds(a=[10, 10], b=[20, 20]), ranked=True)
    for name in ("toy", "toy-seeds", "toy-wide", "ranking", "ranking-calls", "ranking-time"):
        assert RULE in " ".join(table(contents, name).notes)
    manual = (ROOT / "docs/reference/output.md").read_text(encoding="utf-8").replace("**", "")
    assert RULE in " ".join(manual.split())
