"""One ranking over several problems, and the performance profiles."""

import pytest

from benchsplit.records.model import Absence
from tests.report.invented import bold, cells, chart, experiment, over_seeds, report, run, solver, table


def ranking(*experiments):
    contents = report(*experiments, ranked=True)
    return contents, cells(table(contents, "ranking"), "Calls place")


def test_the_ratio_is_a_geometric_mean_with_equal_weight_for_each_problem():
    contents, places = ranking(over_seeds("p", a=[10, 10], b=[20, 20]), over_seeds("q", a=[500], b=[4000]))
    assert places == {"a": "1", "b": "2"}
    assert cells(table(contents, "ranking"), "Calls ratio") == {"a": "1.00", "b": "4.00"}
    assert "a needs the fewest oracle calls, ahead of b (4.00×)." in contents.lead
    assert bold(table(contents, "ranking-calls"), "q") == {"a"}


def test_applying_only_to_easy_problems_is_no_advantage():
    easy = [over_seeds(name, a=[10], b=[20]) for name in "pq"]
    assert ranking(*easy, over_seeds("hard", a=[100_000]))[1] == {"a": "1", "b": "2"}
    assert "a applies to 2 of the 3 problems." in ranking(*easy, over_seeds("hard", b=[5]))[0].lead


def test_a_lead_that_one_seed_reverses_is_a_tie():
    contents, places = ranking(*(over_seeds(name, a=[10, 10, 30], b=[40, 40, 20]) for name in "pq"))
    assert places == {"a": "1", "b": "1"}
    assert "a and b tie" in contents.lead


def test_a_miss_costs_more_than_any_arrival_and_no_arrival_has_no_place():
    problems = [over_seeds(name, a=[100], b=[80], c=[1]) for name in "pqr"]
    problems[0].runs[1].row.status = "diverged"
    for problem in problems:
        problem.runs[2].row.status = "stalled"
    contents, places = ranking(*problems)
    assert places == {"a": "1", "b": "2", "c": "–"}
    assert cells(table(contents, "ranking"), "Calls ratio")["c"] == "–"
    assert cells(table(contents, "ranking-calls"), "p") == {"a": "100", "b": "diverged", "c": "stalled"}


def test_places_in_time_need_repeats():
    def places(repeats):
        times = {"a": [2.0, 2.1, 2.2], "b": [1.0, 1.05, 1.1], "c": [1.05, 1.1, 1.2]}
        toy = experiment([run(name, 10, found[:repeats]) for name, found in times.items()])
        return cells(table(report(toy, ranked=True), "ranking"), "Time place")

    assert places(3) == {"a": "3", "b": "1", "c": "1"}
    assert set(places(2).values()) == {"–"}


def test_no_method_is_placed_second_behind_two_that_tie():
    times = {"a": [1.0, 1.0, 1.0], "b": [1.0, 1.5, 3.0], "c": [2.0, 2.0, 2.0]}  # only a is ahead of c
    contents = report(experiment([run(name, 10, found) for name, found in times.items()]), ranked=True)
    assert cells(table(contents, "ranking"), "Time place") == {"a": "1", "b": "1", "c": "3"}


def test_a_solver_for_one_problem_has_no_place_but_its_win_is_told():
    slow, quick = [2.0, 2.1, 2.2], [0.1, 0.1, 0.1]
    absent = [Absence(name, "seed=0", f"{name} needs K") for name in ("b", "c", "peer")]
    others = [experiment([run("a", 10, slow)], name=name, absences=absent) for name in "qr"]
    contents = report(experiment([run("a", 10, slow), solver("peer", quick)], name="p"), *others, ranked=True)
    assert "a takes the least time. An outside solver takes the least time on p (peer)." in contents.lead
    assert cells(table(contents, "ranking"), "Time ratio")["peer"] == "–"
    assert list(cells(table(contents, "ranking-calls"), "q")) == ["a", "b", "c"]
    assert "On q and r, each of b and c needs K." in table(contents, "ranking-calls").notes
    assert "On q and r, peer needs K." in table(contents, "ranking-time").notes


@pytest.mark.parametrize(("limit", "charged"), [(2.5, 25), (0.5, 20)])
def test_a_solver_that_timed_out_is_charged_by_its_own_limit_and_the_limit_is_told(limit, charged):
    problems = [
        experiment([run("a", 10, [20.0] * 3), solver("peer", [40.0] * 3)], name=name) for name in "pqr"
    ]
    problems[0].runs[1].row.status, problems[0].runs[1].row.time_s = "time_limit", limit
    contents = report(*problems, ranked=True)
    ratio = float(cells(table(contents, "ranking"), "Time ratio")["peer"])
    assert ratio == pytest.approx((charged / 20 * 2 * 2) ** (1 / 3), abs=0.005)
    for name in ("ranking", "ranking-time"):
        assert any(note.startswith(f"peer was stopped after {limit}") for note in table(contents, name).notes)


def test_the_performance_profile_counts_a_failure_as_unsolved():
    toy = over_seeds(a=[10, 40, 10], b=[30, 20, 5])
    toy.runs[-1].row.status = "max_iter"
    by_calls, by_time = chart(report(toy), "toy-profile").panels
    a, b = (dict(zip(series.x, series.y, strict=True)) for series in by_calls.series)
    end = by_time.x_range[1]
    assert a == {1: 2 / 3, 2: 1, end: 1}
    assert b == {1: 1 / 3, 3: 2 / 3, end: 2 / 3}


def test_the_ratios_are_to_the_cheapest_of_those_that_share_first_place():
    # b is far ahead of c on a problem that a does not have, which says nothing of b against a.
    close = [over_seeds(name, a=[100], b=[103], c=[200]) for name in "pq"]
    contents, places = ranking(*close, over_seeds("r", b=[10], c=[1000]))
    assert places == {"a": "1", "b": "1", "c": "3"}
    assert cells(table(contents, "ranking"), "Calls ratio") == {"a": "1.00", "b": "1.03", "c": "2.00"}
