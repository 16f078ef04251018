"""Who is named the winner of one experiment, and who is set in bold."""

from dataclasses import replace

import pytest

from benchsplit.core.counting import COUNTS, Count
from benchsplit.records.model import Absence, Reference
from benchsplit.report.spec import Best
from benchsplit.report.wording import amount, counted, gap, quantity, step_size
from tests.report.invented import (
    bold,
    cells,
    chart,
    experiment,
    over_seeds,
    random_run,
    report,
    run,
    solver,
    table,
)

QUICK, SLOW = [1.0, 1.02, 1.05], [2.0, 2.1, 2.2]


def texts(contents):
    """The notes of every table, each table's as one text."""
    return [" ".join(found.notes) for section in contents.sections for found in section.tables]


@pytest.mark.parametrize(
    ("times", "columns", "winners", "words"),
    [
        (SLOW, {}, {"a"}, "a takes the least time"),
        ([1.12, 1.5, 1.6], {}, {"a", "b"}, "a and b are too close to call in time"),
        ([0.9, 3.0, 3.1], {}, {"a", "b"}, "a and b are too close to call in time"),
        ([2.0, 2.1], {}, set(), "--repeats 3"),
        (SLOW, {"parallel": True}, set(), "in parallel"),
        (SLOW, {"machine": "another"}, set(), "different machines"),
    ],
)
def test_a_winner_in_time_needs_repeats_that_are_well_apart(times, columns, winners, words):
    contents = report(experiment([run("a", 10, QUICK), run("b", 20, times, **columns)]))
    assert bold(table(contents, "toy"), "Time (s)") == winners
    assert words in contents.lead


def test_the_same_arithmetic_ties_whatever_the_clock_says():
    twins = [run("a", 10, QUICK, objective=1.0), run("b", 10, SLOW, objective=1.0)]
    lead = report(experiment(twins)).lead
    assert "a and b are too close to call in oracle calls" in lead
    assert "a and b are too close to call in time" in lead
    assert "a gap of 1e-4 in 10 oracle calls" in lead


@pytest.mark.parametrize("status", ["max_iter", "time_limit", "too_slow", "diverged", "stalled", "failed"])
def test_a_run_that_missed_the_target_is_never_ranked(status):
    contents = report(experiment([run("a", 2, QUICK, status=status), run("b", 50, SLOW), run("c", 51, SLOW)]))
    assert contents.lead.startswith("b and c are too close to call")
    assert "in 50 to 51 oracle calls" in contents.lead
    assert bold(table(contents, "toy"), "Calls") == bold(table(contents, "toy"), "Time (s)") == {"b", "c"}
    wide = table(contents, "toy-wide")
    assert [column.heading for column in wide.columns] == ["Method", "a", "b", "c"]
    assert not any(isinstance(cell, Best) for cell in cells(wide, "a").values())
    assert cells(wide, "a")["Calls"].replace(" ", "").isalpha()


def test_a_disproved_optimum_is_stated_and_nobody_wins():
    toy = experiment([run("a", 10, QUICK), run("b", 20, SLOW)])
    toy.instances[0].disproof = "1 is wrong: a feasible point has 0.9."
    contents = report(toy)
    assert contents.lead == "No winner is named on seed=0, where the optimum is disproved."
    assert contents.warnings == [toy.instances[0].disproof]
    assert all(toy.instances[0].disproof in text for text in texts(contents))
    for found in contents.sections[0].tables:
        assert not any(isinstance(cell, Best) for row in found.rows for cell in row)


