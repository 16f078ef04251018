"""Tables and legends show every setting in which methods differ, and define their terms."""

import pytest

from benchsplit.report.outline import outline
from benchsplit.report.view import Annotation
from tests.report.invented import LISTED, cells, chart, experiment, report, results, run, solver, table


def legend(contents):
    return list(dict.fromkeys(one.label for one in chart(contents, "toy-convergence").panels[0].series))[:2]


@pytest.mark.parametrize(
    ("of_a", "of_b", "heading", "shown", "in_legend"),
    [
        ({"relax": 0.5}, {"relax": 1.6}, "λ", ["0.5", "1.6"], ["λ=0.5", "λ=1.6"]),
        ({"relax": 0.5}, {"relax": 1.6, "tuned": ["relax"]}, "λ", ["0.5", "1.6"], ["λ=0.5", "λ tuned"]),
        ({}, {"step_rule": "0.4beta"}, "Step rule", ["tune", "0.4β"], ["γ=tune", "γ=0.4β"]),
        ({"form": "split"}, {"form": "exact"}, "Form", ["split", "exact"], ["form: split", "form: exact"]),
        ({"parameters": {"k": 1}}, {"parameters": {"k": 2}}, "Parameters", ["k=1", "k=2"], ["k=1", "k=2"]),
    ],
)
def test_a_setting_that_differs_is_in_every_table_and_legend(of_a, of_b, heading, shown, in_legend):
    toy = experiment(*[[run("a", 10, **of_a), run("b", 20, **of_b)]] * 2)
    contents = report(toy, ranked=True)
    for name in ("toy", "toy-seeds"):
        found = table(contents, name)
        assert list(cells(found, heading).values()) == shown
    assert [cells(table(contents, "toy-wide"), method)[heading] for method in "ab"] == shown
    assert legend(contents) == [f"a ({in_legend[0]})", f"b ({in_legend[1]})"]
    for name in ("ranking", "ranking-1", "ranking-calls", "ranking-time"):
        notes = " ".join(table(contents, name).notes).replace('"', "")
        for method, text in zip("ab", in_legend, strict=True):
            assert f"{text.removeprefix('form: ')} for {method}" in notes


def test_a_setting_that_all_methods_share_is_not_repeated():
    toy = experiment(*[[run("a", 10, form="split"), run("b", 20, form="split"), solver("peer", [1.0])]] * 2)
    contents = report(toy, ranked=True)
    assert legend(contents) == ["a", "b"]
    assert {"Form", "Step rule", "λ"}.isdisjoint(one.heading for one in table(contents, "toy-seeds").columns)
    assert "differ" not in " ".join(table(contents, "ranking").notes)


def test_a_legend_adds_to_a_label_only_what_it_lacks():
    runs = [run("a", 10, relax=relax, form="split") for relax in (0.5, 1.0)] + [run("b", 20, form="exact")]
    assert legend(report(experiment(runs))) == ["a (λ=0.5, form: split)", "a (λ=1, form: split)"]


def test_a_method_stays_one_method_though_its_formulation_changes_with_the_problem():
    problems = [experiment([run("a", 10, form=name), run("b", 20, form="split")], name=name) for name in "pq"]
    assert cells(table(report(*problems, ranked=True), "ranking"), "Solved") == {"a": "2/2", "b": "2/2"}


def test_two_versions_of_a_method_are_two_contestants():
    old = [[run("mine", 10, method_version=1), run("b", 40)]] * 2
    new = [[run("mine", 90, method_version=2), run("b", 40)]]
    contents = report(experiment(*old, *new), ranked=True)
    found = table(contents, "toy-seeds")
    assert cells(found, "Calls") == {"mine (version 1)": "10", "b": "40", "mine (version 2)": "90"}
    for name in ("toy", "ranking", "ranking-calls"):
        assert {row[0] for row in table(contents, name).rows} == {"mine (version 1)", "mine (version 2)", "b"}
    assert legend(contents)[0] == "mine (version 1)"


def test_each_table_defines_its_terms_and_its_methods():
    toy = experiment(
        *[[run("a+fast", 10, metrics={"hits": 1}), run("b", 20, relax=1.5)]] * 2, metrics=["hits"]
    )
    known = Annotation(
        methods={"a": "old", "b": "new", "+fast": "a trick"}, metrics={"hits": "Hits are good."}
    )
    contents = outline(results(toy), LISTED, lambda _: known)
    terms = [
        "a is old",
        "b is new",
        "+fast is a trick",
        "Gap is",
        "γ/β is",
        "λ is",
        "Calls (oracle calls) are",
    ]
    for name in ("toy", "toy-seeds", "toy-wide"):
        found = table(contents, name)
        assert all(term in " ".join(found.notes) for term in [*terms, "Hits are good"])
        assert all(term in " ".join(found.for_screen().notes) for term in terms)
