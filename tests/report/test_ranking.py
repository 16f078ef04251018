"""One ranking over several problems, and the performance profiles."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import gmean

from benchsplit.records.model import Absence
from benchsplit.report.ranking import entries_of, groups_of
from benchsplit.report.render.markdown import to_markdown
from benchsplit.report.standings import by_calls
from benchsplit.report.view import Annotation, View
from tests.report.invented import bold, cells, chart, experiment, over_seeds, report, run, solver, table


def ranking(*experiments, column="Calls rank"):
    """The report, and one column of its first group."""
    contents = report(*experiments, ranked=True)
    return contents, cells(table(contents, "ranking-1"), column)


def shifted(costs, shift=10):
    return gmean(np.add(costs, shift)) - shift


def test_the_ratio_is_that_of_shifted_geometric_means():
    contents, ranks = ranking(over_seeds("p", a=[10, 10], b=[20, 20]), over_seeds("q", a=[500], b=[4000]))
    assert ranks == {"a": "1", "b": "2"}
    found, ratio = table(contents, "ranking"), shifted([20, 20, 4000]) / shifted([10, 10, 500])
    assert cells(found, "Calls ratio") == {"a": "1.00", "b": f"{ratio:.2f}"}
    ratio_in_time = shifted([0.02, 0.02, 4], 0.001) / shifted([0.01, 0.01, 0.5], 0.001)
    assert cells(found, "Time ratio")["b"] == f"{ratio_in_time:.2f}"
    assert "a needs the fewest oracle calls" in contents.lead
    assert f"b needs {ratio:.2f} times as many" in contents.lead
    assert bold(table(contents, "ranking-calls"), "q") == {"a"}


def test_the_share_solved_comes_first_and_a_miss_is_charged_ten_times_the_slowest_run():
    problems = [over_seeds(name, a=[1000], b=[20], c=[1]) for name in "pqr"]
    problems[0].runs[1].row.status = "diverged"
    for problem in problems:
        problem.runs[2].row.status = "too_slow"
    contents, ranks = ranking(*problems)
    found = table(contents, "ranking")
    assert ranks == {"a": "1", "b": "2", "c": "–"}
    assert cells(found, "Solved") == {"a": "3/3", "b": "2/3", "c": "0/3"}
    ratio = 1000 / shifted([10 * 1000, 20, 20])
    assert cells(found, "Calls ratio") == {"a": f"{ratio:.2f}", "b": "1.00", "c": "–"}
    assert "ranked by how many instances they solve" in found.notes[1]
    assert "a solves the most instances, though b needs the fewest oracle calls." in contents.lead
    assert cells(table(contents, "ranking-calls"), "p") == {"a": "1,000", "b": "diverged", "c": "too slow"}


def test_each_table_is_over_problems_to_which_all_of_its_methods_apply():
    easy = [over_seeds(name, a=[10], b=[20], c=[40], special=[5]) for name in "pq"]
    hard = [over_seeds(name, a=[10_000], b=[20_000], c=[40_000]) for name in "rs"]
    contents, ranks = ranking(*easy, *hard, over_seeds("odd", b=[900], c=[300]))
    assert ranks == {"a": "1", "b": "2", "c": "3"}
    groups = table(contents, "ranking").groups
    assert {heading: [row[0] for row in rows] for heading, rows in groups.items()} == {
        "On p, q, r and s (4 instances)": ["a", "b", "c"],
        "On p and q (2 instances)": ["special", "a", "b", "c"],
        "On odd (1 instance)": ["c", "b"],
    }
    assert "on p and q. There, special needs the fewest oracle calls. On odd, c " in contents.lead
    assert to_markdown(table(contents, "ranking")).count("| Method |") == 3


def test_what_cannot_be_compared_is_named():
    unsound = over_seeds("r", a=[10], b=[1])
    unsound.instances[0].disproof = "It is wrong."
    contents, ranks = ranking(over_seeds("p", a=[10], b=[20]), over_seeds("q", c=[5]), unsound)
    assert ranks == {"a": "1", "b": "2"}
    text = " ".join(table(contents, "ranking").notes)
    for words in ("c has no runs to compare", "Only one method ran on q", "leaves out seed=0 of r"):
        assert words in text
    assert report(unsound, ranked=True).lead.startswith("Nothing was run that can be ranked.")


def test_a_method_that_was_added_on_one_seed_is_ranked_on_that_seed():
    toy = over_seeds(a=[10, 900, 900], b=[20, 1800, 1800], added=[15, 1, 1])
    toy.runs = [one for one in toy.runs if one.row.method != "added" or one.row.seed == 0]
    contents, ranks = ranking(toy)
    assert ranks == {"a": "1", "b": "2"}
    assert cells(table(contents, "ranking-2"), "Calls rank") == {"a": "1", "added": "2", "b": "3"}


def test_a_lead_that_one_seed_reverses_is_a_tie():
    contents, ranks = ranking(*(over_seeds(name, a=[10, 10, 30], b=[40, 40, 20]) for name in "pq"))
    assert ranks == {"a": "1 (1–2)", "b": "2 (1–2)"}
    assert "a and b are too close to call" in contents.lead


def test_one_unlucky_miss_leaves_its_rank_open_and_the_others_apart():
    toy = over_seeds(quick=[10] * 5, a=[100] * 5, b=[300] * 5, c=[900] * 5)
    toy.runs[0].row.status = "max_iter"
    contents, ranks = ranking(toy)
    assert ranks == {"a": "1 (1–2)", "b": "2 (2–3)", "c": "3 (3–4)", "quick": "4 (1–4)"}
    assert bold(table(contents, "ranking"), "Calls rank") == {"a"}


def test_numbers_that_are_printed_alike_share_a_rank():
    ranks = ranking(over_seeds(a=[10_000], b=[10_001], c=[10_300], d=[12_000]))[1]
    assert ranks == {"a": "1 (1–3)", "b": "1 (1–3)", "c": "3 (1–3)", "d": "4"}


def test_ranks_follow_the_printed_numbers_and_other_seeds_reverse_only_ties():
    rng, reversals, separations = np.random.default_rng(0), 0, 0

    def standings(typical):
        problems = [
            over_seeds(
                name, **dict(zip("abcdef", (typical * rng.lognormal(0, 0.3, (5, 6))).T.round(), strict=True))
            )
            for name in "pqrs"
        ]
        for one in (one for problem in problems for one in problem.runs if one.row.method in "ab"):
            one.row.status = "max_iter" if rng.random() < 0.03 else "converged"
        views = [View(problem, "", None, Annotation()) for problem in problems]
        return by_calls(groups_of(entries_of(views))[0])

    for _ in range(12):
        typical = rng.lognormal(6, 0.4, 6)
        first, second = standings(typical), standings(typical)
        for one, other in combinations(first, 2):
            assert (-first[one].solved, first[one].ratio) <= (-first[other].solved, first[other].ratio)
            assert first[one].best_rank <= first[one].rank <= first[other].rank <= first[other].worst_rank
            separations += other in first[one].beats
            if second[other].rank < second[one].rank:
                reversals += 1
                assert other not in first[one].beats or one not in second[other].beats
    assert reversals > 10  # so there was something to mark
    assert separations > 60  # and not everything was called a tie


def test_ranks_in_time_need_repeats():
    def ranks(repeats, asked):
        times = {"a": [2.0, 2.1, 2.2], "b": [1.0, 1.05, 1.1], "c": [1.05, 1.1, 1.2]}
        toy = experiment([run(name, 10, found[:repeats]) for name, found in times.items()])
        toy.config["repeats"] = asked
        return ranking(toy, column="Time rank")[1]

    assert ranks(3, 3) == {"a": "3", "b": "1 (1–2)", "c": "2 (1–2)"}
    assert set(ranks(2, 2).values()) == {"–"}
    assert ranks(1, 3)["a"] == "3"  # the suite times long runs once


def test_a_solver_for_one_problem_gets_a_table_for_it_and_its_win_is_told():
    slow, quick = [2.0, 2.1, 2.2], [0.1, 0.1, 0.1]
    absent = [Absence(name, "seed=0", f"{name} needs K") for name in ("b", "c", "peer")]
    methods = [run("a", 10, slow), run("d", 20, [4.0] * 3)]
    others = [experiment(methods, name=name, absences=absent) for name in "qr"]
    contents = report(experiment([*methods, solver("peer", quick)], name="p"), *others, ranked=True)
    assert "a takes the least time" in contents.lead
    assert "on p. There, peer takes the least time" in contents.lead
    assert "An outside solver takes the least time on p (peer)." in contents.lead
    assert list(cells(table(contents, "ranking-1"), "Time rank")) == ["a", "d"]
    assert cells(table(contents, "ranking-2"), "Time rank") == {"peer": "1", "a": "2", "d": "3"}
    assert cells(table(contents, "ranking-2"), "Calls rank") == {"peer": "–", "a": "1", "d": "2"}
    assert list(cells(table(contents, "ranking-calls"), "q")) == ["a", "d", "b", "c"]
    assert "On q and r, each of b and c needs K." in table(contents, "ranking-calls").notes
    assert "On q and r, peer needs K." in table(contents, "ranking-time").notes


@pytest.mark.parametrize(("limit", "charged"), [(2.5, 200), (500, 500)])
def test_a_solver_that_timed_out_is_charged_like_any_miss_and_its_limit_is_told(limit, charged):
    problems = [
        experiment([run("a", 10, [20.0] * 3), solver("peer", [40.0] * 3)], name=name) for name in "pqr"
    ]
    problems[0].runs[1].row.status, problems[0].runs[1].row.time_s = "time_limit", limit
    contents, ratios = ranking(*problems, column="Time ratio")
    assert float(ratios["peer"]) == pytest.approx((charged / 20 * 2 * 2) ** (1 / 3), abs=0.005)
    for name in ("ranking", "ranking-time"):
        assert any(note.startswith(f"peer was stopped after {limit}") for note in table(contents, name).notes)


@pytest.mark.parametrize(
    ("early", "words"),
    [
        (180, "is the same"),
        (98, "changes only among methods that are too close to call"),
        (20, "changes: b beats a"),
    ],
)
def test_the_order_is_checked_at_the_wider_gaps_that_the_runs_passed(early, words):
    toy = over_seeds(a=[200], b=[400])
    for one, passed in zip(toy.runs, (100, early), strict=True):
        counts = [1, 5, 9, passed, one.row.calls]  # a dip that does not last comes first
        one.trace = {"iteration": counts, "forward_calls": counts, "value_calls": [0] * 5, "time_s": counts}
        one.trace["gap"] = [1, 1e-3, 0.5, 9e-3, 9e-5]
    contents, _ = ranking(toy)
    assert f"At a gap of 1e-2, the order by calls {words}" in contents.lead
    assert "the order at 1e-6 is not known" in " ".join(table(contents, "ranking").notes)
    ratios = sorted(row[2] for row in table(contents, "ranking-gaps").rows)
    assert ratios == ["1.00", f"{max(early, 100) / min(early, 100):.2f}"]


def test_a_missed_run_counts_at_a_wider_gap_only_if_it_stayed_there():
    toy = over_seeds(a=[100], long=[1100], short=[1100])
    toy.config["gap"] = 1e-6
    for one, first in zip(toy.runs[1:], (2, 9), strict=True):
        one.row.status, one.trace["gap"] = "max_iter", [1.0] * first + [1e-3] * (12 - first)
    found = table(ranking(toy)[0], "ranking-gaps")
    assert [name for name, _ in found.spans] == ["", "Gap 1e-2", "Gap 1e-4", "Gap 1e-6"]
    assert {row[0]: row[1::3] for row in found.rows} == {"a": ["1/1"] * 3, "long": ["1/1", "0/1", "0/1"]}


def test_each_of_many_data_files_is_a_problem_and_the_experiment_keeps_its_files():
    toy = over_seeds("qp", a=[100] * 12, b=[300] * 11 + [50])
    for number, instance in enumerate(toy.instances):
        instance.settings = {"dataset": f"file{number}"}
    contents, ranks = ranking(toy)
    assert ranks == {"a": "1", "b": "2"}
    assert contents.lead.startswith("Over 12 problems, a needs")
    assert bold(table(contents, "ranking-calls"), "b") == {"seed=11"}  # a row for each file
    assert chart(contents, "ranking-profile").panels == chart(contents, "qp-profile").panels
    assert table(contents, "qp") == table(report(toy), "qp")


def test_a_tuned_relaxation_that_differs_between_problems_is_one_method():
    problems = [over_seeds(name, a=[10, 10], b=[20, 20]) for name in "pq"]
    for number, one in enumerate(one for problem in problems for one in problem.runs):
        one.row = replace(one.row, relax=1 + number / 10, tuned=["relax"], tuned_on="seed=9")
        one.row.tuning_trials, one.row.tuning_time_s = 8, 1.5
    contents, ranks = ranking(*problems)
    assert ranks == {"a": "1", "b": "2"}
    assert cells(table(contents, "p-seeds"), "λ") == {"a": "1.1", "b": "1.2"}
    assert "Tuning took up to 8 trials for each run, and 3.00 s in all." in table(contents, "p").notes


def test_the_performance_profile_counts_a_failure_as_unsolved():
    toy = over_seeds(a=[10, 40, 10], b=[30, 20, 5])
    toy.runs[-1].row.status = "max_iter"
    in_calls, in_time = chart(report(toy), "toy-profile").panels
    a, b = (dict(zip(series.x, series.y, strict=True)) for series in in_calls.series)
    end = in_time.x_range[1]
    assert a == {1: 2 / 3, 2: 1, end: 1}
    assert b == {1: 1 / 3, 3: 2 / 3, end: 2 / 3}


def test_a_problem_with_one_instance_weighs_no_more_in_the_rule_than_in_the_order():
    seeded, single = (
        over_seeds("p", a=[10] * 5, b=[100] * 5, c=[200] * 5),
        over_seeds("q", a=[10], b=[10], c=[10]),
    )
    for one in seeded.runs:
        one.row.status = "max_iter" if one.row.method == "a" else "converged"
    single.runs[1].row.status = "max_iter"
    contents, ranks = ranking(seeded, single)
    assert ranks == {"c": "1", "b": "2", "a": "3"}
    assert cells(table(contents, "ranking"), "Solved") == {"c": "6/6", "b": "5/6", "a": "1/6"}


def test_the_first_note_is_plain_and_the_terminal_gets_few():
    found = table(ranking(over_seeds(a=[10, 10], b=[11, 20]))[0], "ranking")
    assert found.notes[0].endswith("ranks that are too close to call.")
    assert found.short_notes == found.notes[:1]