def test_an_estimate_and_a_first_crossing_are_called_so_everywhere():
    toy = replace(over_seeds(a=[10, 12], b=[30, 40]), first_crossings=True)
    for instance in toy.instances:
        instance.reference.estimated = True
    contents = report(toy)
    curves = chart(contents, "toy-convergence")
    places = [contents.lead, *texts(contents), chart(contents, "toy-profile").caption]
    for text in (*places, curves.caption + curves.panels[0].y_label, texts(report(toy, ranked=True))[0]):
        assert "estimate" in text
        assert "first cross" in text or "first falls below" in text


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"declared": True}, "author declared"),
        ({"proven": False, "certified": True}, "numerical certificate"),
        ({"repeatable": False}, "cannot win"),
        ({"tuning_timed_out": True}, "time limit cut the tuning"),
        ({"machine": "another"}, "from another machine"),
    ],
)
def test_a_caveat_is_a_sentence_that_names_its_method(columns, words):
    toy = experiment([run("plain", 10), run("odd", 20, **columns)])
    plain, ranked = report(toy), report(toy, ranked=True)
    for found in (table(plain, "toy"), table(plain, "toy-wide"), table(ranked, "ranking")):
        (note,) = [note for note in found.notes if words in note]
        assert "odd" in note
        assert "plain" not in note
        assert not set("†‡°¶?§*") & set("".join(cell for row in found.rows for cell in row))


def test_the_one_mark_is_for_a_step_with_no_guarantee():
    toy = experiment([run("a", 10), run("b", 20, proven=False)])
    for found in (table(report(toy), "toy"), table(report(toy, ranked=True), "ranking")):
        assert ["†" in "".join(row) for row in found.rows] == [False, True]
        for notes in (found.notes, found.short_notes):
            assert any(note.startswith("†") and "guarantee" in note for note in notes)
    assert "†" in "".join(cells(table(report(toy), "toy-wide"), "b").values())


def test_a_step_has_one_guarantee_and_a_certificate_outranks_a_declared_range():
    runs = [run("a", 10), run("b", 20, declared=True), run("c", 30, declared=True, certified=True)]
    found = table(report(experiment([*runs, run("d", 40, proven=False)])), "toy")
    assert cells(found, "Guarantee") == {"a": "published", "b": "declared", "c": "certificate", "d": "none"}
    assert [note[:6] for note in found.notes if "declared" in note] == ["For b,"]


def test_a_certificate_is_stated_with_its_class_of_problems():
    classes = {"a": "convex", "b": "monotone"}
    runs = [run(name, 10, proven=False, certified=True, certified_for=classes[name]) for name in classes]
    of_a, of_b = [note for note in table(report(experiment(runs)), "toy").notes if "certificate" in note]
    assert of_a.startswith("For a,")
    assert "convex functions" in of_a
    assert of_b.startswith("For b,")
    assert "monotone operators" in of_b


@pytest.mark.parametrize("odd_seeds", [0, 1, 2])
def test_a_caveat_that_only_some_seeds_earn_says_so(odd_seeds):
    seeds = [
        [run("a", 10, proven=seed >= odd_seeds), run("b", 20, certified=seed < odd_seeds)]
        for seed in range(2)
    ]
    toy = experiment(*seeds)
    for found in (table(report(toy), "toy-seeds"), table(report(toy, ranked=True), "ranking")):
        assert any("† if any of them" in note for note in found.notes) == (odd_seeds == 1)
        assert any("some runs of b" in note for note in found.notes) == (odd_seeds == 1)


def test_parameters_are_in_the_labels_and_tuning_shows_its_choice_and_its_cost():
    searched = {"parameters": {"τ": 0.3}, "tuned": ["τ"], "tuning_trials": 16, "tuning_calls": 1234}
    grid = [run("a", 10, parameters={"k": 1}), run("a", 30, parameters={"k": 2})]
    contents = report(experiment([*grid, run("b", 20, **searched)]))
    assert contents.lead.startswith("a (k=1) needs the fewest")
    assert "20 for b (τ tuned) and 30 for a (k=2)" in contents.lead
    column = cells(table(contents, "toy-wide"), "b (τ tuned)")
    assert (column["Tuned τ"], column["Tuning calls"]) == ("0.3", "1,234")


def test_solvers_compete_only_in_time_and_the_absent_keep_their_reasons():
    runs = [run("a", 10, SLOW), run("b", 1, status="failed", message="It raised"), solver("peer", QUICK)]
    skipped = {"skipped": ["Skipped: c needs K."], "absences": [Absence("c", "seed=0", "c needs K")]}
    toy = experiment(runs, **skipped)
    contents = report(toy)
    assert (bold(table(contents, "toy"), "Calls"), bold(table(contents, "toy"), "Time (s)")) == (
        {"a"},
        {"peer"},
    )
    ranked = report(toy, ranked=True)
    assert cells(table(ranked, "ranking-time"), "toy") == {
        "a": "2.10",
        "b": "failed",
        "peer": "1.02",
        "c": "n/a",
    }
    for found in (table(contents, "toy"), table(contents, "toy-wide"), table(ranked, "ranking-calls")):
        assert "It raised" in " ".join(found.notes)
        assert "c needs K" in " ".join(found.notes)


def test_a_solvers_search_is_not_called_tuning_of_the_methods():
    peer = solver("peer", QUICK)
    peer.row.tuning_trials, peer.row.tuning_time_s = 21, 166.0
    notes = table(report(experiment([run("a", 10, tuning_trials=8, tuning_time_s=2.0), peer])), "toy").notes
    assert "Tuning took up to 8 trials for each run, and 2.00 s in all." in notes
    assert any("outside solvers" in note and "166 s" in note for note in notes)


@pytest.mark.parametrize("status", ["converged", "time_limit"])
def test_only_a_solver_that_solved_it_has_a_best_case(status):
    peer = solver("peer", QUICK)
    peer.row.parameters, peer.row.status = {"tol": 1e-8}, status
    notes = table(report(experiment([run("a", 10), peer])), "toy").notes
    assert ("The fastest settings of peer: tol=1e-8." in notes) == (status == "converged")


def test_a_method_that_has_b_for_nothing_is_not_crowned_for_it():
    contents = report(experiment([run("a", 10), run("b", 500, forward_calls=0)]))
    assert contents.lead.startswith("a needs the fewest iterations")
    assert "10 iterations, against 500 for b" in contents.lead


def test_a_method_that_evaluates_b_now_and_then_does_not_hand_the_win_to_long_iterations():
    packed, lazy = run("packed", 155, iterations=31), run("lazy", 100, iterations=200)
    contents = report(experiment([run("a", 153), packed, lazy]))
    assert contents.lead.startswith("lazy needs the fewest oracle calls")


@pytest.mark.parametrize("calls", [0, 1])
def test_a_method_that_has_b_for_nothing_does_not_win_in_passes(calls):
    runs = [run("a", 10), run("b", 500, forward_calls=calls), random_run("c", [4, 5, 6])]
    assert report(experiment(runs)).lead.startswith("a needs the fewest iterations")


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(("resolvents", "warned"), [(310, True), (62, False), (100, False)])
def test_a_lead_in_iterations_that_comes_from_longer_iterations_is_called_so(resolvents, warned, ranked):
    no_b = {"forward_calls": 0, "step_over_beta": None}
    runs = [run("a", 153, resolvent_calls=306, **no_b), run("b", 31, resolvent_calls=resolvents, **no_b)]
    lead = report(experiment(runs), ranked=ranked).lead
    assert "b needs the fewest iterations" in lead
    assert ("b does more work in an iteration" in lead) == warned


@pytest.mark.parametrize("d_calls", [None, 200])
def test_calls_include_d_and_are_defined_so_wherever_a_run_evaluated_it(d_calls):
    contents = report(experiment([run("a", 100, forward_d_calls=d_calls), run("b", 150)]), ranked=True)
    assert f"{'b' if d_calls else 'a'} needs the fewest oracle calls" in contents.lead
    for name in ("toy", "toy-wide", "ranking", "ranking-calls", "ranking-gaps"):
        assert ("of B or D" in " ".join(table(contents, name).notes)) == bool(d_calls)
    for name in ("toy", "ranking"):
        assert ("of B or D" in " ".join(table(contents, name).short_notes)) == bool(d_calls)


@pytest.mark.parametrize(("won", "lost"), [(3, 0), (4, 0), (5, 0), (5, 1), (7, 1), (8, 2), (9, 1)])
def test_a_winner_must_be_ahead_on_every_seed(won, lost):
    contents = report(over_seeds(a=[100] * (won + lost), b=[120] * won + [80] * lost))
    assert bold(table(contents, "toy-seeds"), "Calls") == ({"a", "b"} if lost else {"a"})
    assert ("too close to call" in contents.lead) == bool(lost)
    assert f"a is ahead of b on {won} of {won + lost} seeds" in contents.lead
    assert cells(table(contents, "toy-seeds"), "Won–lost")["b"] == f"{lost}–{won}"


def test_seeds_give_a_median_a_range_and_the_number_solved():
    toy = over_seeds(a=[10, 20, 90], b=[5, 300, 400])
    toy.runs[1].row.status = "max_iter"
    contents = report(toy)
    found = table(contents, "toy-seeds")
    assert cells(found, "Solved") == {"a": "3/3", "b": "2/3"}
    assert cells(found, "Calls") == {"a": "20", "b": "400"}  # the miss counts as the slowest
    assert cells(found, "Calls range") == {"a": "10–90", "b": "300–400"}
    assert "a is ahead of b on 3 of 3 seeds." in contents.lead


def test_the_number_of_seeds_and_unequal_seeds_are_said():
    toy = over_seeds(a=[100] * 3, b=[120] * 3)
    assert "on 3 of 3 seeds" in report(toy).lead
    del toy.runs[-1]
    contents = report(toy)
    assert all("Not every method ran on every seed" in text for text in (contents.lead, *texts(contents)))


def test_where_nobody_reaches_the_target_the_closest_is_judged_over_all_the_seeds():
    gaps = [(0.1, 0.2), (0.5, 0.3), (0.6, 0.4)]
    seeds = [
        [run(name, 9, status="max_iter", gap=last) for name, last in zip("ab", pair, strict=True)]
        for pair in gaps
    ]
    lead = report(experiment(*seeds)).lead
    assert "from b, with a median gap of 30%" in lead
    assert "2 of 3 seeds" in lead


@pytest.mark.parametrize(
    ("calls", "places"),
    [([10, 90], {"a": "seed=0", "b": "seed=1"}), ([90, 10, 10], {"a": "2 of 3", "b": "1 of 3"})],
)
def test_winners_on_different_instances_are_each_named(calls, places):
    toy = over_seeds(a=calls, b=[50] * len(calls))
    for size, instance in enumerate(toy.instances):
        instance.settings["size"] = size
    for method, where in places.items():
        assert f"{method} needs the fewest oracle calls on {where}" in report(toy).lead


def test_instances_that_are_too_close_to_call_are_counted_together():
    toy = over_seeds(a=[10, 50, 90, 50], b=[50, 50, 50, 90], c=[90, 90, 50, 50])
    for size, instance in enumerate(toy.instances):
        instance.settings["size"] = size
    lead = report(toy).lead
    assert "a needs the fewest oracle calls on 1 of 4" in lead
    assert "On 3 of 4 instances, the best methods are too close to call" in lead


def test_a_comparison_that_is_repeated_over_seeds_has_a_heading_of_its_own():
    again = replace(over_seeds("again", a=[10, 20]), title="toy")
    titles = [section.title for section in report(over_seeds(a=[10]), again).sections]
    assert titles == ["toy, fair protocol", "toy, fair protocol, over seeds"]


def test_capped_runs_over_seeds_show_the_range_of_their_metrics_and_no_empty_column():
    seeds = [[run("a", 9, status="max_iter", metrics={"accuracy": value})] for value in (0.8, 0.6, 0.9)]
    toy = experiment(*seeds, metrics=["accuracy"], percentages=["accuracy"])
    toy.config["protocol"] = "paper"
    found = table(report(toy), "toy-seeds")
    assert cells(found, "Accuracy") == {"a": "80.00%"}
    assert cells(found, "Accuracy range") == {"a": "60.00%–90.00%"}
    assert "–" not in found.rows[0]


def test_words_and_steps_are_written_with_care():
    assert [counted(value, "run") for value in (0, 1, 1200)] == ["0 runs", "1 run", "1,200 runs"]
    assert [amount(value) for value in (29.0, 29.5, float("inf"))] == ["29", "29.5", "–"]
    assert "in 1 oracle call." in report(experiment([run("a", 1)])).lead
    assert [step_size(step) for step in (2.0, 1.998, 1.99999, 2.00001)] == [
        "2",
        "1.998",
        "1.99999",
        "2.00001",
    ]


def test_methods_that_are_level_on_every_seed_are_called_so():
    assert "Neither a nor b is 10% ahead" in report(over_seeds(a=[100, 200], b=[101, 201])).lead


@pytest.mark.parametrize("seeds", [1, 5])
@pytest.mark.parametrize("ranked", [False, True])
def test_a_method_that_does_not_repeat_itself_wins_nothing_anywhere(seeds, ranked):
    runs = [run("fickle", 5, [0.1] * 3, repeatable=False), run("a", 50, QUICK), run("b", 200, SLOW)]
    toy = experiment(*[runs] * seeds)
    contents = report(toy, ranked=ranked)
    assert contents.lead.count("fickle") == 1
    assert "fickle gives different iterates" in contents.lead
    bolded = set()
    for found in (found for section in contents.sections for found in section.tables):
        for row in found.rows:
            pairs = zip(found.columns, row, strict=True)
            bolded |= {
                column.heading if "wide" in found.name else row[0]
                for column, cell in pairs
                if isinstance(cell, Best)
            }
    assert bolded == {"a"}
    assert cells(table(contents, "toy-wide"), "fickle")["Calls"] == "5"
    if seeds > 1:
        assert [series.label for series in chart(contents, "toy-profile").panels[0].series] == ["a", "b"]
    if ranked:
        assert cells(table(contents, "ranking"), "Calls rank") == {"a": "1", "b": "2", "fickle": "–"}


def test_passes_rank_a_random_method_by_its_median_draw():
    contents = report(experiment([run("a", 29), random_run("a+terms", [12.5, 13.5, 16.0])]))
    assert contents.lead.startswith("a+terms needs the fewest passes")
    assert "a median of 13.5 passes, against 29" in contents.lead
    found = table(contents, "toy")
    assert cells(found, "Passes") == {"a": "29", "a+terms": "13.5"}
    assert cells(found, "Draws") == {"a": "–", "a+terms": "12.5–16"}
    assert bold(found, "Passes") == {"a+terms"}
    assert cells(table(contents, "toy-wide"), "a+terms")["Passes range"] == "12.5–16"


def test_a_random_method_ties_with_a_run_that_one_of_its_draws_loses_to():
    toy = experiment([run("a", 29, SLOW), random_run("a+terms", [12.5, 13.5, 40.0], times=QUICK)])
    found = table(report(toy), "toy")
    assert bold(found, "Passes") == bold(found, "Time (s)") == {"a", "a+terms"}


@pytest.mark.parametrize("ranked", [False, True])
@pytest.mark.parametrize(
    ("passes", "verdict"),
    [([1, 2, 10, 11, 12], "are too close to call"), ([1, 2, 200, 210, 220], "a needs the fewest passes")],
)
def test_draws_that_diverged_early_do_not_count_as_cheap_ones(passes, verdict, ranked):
    risky = random_run("b", passes)
    risky.row.draws_converged = 3
    assert verdict in report(experiment([run("a", 100), risky]), ranked=ranked).lead


def test_a_new_kind_of_count_gets_its_column_and_its_axis(monkeypatch):
    toy = experiment([run("a", 10)])
    toy.runs[0].row.hessians = 1234
    monkeypatch.setitem(COUNTS, "hessians", Count("hessians", "Hessians", "Products with H", ()))
    contents = report(toy)
    assert cells(table(contents, "toy"), "Hessians") == {"a": "1,234"}
    assert cells(table(contents, "toy-wide"), "a")["Hessians"] == "1,234"
    assert quantity("hessians") == "Products with H"


def test_only_the_problem_says_which_metric_is_a_percentage_and_what_it_is_called():
    runs = [run("a", 9, metrics={"accuracy": 0.5, "hits": 0.25})]
    toy = experiment(runs, metrics=["accuracy", "hits"], percentages=["hits"], symbols={"hits": "Hit rate"})
    found = table(report(toy), "toy")
    assert (cells(found, "Accuracy"), cells(found, "Hit rate")) == ({"a": "0.500"}, {"a": "25.00%"})


def test_a_win_by_the_residual_rule_is_not_mistaken_for_a_good_answer():
    toy = experiment([run("a", 1, gap=4.5), run("b", 90)])
    toy.config["protocol"] = "paper"
    assert report(toy).lead.count("a far from the optimum, at a gap of 450%") == 1
    toy.runs[0].row.gap = 1e-3
    assert "far" not in report(toy).lead


def test_a_gap_of_one_per_cent_or_more_is_a_percentage():
    values = None, 9.7e-7, 0.0099, 0.01, 0.043, 1.8, 1e308
    assert [gap(value) for value in values] == ["–", "9.7e-7", "9.9e-3", "1.0%", "4.3%", "180%", "1.0e308"]
    contents = report(experiment([run("a", 9, status="max_iter", gap=1.8)]))
    assert (
        cells(table(contents, "toy"), "Gap")["a"] == cells(table(contents, "toy-wide"), "a")["Gap"] == "180%"
    )


def test_a_column_of_gaps_has_one_notation():
    contents = report(experiment([run("a", 9, gap=3.4e-4), run("b", 9, gap=0.0053), run("c", 9, gap=0.043)]))
    assert cells(table(contents, "toy"), "Gap") == {"a": "3.4e-4", "b": "5.3e-3", "c": "4.3e-2"}
    assert cells(table(contents, "toy-wide"), "c")["Gap"] == "4.3e-2"


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"objective": 2.8, "violation": 0.0, "gap": 1.8}, "180% above the optimum"),
        ({"objective": 0.7, "violation": 0.1, "gap": 0.3}, "30% below the optimum"),
        ({"objective": 1.01, "violation": 0.25, "gap": 0.25}, "violates the constraints by 25%"),
        ({"objective": 0.5, "optimum": 0.0, "violation": 0.0, "gap": 0.05}, "a gap of 5.0%"),
        ({"objective": 1.002, "violation": 0.0, "gap": 0.002}, "a gap of 2.0e-3"),
    ],
)
def test_a_poor_answer_is_described_by_what_makes_its_gap(columns, words):
    runs = [run("a", 1000, status="max_iter", gap=9.0), run("b", 1000, status="max_iter", optimum=1.0)]
    runs[1].row = replace(runs[1].row, **columns)
    lead = report(experiment(runs)).lead
    assert lead.startswith("No method converged in 1,000 iterations.")
    assert "from b" in lead
    assert words in lead


def test_a_gap_to_an_optimum_of_zero_says_what_it_is_relative_to():
    toy = experiment([run("a", 10)])
    toy.instances[0].reference = Reference(0.0, "given", scale=12.5)
    assert any("is 0" in note and "12.5" in note for note in table(report(toy), "toy").notes)
